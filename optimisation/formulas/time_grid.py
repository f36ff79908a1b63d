"""Demand by the time passed, for parts with batching locals or too many lines to count."""

import math

import numpy as np

from optimisation.formulas import parameters as tuning
from optimisation.formulas.compound import MANY_NODES, add_fitted
from optimisation.formulas.demand import Arrivals, LeadTime
from optimisation.formulas.sizes import Sizes
from optimisation.jit.kernels import inner


@inner
def time_nodes(lead: LeadTime, window: float, centre: float, finest: float) -> np.ndarray:
    """Times up to the longest lead time, closest near `centre`, with the likely lead times."""
    nodes, atom = [0.0], 0
    while nodes[-1] <= lead.days[-1]:
        now = nodes[-1]
        distance = min(abs(now - centre), now + lead.mean)
        following = now + max(finest, distance / tuning.TIME_STEPS_PER_DISTANCE, 1e-6)
        while atom < len(lead.days):
            mark = lead.days[atom] - window
            if mark > now + 1e-9 and lead.chances[atom] >= tuning.LIKELY_LEAD_TIME:
                following = min(following, mark)
                break
            atom += 1
        nodes.append(following)
    return np.array(nodes)


@inner
def rounding_variance(arrivals: Arrivals, batch: int, days: float) -> float:
    """What ordering in batches adds to the variance of a local's demand in `days` (eq. 23)."""
    most = (float(batch) ** 2 - math.gcd(batch, arrivals.sizes.unit) ** 2) / 6
    single = 0.0
    for i in range(len(arrivals.sizes.values)):
        rest = arrivals.sizes.values[i] % batch
        single += arrivals.sizes.chances[i] * rest * (batch - rest)
    return most * -math.expm1(-arrivals.rate * days * single / most)


@inner
def fitted_demand(
    rate: float, cv2: float, sizes: Sizes, days: np.ndarray, extra: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """[time, x] Demand fitted to three cumulants (eq. 22), with `extra` variance at each time."""
    rows = np.zeros((len(days), len(points)))
    for node in range(len(days)):
        lines = rate * days[node]
        mean = lines * sizes.mean
        variance = lines * sizes.square + mean**2 * cv2 + extra[node]
        third = lines * sizes.cube + 3 * cv2 * mean * lines * sizes.square + 2 * cv2**2 * mean**3
        add_fitted(rows[node], points, mean, variance, third, MANY_NODES)
    return rows
