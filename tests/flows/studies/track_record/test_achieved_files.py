import json
from datetime import date

import polars as pl
import pytest

from reporting import achieved
from tests.flows.commands import write_tables

HEADER = "date,part,location,quantity,order_id"
TABLES = {
    "parts": "part,price,lead_time_days\nA,100,10\n",
    "locations": "location,role,target\nDC,central,0.9\n",
    "components": "parent,part,quantity\nKIT,A,3\n",
    "demand_rates": "part,location,lines_per_year\nA,DC,3.6525\n",
    "stock": "part,location,on_hand,reorder_point\nA,DC,2,0\n",
    "order_lines": f"{HEADER}\n2025-04-02,A,DC,1,1\n",
}


@pytest.mark.slow
def test_shipping_dates_reach_the_plan_files_and_a_later_export_fills_them_in(volplan, tmp_path):
    def replan(as_of, last_shipped):
        lines = [
            "2025-06-03,A,DC,1,2,2025-06-03",
            "2025-06-25,KIT,DC,1,3,2025-07-05",
            f"2025-07-06,A,DC,1,4,{last_shipped}",
        ]
        write_tables(tmp_path / "exports", order_lines="\n".join([f"{HEADER},shipped_on", *lines]))
        result = volplan("replan", as_of=as_of)
        assert result.status == 0, result.messages
        run_id = json.loads((result.out / "summary.json").read_text(encoding="utf-8"))["run_id"]
        return result, achieved.load(tmp_path / "plans" / run_id)

    write_tables(tmp_path / "exports", **TABLES)
    (tmp_path / "volplan.toml").write_text("plan.count_surplus = false\n")  # The level's promise.
    assert not (volplan("replan", as_of="2025-06-02").out / "achieved.csv").exists()

    result, kept = replan("2025-07-08", "")
    written = (result.out / "achieved.csv").read_text(encoding="utf-8")
    assert written == "month,location,lines,filled\n2025-06,DC,2,1\n2025-07,DC,1,0\n"
    # One unit is kept, and is out a tenth of a year: exp(-0.1) of lines are filled.
    assert "June 2025: 50.0% of 2 order lines filled in time, against 90.5% promised" in " ".join(
        result.printed.split()
    )
    assert kept.missed.select("part", "wait_days", "cause").rows() == [
        ("A", 2, achieved.Cause.NOT_FOLLOWED),
        ("KIT", 10, achieved.Cause.DEMAND),
    ]
    stock = kept.stock.filter(pl.col("location").is_null())
    assert stock["as_of"].to_list() == [date(2025, 6, 2), date(2025, 7, 8)]
    assert stock.row(-1)[2:] == (200, pytest.approx(6 * 365.25 / 97 / 2))  # 6 units in 97 days

    _, kept = replan("2025-07-15", "2025-07-09")
    assert kept.missed.select("shipped_on", "wait_days").row(0) == (date(2025, 7, 9), 3)
    assert kept.months["lines"].to_list() == [2, 2, 1, 1]
