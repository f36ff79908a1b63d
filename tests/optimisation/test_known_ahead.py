"""Planned work, seasons and ends in a projection."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import poisson

from optimisation import Location, Network, PlanSettings, Policy
from optimisation.ahead.schedule import Jobs, Schedule
from optimisation.known_ahead import script_of
from optimisation.season_curves import Curves
from optimisation.seasons import with_season
from optimisation.simulation.projection import project
from optimisation.simulation.shelves import Shelves

DAYS = np.arange(0, 361, 30.0)
SITES = (Location("DC"), Location("West", 5))


def network_of(lines_per_year):
    return Network(("A",), SITES, 1, 40, [lines_per_year])


def months(network, levels, replanned=True, **known):
    """Each tally's mean by month, summed over the locations."""
    policy, settings = Policy.base_stock([levels]), PlanSettings()
    schedule = replace(Schedule.steady(network), **{k: v for k, v in known.items() if k == "jobs"})
    schedule = replace(schedule, **{k: np.array([v]) for k, v in known.items() if k != "jobs"})
    script = script_of(network, policy, Shelves.full(policy), schedule, DAYS, settings, replanned)
    seen = project(network, policy, Shelves.full(policy), DAYS, replications=300, script=script)
    return {name: tally.mean(axis=0).sum(axis=1) for name, tally in vars(seen.totals).items()}


@pytest.mark.parametrize("site", [0, 1])
@pytest.mark.parametrize(("day", "ordered_in", "filled"), [(170, 4, 1), (20, 0, 0)])
def test_a_job_is_bought_once_and_is_filled_if_there_is_time(site, day, ordered_in, filled):
    job = Jobs(*np.array([[0], [site], [day], [25]]))
    seen = months(network_of([0, 0]), [2, 1], jobs=job)
    assert seen["bought"].tolist() == [25 * (month == ordered_in) for month in range(12)]
    assert (seen["lines"][day // 30], seen["filled"].sum()) == (1, filled)
    assert seen["stock"][-1] == 3


def test_demand_and_purchases_stop_at_the_end():
    seen = months(network_of([365.25, 0]), [50, 0], end_day=180.0)
    assert seen["lines"] == approx([30] * 6 + [0] * 6, rel=0.05)
    assert seen["bought"].sum() == approx(180 - 40, rel=0.02)


def test_after_the_last_order_only_the_last_buy_is_there():
    seen = months(network_of([365.25, 0]), [60, 0], last_order_day=45.0, end_day=300.0)
    enough, counts = poisson(300).ppf(0.95), np.arange(500)
    assert seen["bought"].sum() == enough - 60 and not seen["bought"][2:].any()
    missed = poisson(300).pmf(counts) @ (counts - enough).clip(0)
    assert (seen["lines"] - seen["filled"])[3:].sum() == approx(missed, abs=0.3)


def test_lines_follow_the_season_and_replanned_levels_follow_it_too():
    factors = np.array([[0.5] * 6 + [2.5] * 3 + [0.5] * 3])
    curves = Curves(factors, np.zeros((1, 2), int), 0, 30)
    network = with_season(network_of([0, 365.25]), curves, 0, PlanSettings())
    moving, fixed = (months(network, [28, 6], replanned) for replanned in (True, False))
    assert moving["lines"] == approx(30 * factors[0], rel=0.05)
    assert moving["filled"][7] / moving["lines"][7] > 0.9
    assert fixed["filled"][7] / fixed["lines"][7] < 0.3
