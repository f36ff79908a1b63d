from datetime import timedelta

import polars as pl
import pytest

from flows.convert.planned_work import split_planned
from flows.settings import Settings
from flows.steps.optimise import make_levels
from tests.flows.warehouses import snapshot_of
from tests.forecasting.histories import TODAY

USUAL = [(-days, 1, None) for days in range(3, 700, 10)]
PARTS = "part,price,lead_time_days,replaced_by\nA,10,40,\nold,10,40,A"


def table(rows, part="A", **more):
    """From rows of days after today, quantity and order number."""
    rows = [(TODAY + timedelta(days), float(units), order) for days, units, order in rows]
    schema = {"date": pl.Date, "quantity": pl.Float64, "order_id": pl.String}
    frame = pl.DataFrame(rows, schema, orient="row").sort("date")
    return frame.with_columns(part=pl.lit(part), location=pl.lit("DC"), **more)


def snapshot(jobs, lines, done=False, part="A"):
    tables = {"planned_demand": table(jobs, part, done=done), "order_lines": table(USUAL + lines)}
    return snapshot_of(None, PARTS, demand_rates=None, **tables)


def split(*given, **more):
    """The units that are forecast from beside the usual ones, and those still to come."""
    history, known = split_planned(snapshot(*given, **more), TODAY)
    return history.order_lines["quantity"].sum() - len(USUAL), known.jobs["quantity"].sum()


@pytest.mark.parametrize(
    ("job", "lines"),
    [
        ((-20, 40, "W1"), [(-20, 40, "W1")]),
        ((-200, 40, "W1"), [(-5, 15, "W1"), (-4, 30, "W1")]),
        ((10, 40, "W1"), [(-5, 40, "W1")]),
        ((-20, 40, None), [(-18, 38, "SO-9")]),
        ((-70, 40, "W1"), [(-5, 40, None)]),
        ((-20, 40, None), [(-19, 20, None), (-12, 20, None)]),
    ],
    ids=["numbered", "slipped", "early", "by quantity", "slipped, by quantity", "in two pieces"],
)
@pytest.mark.parametrize("done", [False, True])
def test_work_that_has_happened_is_neither_forecast_nor_bought_for(job, lines, done):
    assert split([job], lines, done=done) == (0, 0)


def test_a_job_takes_one_line_and_a_like_one_stays_in_the_history():
    assert split([(-20, 40, None)], [(-20, 40, None), (-6, 40, None), (-300, 40, None)]) == (80, 0)


def test_an_ordinary_line_does_not_stand_in_for_coming_work():
    assert split([(2, 1, None), (2, 40, None)], []) == (0, 41)


def test_an_earlier_delivery_of_the_same_order_leaves_the_next_one_open():
    assert split([(60, 40, "W1")], [(-10, 40, "W1")]) == (40, 40)


def test_the_rest_of_a_job_that_has_begun_is_still_to_come():
    assert split([(-5, 40, "W1")], [(-5, 10, "W1")]) == (0, 30)


def test_overdue_work_is_awaited_for_a_month_and_work_that_is_called_off_is_not():
    assert split([(-20, 40, None), (-50, 7, None)], []) == (0, 40)
    assert split([(20, 40, None)], [], done=True) == (0, 0)
    notes = split_planned(snapshot([(-50, 7, None)], []), TODAY)[1].notes
    assert "no longer bought for" in notes[0]


def test_a_job_for_a_replaced_part_is_its_successors():
    assert split([(-20, 40, None), (30, 9, None)], [(-20, 40, None)], part="old") == (0, 9)


def test_planned_work_leaves_the_reorder_point_as_it_would_be_without():
    def point(*given):
        return make_levels(snapshot(*given), Settings(), TODAY).policy.reorder_point[0, 0]

    past = [(-days, 5, f"W{days}") for days in range(5, 200, 10)]
    assert point([*past, (30, 90, None)], past) == point([], []) < point([], past)
