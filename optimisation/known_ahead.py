"""A `Schedule` and a season, as the script that a projection follows (docs/outlook.md)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from optimisation.ahead.demand import Demand
from optimisation.ahead.last_buy import last_buys
from optimisation.ahead.schedule import Schedule, SupplyTimes
from optimisation.network import Network
from optimisation.policy import Policy
from optimisation.purchases import in_packs
from optimisation.seasons import demand_by_period, levels_by_period
from optimisation.settings import PlanSettings
from optimisation.simulation.script import CHANGE, Script
from optimisation.simulation.shelves import Shelves

_DROPPED = -(2**50)
"""A change of level that no later one makes up for."""

Changes = Iterator[tuple[ArrayLike, ...]]
"""The fields of `CHANGE`, with days from the start."""


def script_of(
    network: Network,
    policy: Policy,
    shelves: Shelves,
    schedule: Schedule,
    days: np.ndarray,
    settings: PlanSettings,
    replanned: bool,
) -> Script:
    """For the periods between the simulator's `days`, of which the first is the as-of date.

    Levels that are `replanned` follow the season, as later plans will make them.
    """
    times = SupplyTimes.of(network, settings)
    found = [*_planned_work(network, schedule, times)]
    found += _ends(network, shelves, schedule, times, settings.target)
    if replanned and network.season is not None:
        found += _seasonal_levels(network, policy, days)
    columns = zip(*(np.broadcast_arrays(*each) for each in found), strict=True)
    changes = np.rec.fromarrays([np.concatenate(each) for each in columns], CHANGE).view(np.ndarray)
    changes["day"] = days[0] + changes["day"].clip(0)
    changes = changes[np.lexsort((changes["day"], changes["part"]))]
    changes = changes[changes["day"] < days[-1]].astype(CHANGE)

    alive = ((schedule.end_day[:, None] - (days[:-1] - days[0])) / np.diff(days)).clip(0, 1)
    if network.season is None and (alive == 1).all():
        return Script(changes, Script.blank(*network.lines_per_year.shape).factors)
    return Script(changes, demand_by_period(network, days) * alive[:, None])


def _planned_work(network: Network, schedule: Schedule, times: SupplyTimes) -> Changes:
    """A job's units are held on top of the level: at central, and then where they are needed."""
    jobs = schedule.jobs
    units = np.ceil((jobs.quantity * network.subunits[jobs.part]).round(6))
    order_day, central_day = times.deadlines(jobs)
    yield jobs.part, 0, order_day, units, 0, -1
    local = jobs.location > 0
    sent = central_day[local]
    yield jobs.part[local], 0, sent, -units[local], 0, -1
    yield jobs.part[local], jobs.location[local], sent, units[local], 0, -1
    yield jobs.part, jobs.location, jobs.day, -units, units, -1


def _ends(
    network: Network, shelves: Shelves, schedule: Schedule, times: SupplyTimes, chance: float
) -> Changes:
    """Central stops ordering with the supplier, or when a delivery would come after the end."""
    last = np.minimum(schedule.last_order_day, schedule.end_day - times.usual)
    part = np.flatnonzero(np.isfinite(last))
    if not len(part):
        return
    final, jobs = last_buys(Demand.of(network, schedule), chance), schedule.jobs
    have = shelves.position.sum(axis=1) - np.bincount(jobs.part, jobs.quantity, len(last))
    quota = np.zeros(len(last))
    quota[final.part] = in_packs(network, (final.units - have[final.part]).clip(0), final.part)
    yield part, 0, last[part], _DROPPED, 0, (quota * network.subunits)[part]


def _seasonal_levels(network: Network, policy: Policy, days: np.ndarray) -> Changes:
    points = levels_by_period(network, policy, days) * network.subunits[:, None, None]
    steps = np.diff(points.clip(-1))
    part, site, period = np.nonzero(steps)
    yield part, site, days[period + 1] - days[0], steps[part, site, period], 0, -1
