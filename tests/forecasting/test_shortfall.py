from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from forecasting.shortfall import LARGEST_FACTOR, Check, check_days, shortfall_factors
from tests.forecasting.histories import lines, run


def check(delivered, lines_=100_000, run_length=1):
    """A year in which 95% was promised on each channel."""
    delivered, counts = np.broadcast_arrays(np.atleast_1d(delivered), lines_)
    missed = np.zeros((50_000, len(counts)))
    for channel, misses in enumerate((1 - delivered) * counts):
        missed[: round(misses / run_length), channel] = run_length
    promised = np.full(len(counts), 0.95)
    return Check(0, 365, 1.0, promised, delivered, counts, 0.05 * counts, missed)


def factors(*checks):
    return shortfall_factors(checks, len(checks[0].lines), waiting=False).by_channel


def test_a_long_record_is_believed_nearly_in_full():
    # The odds of a miss are 1 in 9 against a promised 1 in 19.
    assert factors(*[check(0.90)] * 20) == approx(19 / 9, rel=0.03)
    assert factors(*[check(0.97)] * 20) == approx(19 * 3 / 97, rel=0.04)


def test_few_lines_or_one_long_run_of_misses_count_for_less():
    many, few = factors(check(0.85, 2000)), factors(check(0.85, 40))
    one_run = factors(check(0.85, 2000, run_length=300))
    assert many > few > one_run > 1


def test_a_small_location_follows_the_network_and_a_large_one_its_own_record():
    small, large, rest = factors(check([0.9, 0.9, 0.95], np.array([20, 20_000, 200_000])))
    assert small == approx(rest, rel=0.15)
    assert large == approx(rest * 19 / 9, rel=0.05)


def test_no_check_gives_a_cautious_factor():
    assert (shortfall_factors([], 2, waiting=False).by_channel > 1).all()


@pytest.mark.parametrize("delivered", [0.0, 1.0])
def test_extreme_records_give_a_bounded_factor(delivered):
    assert 1 / LARGEST_FACTOR <= factors(check(delivered, 1000)) <= LARGEST_FACTOR


def test_check_days_stay_put_and_their_weights_move_slowly():
    history = run(lines([1500])).records.history
    weeks = [dict(check_days(replace(history, end=history.end + 7 * n), 365)) for n in range(60)]
    for this, following in pairwise(weeks):
        assert all(abs(this.get(d, 0) - following.get(d, 0)) < 0.15 for d in this | following)
