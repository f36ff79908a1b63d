import numpy as np
from pytest import approx
from scipy.stats import poisson

from optimisation import Location, Network, PlanSettings, Policy, evaluate
from optimisation.season_curves import Curves
from optimisation.seasons import (
    demand_by_period,
    level_factors,
    levels_by_period,
    moved_since,
    with_season,
)

PEAK = np.ones((1, 156))
PEAK[0, 10:20] = 3  # Days 70 to 140.
ALONE, WITH_LOCAL = (Location("DC"),), (Location("DC"), Location("North", lead_time_days=3))


def on(day, lines_per_year=(3652.5,), sites=ALONE, lead_time_days=28, review_days=7):
    network = Network(("bolt",), sites, 1, lead_time_days, [lines_per_year])
    curves = Curves(PEAK, np.zeros((1, len(sites)), np.int32), 0, 7)
    return with_season(network, curves, day, PlanSettings(review_days=review_days))


def test_a_level_rises_a_lead_time_before_the_peak_and_falls_before_its_end():
    factors = [level_factors(on(day)).item() for day in (30, 56, 80, 126, 141)]
    assert factors == approx([1, 2.3, 3, 1.85, 1], abs=0.12)


def test_a_plan_that_stands_longer_looks_further():
    assert level_factors(on(20)).item() == approx(1)
    assert level_factors(on(20, review_days=90)).item() > 2.5


def test_central_leads_its_local_and_covers_the_rise_of_its_level():
    central, local = level_factors(on(56, (0, 3652.5), WITH_LOCAL))[0]
    assert local == approx(1)
    assert central > level_factors(on(56)).item() + 0.1


def test_central_meets_its_own_demand_whatever_the_locals_factor():
    network = on(56, (0, 3652.5), WITH_LOCAL)
    steady = network.in_season()
    in_lead_time = steady.lines_per_year.sum() / 365.25 * steady.lead_time_days
    assert in_lead_time == approx(10 * 28 * network.season.cover)


def test_a_slow_part_is_not_bought_for_a_peak():
    network = on(42, (0.5,))
    assert network.season.rate.item() == approx(1 + 2 * 70 / 365, rel=0.02)  # The year's mean.
    assert level_factors(network).item() < 2


def test_the_fill_rate_is_that_of_the_lines_which_the_plan_serves():
    """Against the exact figure for a Poisson process whose rate varies."""
    ordered = 49 + np.arange(0, 28, 0.1)
    rate = lambda days: np.where((days >= 70) & (days < 140), 3.0, 1.0) * 0.2  # noqa: E731
    found = np.array([rate(day + np.arange(0, 28, 0.1)).sum() * 0.1 for day in ordered])
    exact = np.average(poisson.cdf(20, found), weights=rate(ordered + 28))
    result = evaluate(on(49, (0.2 * 365.25,), review_days=28), Policy.base_stock([[21]]))
    assert result.line_fill.item() == approx(exact, abs=0.03)


def test_demand_and_levels_follow_the_season_by_period():
    network, days = on(0), [0, 35, 77, 105, 200, 230]
    assert demand_by_period(network, days)[0, 0, :3] == approx([1, 1 + 2 / 6, 3])
    points = levels_by_period(network, Policy([[299]], [[1]]), days)[0, 0]
    assert points[[0, 4]].tolist() == [299, 299]
    assert points[2] + 1 == approx(3 * 280 + 20 * 3**0.5, abs=1)


def test_a_plan_of_the_same_day_has_not_moved():
    policy = Policy([[299]], [[1]])
    assert moved_since(on(80), policy, 80).reorder_point.item() == 299
    assert moved_since(on(80), policy, 0).reorder_point.item() > 800
