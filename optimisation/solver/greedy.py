"""The studies' procedure: keep adding the stock that brings the targets nearest for its cost.

Railpro, section 6.1.2, after Wong et al. (2007). It needs columns for every level.
"""

import heapq

import numpy as np

from optimisation.jit.kernels import inner, kernel
from optimisation.solver import parameters as tuning
from optimisation.solver.columns import ENTRY_COST, ENTRY_SHORT, OPTION_COST, OPTION_SHORT, Columns


@kernel
def greedy_steps(
    columns: Columns, start: np.ndarray, allowed: np.ndarray, scale: np.ndarray, per_part: bool
) -> np.ndarray:
    """Marginal analysis (docs/methods/solver.md, eq. 13) from the reorder points in `start`.

    Returns (P, 1 + J), how far up its list each pair ends.
    `scale` turns a row's shortfall into the distance to its target. With `per_part`, every part
    must meet the rows alone.
    """
    count, locals_ = columns.entry_row.shape
    steps = np.zeros((count, locals_ + 1), np.int64)
    for part in range(count):
        for site in range(locals_ + 1):
            while steps[part, site] + 1 < _length(columns, part, site):
                if _reorder_point(columns, part, site, steps[part, site] + 1) > start[part, site]:
                    break
                steps[part, site] += 1
    size = 1 if per_part else count
    for first in range(0, count, size):
        _ascend(columns, steps, first, first + size, allowed, scale)
    return steps


@inner
def _length(columns: Columns, part: int, site: int) -> int:
    if site == 0:
        return columns.option_start[part + 1] - columns.option_start[part]
    at = columns.option_start[part] * columns.entry_row.shape[1] + site - 1
    return columns.entry_start[at + 1] - columns.entry_start[at]


@inner
def _reorder_point(columns: Columns, part: int, site: int, step: int) -> float:
    option = columns.option_start[part]
    if site == 0:  # Going from no stock to a whole lot is a step up, though R stays -1.
        return columns.options[option + step, 0] + 0.5 * (columns.options[option + step, 0] < 0)
    return columns.entries[
        columns.entry_start[option * columns.entry_row.shape[1] + site - 1] + step, 0
    ]


@inner
def _add(
    columns: Columns, steps: np.ndarray, part: int, site: int, sign: float, out: np.ndarray
) -> float:
    """Add the shortfalls that depend on a pair to `out`, and return the cost that does."""
    option, locals_, cost = columns.option_start[part] + steps[part, 0], steps.shape[1] - 1, 0.0
    if site == 0:
        cost = columns.options[option, OPTION_COST]
        for i in range(columns.option_row.shape[1]):
            out[columns.option_row[part, i]] += sign * columns.options[option, OPTION_SHORT + i]
    for j in range(max(site - 1, 0), site if site else locals_):
        entry = columns.entry_start[option * locals_ + j] + steps[part, j + 1]
        cost += columns.entries[entry, ENTRY_COST]
        out[columns.entry_row[part, j]] += sign * columns.entries[entry, ENTRY_SHORT]
    return sign * cost


@inner
def _next_step(
    columns: Columns, steps: np.ndarray, part: int, site: int, excess: np.ndarray, scale: np.ndarray
) -> tuple[float, int]:
    """Distance gained for each unit of cost by the next level that gains any, and that level."""
    now, ratio, step = steps[part, site], 0.0, steps[part, site]
    while ratio <= 0 and step + 1 < _length(columns, part, site):
        step, after, gain = step + 1, excess.copy(), 0.0
        cost = _add(columns, steps, part, site, -1.0, after)
        steps[part, site] = step
        cost += _add(columns, steps, part, site, 1.0, after)
        steps[part, site] = now
        for row in range(len(excess)):
            gain += scale[row] * (max(excess[row], 0.0) - max(after[row], 0.0))
        ratio = gain / max(cost, 1e-12) if gain > 1e-15 else 0.0
    return ratio, step


@inner
def _ascend(
    columns: Columns, steps: np.ndarray, first: int, end: int, rhs: np.ndarray, scale: np.ndarray
) -> None:
    """A ratio can only fall while other parts move, so it is checked when it reaches the top."""
    excess, sites = tuning.SPARE_SHORTFALL - rhs, steps.shape[1]
    for part in range(first, end):
        _add(columns, steps, part, 0, 1.0, excess)
    queue, filed = [(0.0, 0)][:0], np.zeros((end - first) * sites)
    for pair in range(len(filed)):
        filed[pair] = np.inf
        queue.append((-np.inf, pair))
    while queue and excess.max() > 0:
        key, pair = heapq.heappop(queue)
        part, site = first + pair // sites, pair % sites
        if -key != filed[pair]:
            continue
        ratio, step = _next_step(columns, steps, part, site, excess, scale)
        filed[pair] = ratio
        if ratio <= 0:
            continue
        if queue and ratio < -queue[0][0]:
            heapq.heappush(queue, (-ratio, pair))
            continue
        _add(columns, steps, part, site, -1.0, excess)
        steps[part, site] = step
        _add(columns, steps, part, site, 1.0, excess)
        for other in range(sites):
            if site == 0 or other == 0 or other == site:
                filed[pair - site + other] = np.inf
                heapq.heappush(queue, (-np.inf, pair - site + other))
