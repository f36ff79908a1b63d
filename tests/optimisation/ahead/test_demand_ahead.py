from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import nbinom

from optimisation import Distributions, Location, Network
from optimisation.ahead.demand import Demand
from optimisation.ahead.schedule import Schedule

PART = np.zeros(1, int)


def demand_of(lines_per_year, shape=3.0, size=1, **schedule):
    sizes = Distributions.of({size: 1.0})
    network = Network(
        ("A",), (Location("DC"),), 1, 30, lines_per_year, rate_shape=shape, sizes=sizes
    )
    return Demand.of(network, replace(Schedule.steady(network), **schedule))


@pytest.mark.parametrize("lines", [0.01, 6, 4_000])
def test_lines_of_one_size_at_a_gamma_rate_are_negative_binomial(lines):
    law, year = nbinom(3, 3 / (3 + lines)), demand_of(lines, size=5).until(PART, 365.25)
    held, counts = int(lines), np.arange(int(lines * 30) + 50)
    stock, beyond = np.array([5.0 * held]), (counts - held).clip(0)
    mean = law.pmf(counts) @ beyond
    assert year.quantile(0.95) == approx(5 * law.ppf(0.95))
    assert year.chance_short(stock) == approx(law.sf(held - 1))
    assert year.lines_short(stock) == approx(mean)
    assert year.beyond(stock)[1] == approx(25 * (law.pmf(counts) @ beyond**2 - mean**2))


def test_demand_follows_the_season_each_year_and_stops_at_the_end():
    winter = np.array([[3.0] * 3 + [0.0] * 9] * 2).reshape(1, 24)
    days = np.array([30, 200, 375, 3 * 365 + 10, 9999])
    demand = demand_of(12, season=winter, end_day=np.array([4 * 365.0]))
    assert demand.busy_days(0 * days, days) == approx(3 * np.array([30, 91, 101, 283, 364]))
