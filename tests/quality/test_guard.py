from datetime import date

import polars as pl
import pytest

from quality.guard import GuardSettings, Outline, find_defects, reasons_to_hold, seasonal_purchases


def levels(reorder_points, **columns):
    parts = [f"P{number}" for number in range(len(reorder_points))]
    return (
        pl.DataFrame({"part": parts, "reorder_point": reorder_points})
        .with_columns(
            location=pl.lit("C"),
            order_quantity=1,
            expected_fill_rate=0.9,
            expected_wait_days=pl.lit(None, pl.Float64),
            expected_on_hand=1.0,
            yearly_cost=1.0,
        )
        .with_columns(**columns)
    )


def reasons(old, new, old_value=100.0, new_value=100.0, **settings):
    day = date(2026, 1, 5)
    plan, published = Outline(day, new_value, levels(new)), Outline(day, old_value, levels(old))
    return reasons_to_hold(plan, published, GuardSettings(**settings))


@pytest.mark.parametrize(("value", "held"), [(74, True), (75, False), (125, False), (126, True)])
def test_stock_value_may_move_up_to_the_limit_either_way(value, held):
    assert bool(reasons([1], [1], new_value=value)) == held


def test_stock_where_there_was_none_is_held():
    assert "from 0 to 100;" in reasons([1], [1], old_value=0.0)[0]


def test_two_plans_without_stock_agree():
    assert reasons([-1], [-1], old_value=0.0, new_value=0.0) == []


@pytest.mark.parametrize(("changed", "held"), [(3, False), (4, True)])
def test_pairs_that_neither_plan_stocks_do_not_dilute_the_changed_share(changed, held):
    new = [1] * changed + [0] * (10 - changed)
    assert bool(reasons([0] * 10 + [-1] * 90, new + [-1] * 90)) == held


def test_a_stocked_pair_that_vanishes_is_a_change_and_an_unstocked_one_is_not():
    assert reasons([2, 0, -1], [2])[0].startswith("1 of 2 stocked levels change")


def test_a_sound_plan_has_no_defects():
    assert find_defects(levels([-1, 0, 4]), 10.0, 2.5) == []


@pytest.mark.parametrize(
    ("columns", "defect"),
    [
        ({"reorder_point": -2}, "below -1"),
        ({"reorder_point": pl.lit(None, pl.Int64)}, "blank"),
        ({"order_quantity": 0}, "order quantity"),
        ({"part": pl.lit("P")}, "twice"),
        ({"expected_fill_rate": 1.01}, "above 1"),
        ({"yearly_cost": float("inf")}, "not finite"),
        ({"expected_on_hand": -0.1}, "negative"),
    ],
)
def test_each_kind_of_defect_is_named(columns, defect):
    (found,) = find_defects(levels([0, 1], **columns), 10.0, 2.5)
    assert defect in found


def test_a_total_that_is_no_number_cannot_slip_past_the_limits():
    assert find_defects(levels([0]), float("nan"), 2.5) != []


def in_season(new, move):
    day, columns = date(2026, 1, 5), {"stock_value": pl.col("reorder_point") + 1.0, "price": 2.0}
    plan = levels(new, season_move=move, **columns)
    return Outline(day, plan["stock_value"].sum(), plan), Outline(day, 200.0, levels([99, 99]))


@pytest.mark.parametrize(
    ("new", "move", "held"),
    [(179, 2.0, 0), (59, 0.5, 0), (399, 2.0, 2), (49, 2.0, 2), (179, 1.0, 2)],
)
def test_a_move_with_the_season_passes_and_no_other(new, move, held):
    assert len(reasons_to_hold(*in_season([new, new], move), GuardSettings())) == held


def test_only_a_rise_that_the_season_explains_counts_as_a_seasonal_purchase():
    plan, published = in_season([179, 999], 2.0)
    assert seasonal_purchases(plan.levels, published.levels) == 80 * 2.0
