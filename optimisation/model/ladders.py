"""The reorder points that are worth trying for a pair."""

import math

import numpy as np

from optimisation.compiled import inner
from optimisation.model.counts import seen_by_a_line
from optimisation.model.demand import Flow
from optimisation.model.sizes import Sizes
from optimisation.model.sums import round_step

# A line size with this share of the lines gets a level that just covers it.
_COMMON_SIZE = 0.02


@inner
def ample_position(flow: Flow, days: float) -> float:
    """A position that all but never runs out within these days."""
    rate, cv2 = seen_by_a_line(flow.rate, flow.cv2)
    lines, sizes = rate * days, flow.sizes
    lines += (
        5 * math.sqrt(lines + lines**2 * cv2) + 12 * lines * cv2 + min(8.0, 2 + 30 * lines**0.5)
    )
    spread = math.sqrt(lines * max(sizes.square - sizes.mean**2, 0.0))
    return lines * sizes.mean + 4 * spread + sizes.values[-1]


@inner
def worthwhile_position(flow: Flow, days: float, units: float) -> float:
    """A higher position than this keeps more than `units` on the shelf on average."""
    lines = flow.rate * days
    return min(units + lines * flow.sizes.mean, units * math.exp(min(lines, 50.0)))


@inner
def ladder(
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
            if sizes.values[atom] > position and sizes.chances[atom] >= _COMMON_SIZE:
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
