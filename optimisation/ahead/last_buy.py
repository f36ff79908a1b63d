"""What a part needs from today until its end, where the supplier stops before that."""

from dataclasses import dataclass

import numpy as np

from optimisation.ahead.demand import Demand, Units

OPEN_END_DAYS = 5 * 365
"""A last-time buy for a part without an end covers this long. Chosen by judgement."""


@dataclass(frozen=True, eq=False)
class LastBuys:
    """An element for each part whose last order is still to come."""

    part: np.ndarray
    demand: Units
    """The whole network's, as forecast."""
    units: np.ndarray
    """What is enough for that."""


def last_buys(demand: Demand, chance: float) -> LastBuys:
    """Demand counts from today, so the quantity is right if it is ordered at once.

    Each later plan allows for what has been used and bought meanwhile.
    """
    schedule = demand.schedule
    last, end = schedule.last_order_day, schedule.end_day
    part = np.flatnonzero((last >= 0) & (last < end))
    end = np.where(np.isfinite(end), end, last + OPEN_END_DAYS)[part]
    rest = demand.total[part].over(demand.busy_days(part, end) * schedule.trend[part])
    return LastBuys(part, rest, np.ceil(rest.quantile(chance)))
