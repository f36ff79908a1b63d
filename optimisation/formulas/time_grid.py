"""Central's demand by the time passed, for parts whose lines cannot simply be counted.

That is so when locals order in batches, which come more evenly than lines do, and when there
are too many lines to count.
"""

import math

import numpy as np

from optimisation.formulas.compound import (
    MANY_NODES,
    add_fitted,
    counted_grid,
    line_sums,
    locate,
)
from optimisation.formulas.counts import MOST_LINES, add_counts, count_limit, seen_by_a_line
from optimisation.formulas.demand import Flow, LeadTime
from optimisation.jit.kernels import inner
from optimisation.jit.matrix_product import product

TOLERANCE = 1e-6


@inner
def time_nodes(lead: LeadTime, window: float, centre: float, finest: float) -> np.ndarray:
    """Times up to the longest lead time, closest near `centre`, with the likely lead times."""
    nodes, atom = [0.0], 0
    while nodes[-1] <= lead.days[-1]:
        now = nodes[-1]
        following = now + max(finest, min(abs(now - centre), now + lead.mean) / 10, 1e-6)
        while atom < len(lead.days):
            mark = lead.days[atom] - window
            if mark > now + 1e-9 and lead.chances[atom] >= 0.1:
                following = min(following, mark)
                break
            atom += 1
        nodes.append(following)
    return np.array(nodes)


@inner
def rounding_variance(flow: Flow, batch: int, days: float) -> float:
    """What ordering in batches adds to the variance of a local's demand over these days."""
    most = (float(batch) ** 2 - math.gcd(batch, flow.sizes.unit) ** 2) / 6
    single = 0.0
    for i in range(len(flow.sizes.values)):
        rest = flow.sizes.values[i] % batch
        single += flow.sizes.chances[i] * rest * (batch - rest)
    return most * -math.expm1(-flow.rate * days * single / most)


@inner
def fitted_demand(
    rate: float, cv2: float, flow: Flow, days: np.ndarray, extra: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """[time, x] Demand fitted to three cumulants, with `extra` variance at each time."""
    rows, sizes = np.zeros((len(days), len(points))), flow.sizes
    for node in range(len(days)):
        lines = rate * days[node]
        mean = lines * sizes.mean
        variance = lines * sizes.square + mean**2 * cv2 + extra[node]
        third = lines * sizes.cube + 3 * cv2 * mean * lines * sizes.square + 2 * cv2**2 * mean**3
        add_fitted(rows[node], points, mean, variance, third, MANY_NODES)
    return rows


@inner
def counted_demand(
    flow: Flow, seen: bool, days: np.ndarray, top: float
) -> tuple[np.ndarray, np.ndarray]:
    """A grid, and [time, x] the demand of a flow on it; as its own lines find it if `seen`."""
    rate, cv2 = seen_by_a_line(flow.rate, flow.cv2) if seen else (flow.rate, flow.cv2)
    points = counted_grid(flow.sizes, rate * days[-1], cv2, top).points
    most = min(count_limit(rate * days[-1], cv2, TOLERANCE), MOST_LINES) + 1
    sums = line_sums(flow.sizes, points, most)
    counts = np.zeros((len(days), len(sums)))
    for node in range(len(days)):
        add_counts(counts[node], rate * days[node], cv2, 1.0)
    return points, product(counts, sums)


@inner
def regrid(source: np.ndarray, demand: np.ndarray, points: np.ndarray, state: np.ndarray) -> None:
    """Add a demand given as [time, x] on the `source` grid to `state[x, time]` on `points`."""
    cell = 0
    for x in range(len(source)):
        cell, part = locate(points, source[x], cell)
        if cell + 1 == len(points):
            break
        for node in range(len(demand)):
            state[cell, node] += demand[node, x] * (1 - part)
            state[cell + 1, node] += demand[node, x] * part
