from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from forecasting.auto.priors import LARGEST_FACTOR
from forecasting.diagnostics.self_check import Check, Period, check_periods, shortfall_factors
from tests.forecasting.histories import lines, run


def check(delivered, lines_=100_000, run_length=1, year=0, parts=50_000):
    """A year in which 95% was promised on each channel."""
    delivered, counts = np.broadcast_arrays(np.atleast_1d(delivered), lines_)
    missed = np.zeros((parts, len(counts)))
    for channel, misses in enumerate((1 - delivered) * counts):
        missed[: round(misses / run_length), channel] = run_length
    promised = np.full(len(counts), 0.95)
    return Check(
        Period(365 * year, 365 * (year + 1), 1.0),
        promised,
        delivered,
        counts,
        np.tile(0.05 * counts / parts, (parts, 1)),
        missed,
    )


def factors(*checks):
    return shortfall_factors(checks, len(checks[0].lines), waiting=False).by_channel


def test_a_long_record_is_believed_nearly_in_full():
    # The odds of a miss are 1 in 9 against a promised 1 in 19.
    assert factors(*(check(0.90, year=y) for y in range(20))) == approx(19 / 9, rel=0.03)
    assert factors(*(check(0.97, year=y) for y in range(20))) == approx(19 * 3 / 97, rel=0.04)


def test_few_lines_or_one_long_run_of_misses_count_for_less():
    many, few = factors(check(0.85, 2000)), factors(check(0.85, 40))
    one_run = factors(check(0.85, 2000, run_length=300))
    assert many > few > one_run > 1


def test_one_busy_part_without_a_miss_is_no_reason_to_aim_lower():
    assert factors(check(1.0, 400, parts=1)) == approx(1, abs=0.1)
    assert factors(check(1.0, 400, parts=400)) < 0.5


def test_a_small_location_follows_the_network_and_a_large_one_its_own_record():
    small, large, rest = factors(check([0.9, 0.9, 0.95], np.array([20, 20_000, 200_000])))
    assert small == approx(rest, rel=0.15)
    assert large == approx(rest * 19 / 9, rel=0.05)


def test_no_check_gives_a_cautious_factor():
    assert (shortfall_factors([], 2, waiting=False).by_channel > 1).all()


@pytest.mark.parametrize(("delivered", "bound"), [(0.0, LARGEST_FACTOR), (1.0, 1 / LARGEST_FACTOR)])
def test_extreme_records_give_the_factors_bound(delivered, bound):
    assert factors(*(check(delivered, 1000, year=y, parts=1000) for y in range(5))) == approx(bound)


def test_the_weight_of_a_past_plan_moves_slowly_from_week_to_week():
    history = run(lines([1500])).records.history

    def shares(week):
        schedule = check_periods(replace(history, end=history.end + 7 * week), 365)
        return {
            day: sum(each.weight * (each.end - each.start) for each in periods) / 365
            for day, periods in schedule.items()
        }

    for this, following in pairwise(map(shares, range(60))):
        assert sum(this.values()) > 0.8
        assert all(abs(this.get(d, 0) - following.get(d, 0)) < 0.04 for d in this | following)


def test_every_age_of_a_plan_counts_about_equally():
    by_age = np.zeros(365)
    for day, periods in check_periods(run(lines([1500])).records.history, 365).items():
        for period in periods:
            by_age[period.start - day : period.end - day] += period.weight
    assert by_age == approx(by_age.mean(), rel=0.1) and by_age.mean() > 0.8


@pytest.mark.parametrize(
    ("delivered", "lines_", "flagged"),
    [(0.7, 100_000, True), (0.93, 100_000, False), (0.7, 40, False)],
)
def test_a_wide_gap_in_a_few_busy_weeks_is_flagged(delivered, lines_, flagged, caplog):
    weeks = replace(check(delivered, lines_), period=Period(0, 21, 1.0))
    assert shortfall_factors([weeks], 1, waiting=False).limited == flagged
    assert ("only part of the gap" in caplog.text) == flagged
