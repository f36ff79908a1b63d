from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from forecasting import ForecastSettings
from forecasting.demand import fit
from forecasting.history.clocks import ALWAYS, Clock, Profiles, Steps
from tests.forecasting.histories import METHODS, poisson_lines, run


def test_a_clock_adds_up_the_factors_of_each_day():
    random = np.random.default_rng(1)
    owner, first = random.integers(0, 5, 12), random.integers(20_000, 20_700, 12)
    end, factor = first + random.integers(1, 300, 12), random.choice([0, 0.5, 3], 12)
    profiles = Profiles(random.uniform(0.2, 2, (2, 12)), np.array([1, 0, 1]))
    steps = Steps.over(owner[:6], first[:6], end[:6], factor[:6])
    steps = steps.times(Steps.over(owner[6:], first[6:], end[6:], factor[6:]))

    moments = np.arange(20_100, 20_900, 1 / 16) + 1 / 32
    month = (moments % 365.25 / 365.25 * 12).astype(int)
    speed = profiles.factors[profiles.index[np.arange(6) // 2]][:, month]
    for each, start, stop, by in zip(owner, first, end, factor, strict=True):
        speed[each, (moments >= start) & (moments < stop)] *= by

    years = Clock(steps, profiles, owners_per_part=2).years(np.arange(6), 20_100, 20_900)
    assert years == approx(speed.sum(axis=1) / 16 / 365.25)


def test_steps_follow_their_parts_into_a_shard():
    steps = Steps.over(np.array([1, 4, 7]), 10, 20, [2, 3, 4]).take(np.array([2, 3]), channels=2)
    assert steps.at(np.arange(4), 15) == approx([3, 1, 1, 4])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_rate_at_a_factor_of_one(method):
    thin = poisson_lines([20] * 60, 1095, 120).vstack(poisson_lines([60] * 60, 120, seed=1))
    records = run(thin).records
    steps = Steps.over(np.arange(60), ALWAYS, records.history.end - 120, 1 / 3)
    records = replace(records, history=records.history.with_steps(steps))
    estimate = fit(records, ForecastSettings(method=method)).predict(records.history)
    assert estimate.lines_per_year.mean() == approx(60, rel=0.1)
