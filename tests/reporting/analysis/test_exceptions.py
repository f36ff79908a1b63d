from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from reporting.analysis.review import review
from reporting.settings import ReportSettings
from tests.reporting.plans import level, plan_of, reviewed


def kinds(*levels, **fields):
    return reviewed(*levels, **fields).exceptions["kind"].to_list()


def test_a_healthy_plan_has_no_exceptions():
    assert kinds(level(on_hand=3.0)) == []


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ({"on_hand": 0.0}, "Empty shelf"),
        ({"reorder_point": -1, "expected_fill_rate": 0.0}, "Low service"),
        ({"in_force_reorder_point": 9, "in_force_cost": 400.0}, "Large change"),
        ({"lines_seen": 1}, "Thin history"),
        ({"last_demand": date(2021, 1, 1)}, "Gone quiet"),
        ({"order_quantity": 99, "in_force_order_quantity": 99}, "Large lot"),
        ({"bound_by": "override_minimum"}, "Override"),
        ({"price": 0.0}, "No price"),
    ],
)
def test_each_kind_of_trouble_is_found(values, kind):
    assert kinds(level(**values)) == [kind]


def test_a_given_rate_needs_no_history():
    assert kinds(level(lines_seen=None, method="given")) == []


def test_more_money_at_stake_ranks_higher():
    levels = [
        level(name, lines_seen=1, yearly_cost=cost) for name, cost in (("A", 9.0), ("B", 90.0))
    ]
    assert reviewed(*levels).exceptions["part"].to_list() == ["B", "A"]


def test_a_cheap_part_with_many_lines_at_stake_outranks_a_little_money():
    dear = level("Dear", lines_seen=1, yearly_cost=100.0)
    busy = level("Busy", on_hand=0.0, lines_per_year=300.0, yearly_cost=1.0)
    rest = level("Rest", yearly_cost=5000.0, on_hand=3.0)
    assert reviewed(dear, busy, rest).exceptions["part"].to_list() == ["Busy", "Dear"]


def test_trifles_are_left_out():
    assert kinds(level("A", lines_seen=1, yearly_cost=1.0), level("B", yearly_cost=9000.0)) == []


def test_a_missed_target_comes_first():
    assert kinds(level(on_hand=0.0), expected=0.949) == ["Target missed", "Empty shelf"]


def test_suppliers_outliers_and_bad_rows_are_listed():
    found = kinds(
        level(supplier="Slow Ltd", mean_delay_days=20.0),
        suppliers=pl.DataFrame([{"supplier": "Slow Ltd", "on_time": 0.4, "mean_delay_days": 20.0}]),
        outliers=pl.DataFrame([{**level(), "date": date(2025, 1, 2), "quantity": 9000}]),
        rows={"parts": {"read": 100, "accepted": 99, "quarantined": 1}},
    )
    assert set(found) == {"Late supplier", "Unusual order", "Rows set aside"}


def test_a_surplus_costs_the_holding_rate_of_its_own_location():
    sites = ("DC", "North")
    surplus = pl.DataFrame({"part": "A", "location": sites, "surplus": 87.0})
    plan = plan_of(*(level(location=name, on_hand=90.0) for name in sites), transition=surplus)
    plan = replace(plan, locations=plan.locations.with_columns(holding_rate=pl.Series([0.1, 0.4])))
    surplus = review(plan, ReportSettings()).exceptions.filter(kind="Surplus stock")
    assert surplus["location"].to_list() == ["North", "DC"]
    assert surplus["money"][0] == pytest.approx(4 * surplus["money"][1])
