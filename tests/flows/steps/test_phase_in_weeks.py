"""A plan that is phased in, week after week, by a warehouse that orders what it is told."""

import polars as pl
import pytest

from tests.flows.commands import write_tables

PRICES = {"bolt": 2, "pump": 30, "seal": 7, "valve": 19}
LIMIT = 100


@pytest.mark.slow
def test_later_plans_publish_the_rest_without_a_hold(volplan, tmp_path):
    def replan(stock, *options):
        write_tables(
            tmp_path / "exports",
            parts="part,price,lead_time_days\n" + "".join(f"{p},{PRICES[p]},60\n" for p in PRICES),
            locations="location,role\nDC,central\n",
            demand_rates="part,location,lines_per_year\n" + "".join(f"{p},DC,12\n" for p in PRICES),
            stock="part,location,on_hand\n" + "".join(f"{p},DC,{n}\n" for p, n in stock.items()),
        )
        result = volplan("replan", "--set", "guard.max_purchase_share=0.25", *options)
        levels = pl.read_csv(result.out / "reorder_points.csv")
        return result, {p: r + 1 for p, r in levels.select("part", "reorder_point").rows()}

    stock = dict.fromkeys(PRICES, 0)
    unlimited, full = replan(stock, "--dry-run")
    assert "A real run would be held" in unlimited.printed
    assert unlimited.summary["outlook"]["buy_now"] > 2 * LIMIT
    for _ in range(4):
        result, levels = replan(stock, "--set", f"plan.purchase_limit={LIMIT}")
        bought = sum(max(levels[p] - stock[p], 0) * PRICES[p] for p in PRICES)
        assert result.summary["status"] == "published"
        assert result.summary["outlook"]["buy_now"] == bought <= LIMIT
        stock = {p: max(levels[p], stock[p]) for p in PRICES}
    assert levels == full
    assert result.summary["locations"]["DC"]["expected"] >= 0.95
