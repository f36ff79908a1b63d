from datetime import date, timedelta

import polars as pl
import pytest
from pytest import approx

from flows.convert.subunits import choose_subunits, in_subunits
from flows.settings import Settings
from flows.steps.optimise import make_levels
from warehouse.snapshot import Snapshot

AS_OF = date(2025, 6, 2)


def snapshot_of(quantities, **parts):
    days = [AS_OF - timedelta(4 * back) for back in range(len(quantities), 0, -1)]
    return Snapshot.of(
        parts=pl.DataFrame({"part": ["new", "oil"], "price": 40, "lead_time_days": 45, **parts}),
        locations=pl.DataFrame({"location": ["DC"], "role": "central"}),
        order_lines=pl.DataFrame(
            {"date": days, "part": "oil", "location": "DC", "quantity": map(float, quantities)}
        ),
    )


@pytest.mark.parametrize(
    ("quantities", "expected"),
    [
        ([0.1, 0.3, -0.1], [1, 3, -1]),
        ([2.5, 5], [5, 10]),
        ([0.333, 0.667], [1, 2]),
        ([0.002, 0.005], [2, 5]),
        ([0.083333, 0.416667], [1, 5]),
        ([250.3, 2.00004], [251, 2]),
    ],
)
def test_the_coarsest_subunit_that_loses_little_is_chosen(quantities, expected):
    snapshot = snapshot_of(quantities)
    lines = in_subunits(snapshot.order_lines, choose_subunits(snapshot))
    assert lines["quantity"].to_list() == expected


def test_whole_quantities_need_no_subunit():
    assert choose_subunits(snapshot_of([1, 20, -3])) == {}


def test_a_successor_counts_in_the_subunit_of_the_part_that_it_replaces():
    assert choose_subunits(snapshot_of([0.1], replaced_by=[None, "new"])) == {"new": 10, "oil": 10}


def test_tenths_of_a_litre_are_planned_and_shown_in_litres():
    settings = Settings.model_validate({"forecast": {"method": "weighted_history"}})
    outcome = make_levels(snapshot_of([0.1] * 270), settings, AS_OF)
    # A lead time takes 1.1 litres, give or take 0.34. R = 1 leaves 1.1 to 2 for that.
    assert outcome.policy.reorder_point[1, 0] == 2
    assert outcome.network.mean_size[1, 0] == approx(0.1)
    assert outcome.forecast.pairs["units_seen"].sum() == approx(27)
    assert outcome.forecast.lines["quantity"].sum() == approx(27)
