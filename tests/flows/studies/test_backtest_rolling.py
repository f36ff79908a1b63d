import json
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from flows.settings import Settings
from flows.studies.backtest import IN_FORCE
from flows.studies.backtest_rolling import rolling, rolling_dates
from flows.studies.backtest_stock import Warehouse
from optimisation import Location, Network
from optimisation.simulation.shelves import DUE, REQUESTED, Outstanding, Shelves
from reporting.outputs.rolling import last_year
from tests.flows.commands import write_tables
from tests.flows.steps.test_self_check import RATES, snapshot_of
from tests.forecasting.histories import TODAY, ago, lines, poisson_lines, together
from warehouse.errors import InputError

PLAIN = Settings().overridden(["forecast.method=weighted_history"])
NETWORK = pl.col("location").is_null()


def test_stock_and_open_orders_pass_from_plan_to_plan_as_worked_by_hand():
    # One unit and a lead time of 60 days. It goes 90 days ago; the line 80 days ago waits for the
    # first order. The second order is on the shelf from 20 days ago until the line 10 days ago.
    stock = pl.DataFrame({"part": ["A"], "location": "DC", "reorder_point": 0})
    snapshot = snapshot_of(lines([400, 300, 190, 90, 80, 10]), stock=stock)
    periods = rolling(snapshot, PLAIN, [ago(100), ago(50), TODAY]).periods
    rows, price = periods.filter(NETWORK, method=IN_FORCE), snapshot.parts["price"][0]
    assert rows["delivered"].to_list() == [0.5, 1]
    assert rows["stock_value"].to_list() == approx([price * 10 / 50] * 2)
    assert rows["purchases"].to_list() == approx([2 * price, price])
    year = last_year(periods).filter(NETWORK, method=IN_FORCE).row(0, named=True)
    assert (year["delivered"], year["purchases"]) == approx((2 / 3, 3 * price))


def test_stock_stays_when_demand_dies_and_the_plans_foretell_it():
    snapshot = snapshot_of(lines(range(735, 1460, 5)))
    result = rolling(snapshot, PLAIN, [ago(730), ago(365), TODAY], baselines=False)
    first, second = result.periods.filter(NETWORK).to_dicts()
    assert second["stock_value"] == first["stock_value"] > 0
    assert (second["purchases"], second["delivered"]) == (0, None)
    assert result.outlooks["stock_value"].to_list() == approx([first["stock_value"]] * 2)
    assert first["foretold_purchases"] == approx(73 * snapshot.parts["price"][0], rel=0.15)


@pytest.mark.slow
def test_a_plan_foretells_that_levels_rise_as_its_surplus_runs_down():
    # Every other part starts with 200 days of demand, so the first plan's levels fall short later.
    rates = np.full(120, 24.0)
    snapshot = snapshot_of(poisson_lines(rates, 1100))
    surplus = np.resize([rates[0] * 200 // 365, 0], len(rates))[:, None]
    opening = Warehouse(Shelves(surplus + 7), ["DC"])
    settings = Settings().overridden(["forecast.self_check=false"])
    dates = [ago(365), ago(335), TODAY]
    outlooks = rolling(snapshot, settings, dates, baselines=False, opening=opening).outlooks
    assert outlooks["foretold"][0] == approx(0.95, abs=0.01)


def test_later_demand_does_not_change_earlier_periods():
    past = poisson_lines(RATES[:20], 800, 30)
    dates, parts = [ago(90), ago(60), ago(30), TODAY], past.select("part").unique().sort("part")
    quiet, boom = (
        rolling(snapshot_of(each, parts), PLAIN, dates, baselines=False).periods.filter(NETWORK)
        for each in (past, together(past, poisson_lines(30 * RATES[:20], 29, seed=5)))
    )
    assert quiet[:2].equals(boom[:2]) and boom["purchases"][2] > quiet["purchases"][2]


def test_a_purchase_limit_holds_what_a_plan_buys_at_once():
    # No line follows the plan, so all that is bought is bought on its first day.
    snapshot = snapshot_of(poisson_lines(RATES[:20], 800, 31))
    empty = Warehouse(Shelves(np.zeros((snapshot.parts.height, 1))), ["DC"])

    def bought(*overrides):
        settings = PLAIN.overridden(overrides)
        result = rolling(snapshot, settings, [ago(30), TODAY], baselines=False, opening=empty)
        return result.periods["purchases"][0]

    limit = 0.3 * bought()
    assert 0.5 * limit < bought(f"plan.purchase_limit={limit}") <= limit


def test_a_new_location_starts_empty_and_a_closed_ones_stock_goes_to_central():
    entries = Outstanding(0, [1, 2], [REQUESTED, DUE], [4, 5], 0)
    house = Warehouse(Shelves([[1, 2, 3]], entries), ["DC", "closed", "kept"])
    network = Network(("A",), tuple(map(Location, ["DC", "kept", "new"])), 1, 1, 1)
    assert np.array_equal(house.at(network).position, [[3, 8, 0]])


def test_plans_are_a_month_apart_and_leave_a_third_of_the_history_to_start_from():
    snapshot, end = snapshot_of(lines([0]).with_columns(date=date(2024, 1, 1))), date(2024, 7, 1)
    assert rolling_dates(snapshot, end, (), 24, None) == [date(2024, m, 1) for m in (4, 5, 6, 7)]
    assert rolling_dates(snapshot, end, (), 1, 7) == [date(2024, 6, 24), end]
    start = date(2024, 5, 20)
    assert rolling_dates(snapshot, end, [start], 24, None) == [start, date(2024, 6, 20), end]
    with pytest.raises(InputError, match="Give it once"):
        rolling_dates(snapshot, end, [start, date(2024, 6, 1)], 24, None)
    with pytest.raises(InputError, match="shorter --horizon-days"):
        rolling_dates(snapshot, end, (), 24, 150)


@pytest.mark.slow
def test_the_command_prints_the_plans_and_writes_its_files(volplan, tmp_path):
    snapshot = snapshot_of(poisson_lines(RATES[:40], 800))
    tables = {n: getattr(snapshot, n).write_csv() for n in ("parts", "locations", "order_lines")}
    write_tables(tmp_path / "exports", **tables)
    options = "--rolling", "--plans", "2", "--horizon-days", "183", "--out", "study"
    result = volplan("backtest", "--as-of", TODAY, *options)
    assert result.status == 0 and "sba + normal" in result.printed and "Foretold" in result.printed
    saved = json.loads((tmp_path / "study/rolling.json").read_text())
    assert saved["last_year"][0]["lines"] == (snapshot.order_lines["date"] >= ago(366)).sum()
    assert saved["outlooks"][0]["stock_value"] == approx(saved["last_year"][0]["stock_value"])
    assert pl.read_csv(tmp_path / "study/rolling.csv").height == len(saved["periods"])
    assert (tmp_path / "study/rolling.html").exists() and not (tmp_path / "published").exists()
