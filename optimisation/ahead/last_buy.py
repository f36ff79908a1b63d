"""What a part needs from its last order until its end."""

from dataclasses import dataclass

import numpy as np

from optimisation.ahead.demand import Demand, Units

OPEN_END_DAYS = 5 * 365
"""A last-time buy for a part without an end covers this long. Chosen by judgement."""


@dataclass(frozen=True, eq=False)
class LastBuys:
    """An element for each part whose last order is still to come."""

    part: np.ndarray
    day: np.ndarray
    demand: Units
    """The whole network's, from that day on."""
    units: np.ndarray
    """What the network must own on that day."""


def last_buys(demand: Demand, chance: float) -> LastBuys:
    """Each is enough, with this `chance`, for all the forecast demand that is left."""
    last, end = demand.schedule.last_order_day, demand.schedule.end_day
    part = np.flatnonzero((last >= 0) & (last < end))
    day, end = last[part], end[part]
    end = np.where(np.isfinite(end), end, day + OPEN_END_DAYS)
    rest = demand.total[part].over(demand.busy_days(part, end) - demand.busy_days(part, day))
    return LastBuys(part, day, rest, np.ceil(rest.quantile(chance)))
