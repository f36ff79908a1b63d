from dataclasses import replace

import polars as pl
import pytest

from reporting.analysis.cautions import cautions
from reporting.outlook import PhaseIn
from tests.reporting.outlooks import outlook
from tests.reporting.plans import level, plan_of, reviewed


def curve(cost_at_94):
    costs = [20.0, cost_at_94, 50.0]
    stock = [4 * cost for cost in costs]
    return pl.DataFrame({"service": [0.92, 0.94, 0.96], "yearly_cost": costs, "stock_value": stock})


def test_an_ordinary_plan_gets_no_caution():
    assert cautions(plan_of(outlook=outlook(), frontier=curve(45.0))) == []


def test_years_of_demand_are_named_with_what_a_lower_target_takes():
    assert cautions(plan_of(level(lines_per_year=0.25), frontier=curve(45.0))) == [
        "The stock that these levels hold is worth 8 years of demand.",
        "A target of 92.0% over all lines would take about 80.00 in stock, 60% less, and cost "
        "20.00 a year.",
    ]


def test_dear_last_points_are_named():
    said = cautions(plan_of(frontier=curve(30.0)))[0]
    assert said == "Going from 94.0% to 96.0% service takes 40% of the yearly cost."


def test_with_surplus_a_lower_target_is_one_below_the_planners_own():
    plan = plan_of(frontier=curve(30.0))
    plan = replace(plan, locations=plan.locations.with_columns(with_surplus=0.97))
    dear, lower = cautions(plan)
    assert dear == "Going from 95.0% to 97.0% service takes 47% of the yearly cost."
    assert lower.startswith("A target of 94.0% over all lines would take about 80.00 in stock")


def test_points_that_only_the_surplus_gives_are_not_called_dear():
    plan = plan_of(frontier=curve(30.0))
    assert cautions(replace(plan, locations=plan.locations.with_columns(with_surplus=0.99))) == []


def test_a_plan_that_is_phased_in_is_queried_at_its_full_levels():
    phase = PhaseIn(50, 1, 0, 300, 200, pl.DataFrame({"buy_now": [0, 300], "service": [0.6, 0.96]}))
    held_back = level(lines_per_year=0.25, stock_value=40.0)
    years, lower = cautions(plan_of(held_back, expected=0.7, frontier=curve(45.0), phase_in=phase))
    assert years == "The stock that the full levels hold is worth 8 years of demand."
    assert "92.0% over all lines would take about 80.00 in stock, 60% less" in lower


def test_a_large_purchase_is_named_unless_a_limit_allows_it():
    large = outlook(buy_now=380.0)
    assert "buy 380 on the first day, 38% of today's stock" in cautions(plan_of(outlook=large))[0]
    assert cautions(plan_of(outlook=large, settings={"plan": {"purchase_limit": 400}})) == []


def test_a_limit_without_stock_on_hand_is_not_passed_over_in_silence():
    assert "was not applied" in cautions(plan_of(settings={"plan": {"purchase_limit": 50}}))[0]


@pytest.mark.parametrize(
    ("values", "flagged"),
    [
        ({}, True),
        ({"reorder_point": 20}, False),
        ({"method": "given"}, False),
        ({"bound_by": "override_minimum"}, False),
    ],
)
def test_a_level_far_above_all_that_the_part_has_needed_is_an_exception(values, flagged):
    high = level(**{"reorder_point": 72, "units_seen": 1.0, **values})
    found = reviewed(high, level(location="East", units_seen=10.0)).exceptions
    said = found.filter(kind="Level above all need")["what"].to_list()
    assert ["Keeps 73 units" in text and "needed 11 " in text for text in said] == [True] * flagged
