"""The reorder points that are worth trying for a pair."""

import math

import numpy as np

from optimisation.formulas.compound import round_step
from optimisation.formulas.counts import count_bound, size_biased
from optimisation.formulas.demand import Arrivals, LeadTime
from optimisation.formulas.sizes import Sizes
from optimisation.jit.kernels import inner
from optimisation.solver import parameters as tuning


@inner
def highest_position(
    flow: Arrivals, days: float, lead: LeadTime, units: float, base: float, negligible: float
) -> float:
    """The highest position worth trying, if demand is served after `days` plus a lead time.

    Perfect service is worth holding `units` more than `base`. So a position is too high if it
    keeps more than that on the shelf, or is far past the point where little is left to gain
    (docs/methods/solver.md, eq. 5).
    """
    lines, sizes = flow.rate * (days + lead.mean), flow.sizes
    top = min(base + units + lines * sizes.mean, (base + units) * math.exp(min(lines, 50.0)))
    if top < tuning.FEW_LEVELS:
        return top
    rate, cv2 = size_biased(flow.rate, flow.cv2)
    lines = rate * (days + lead.mean)
    tail = min(max(sizes.mean * (1 + lines * cv2) / (units + 1e-300), negligible), 0.5)
    count = count_bound(rate, cv2, days, lead.days, lead.chances, tail)
    largest, above, square = len(sizes.values) - 1, 0.0, sizes.square
    while largest and (above + sizes.chances[largest]) * (1 + lines) < tail:
        above += sizes.chances[largest]
        square -= sizes.chances[largest] * sizes.values[largest] ** 2
        largest -= 1
    spread = math.sqrt(-2 * math.log(tail) * count * max(square - sizes.mean**2, 0.0))
    ample = count * sizes.mean + spread + sizes.values[largest]
    return min(top, ample + (2 * units * tail if tail > negligible else 0.0), 1e15)


@inner
def level_grid(
    lowest: int,
    highest: int,
    quantity: int,
    sizes: Sizes,
    bulk: tuple[float, float],
    fineness: float,
    pinned: list[int],
) -> np.ndarray:
    """Rising (R, Q): `lowest`, `highest`, the pinned ones, and round steps in between.

    Levels off the lattice of the sizes add stock that no line can use, and are left out. A step
    is at most 1 / `fineness` of the level, and less within the `bulk` (mean, deviation) of demand.
    """
    lattice = offset = math.gcd(quantity, sizes.unit)
    if lattice == quantity:
        lattice = sizes.unit
    points, atom = [lowest], 0
    while points[-1] < highest:
        now = points[-1]
        position = float(now + offset)
        scale = min(position + quantity // 2, max(bulk[1], abs(position - bulk[0])))
        step = round_step(scale / fineness, lattice)
        following = (position // step + 1) * step
        while atom < len(sizes.values) and sizes.values[atom] < following:
            if sizes.values[atom] > position and sizes.chances[atom] >= tuning.COMMON_SIZE:
                following = sizes.values[atom]
            atom += 1
        point = min(int(following) - offset, highest)
        for pin in pinned:
            if now < pin < point:
                point = pin
        points.append(point)
    levels = np.empty((len(points), 2), np.int64)
    for i in range(len(points)):
        levels[i, 0], levels[i, 1] = points[i], quantity
    return levels
