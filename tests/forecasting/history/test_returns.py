import polars as pl
import pytest

from tests.forecasting.histories import lines, run, together

DAYS = range(20, 820, 20)
ORDERS = [f"W{day}" for day in DAYS]
ISSUES = lines(DAYS, 2, order_id=ORDERS)


def netted(*frames, repairable=True):
    parts = pl.DataFrame({"part": ["A"], "repairable": [repairable]})
    result = run(together(*frames), parts=parts)
    return result.lines["quantity"].to_list(), " ".join(result.warnings + result.notes)


def back(days_later):
    return lines([day - days_later for day in DAYS], -2, order_id=ORDERS)


@pytest.mark.parametrize("days_later", [5, 0], ids=["later", "exchanged over the counter"])
@pytest.mark.parametrize("repairable", [True, "Yes"])
def test_a_repairables_broken_unit_does_not_undo_the_demand(days_later, repairable):
    quantities, said = netted(ISSUES, back(days_later), repairable=repairable)
    assert quantities == [2] * 40
    assert "40 taken as broken units" in said and "match no earlier issue" not in said


@pytest.mark.parametrize("repairable", [False, None, "no"])
def test_the_same_lines_of_a_consumable_are_returns(repairable):
    quantities, said = netted(ISSUES, back(5), repairable=repairable)
    assert quantities == [] and "broken" not in said


def test_a_rare_same_day_reversal_cancels_a_repairables_issue():
    quantities, said = netted(ISSUES, back(5), lines([7, 7], [9, -9], order_id="slip"))
    assert quantities == [2] * 40
    assert "40 taken as broken units" in said and "1 as same-day reversals" in said


def test_a_broken_unit_does_not_cancel_that_days_issue_on_another_order():
    assert netted(ISSUES, lines([20], -2, order_id="W40"))[0] == [2] * 40


def test_without_order_numbers_a_reversal_counts_only_where_no_broken_units_are_booked():
    slip = lines([7, 7], [9, -9])
    assert netted(ISSUES, slip)[0] == [2] * 40
    assert netted(ISSUES, back(5), slip)[0] == [2] * 40 + [9]
