"""One stock point's chance of a shortage, tabled over its levels and over the load on it.

A load is the mean number of order lines on order. Loads stand at the fourth powers of an even
grid, which is fine near zero and quick to search.
"""

import math
from typing import NamedTuple

import numpy as np

from optimisation.jit.kernels import inner, inner_in_place, inner_lean

LOADS = 33
MISS, LOSS, FITS, WAITING = range(4)
"""Layers of a table: the share of lines missed when they wait, and when they go elsewhere; the
chance that what is on order fits in the position; and the mean wait, in lead times."""

_EXACT_CELLS = 128
_POSITIONS_PER_LOT = 4


class Demand(NamedTuple):
    """Order lines a day, the gamma shape of that rate, and the sizes, which share `step`."""

    rate: float
    shape: float
    sizes: np.ndarray
    chances: np.ndarray
    step: int


class _Grid(NamedTuple):
    """For each rung a few positions, in steps, and the chance that a line alone exceeds each."""

    cells: np.ndarray
    too_large: np.ndarray
    weights: np.ndarray
    counts: np.ndarray


@inner_in_place
def look_up(table: np.ndarray, site: int, rung: int, place: float, layer: int) -> float:
    """Interpolate between two loads."""
    below = min(int(place), LOADS - 2)
    low = table[site, rung, below, layer]
    return low + (place - below) * (table[site, rung, below + 1, layer] - low)


@inner_in_place
def place_of(load: float, highest_load: float) -> float:
    """Where a load stands on the grid."""
    if load >= highest_load:
        return LOADS - 1.0 if load > 0 else 0.0
    return (LOADS - 1) * math.sqrt(math.sqrt(load / highest_load))


@inner_lean
def ample_stock(demand: Demand, days: float) -> float:
    """Units that nearly always cover the demand in these days, and one more line."""
    mean, variance = _moments(demand, demand.rate * days)
    return mean + 5 * math.sqrt(variance) + _largest(demand) + 2 * demand.step


@inner
def fill_table(
    table: np.ndarray, points: np.ndarray, lots: np.ndarray, demand: Demand, highest_load: float
) -> None:
    """Table the rungs (R, Q). The position is even over R + 1 to R + Q."""
    reach = (points[-1] + 1 + demand.step) * (2 if lots[-1] > 1 else 1)
    cells = reach // demand.step + 1
    exact = cells <= _EXACT_CELLS
    grid = _grid(points, lots, reach, demand)
    covers, serves = np.zeros(cells * exact), np.zeros(cells * exact)
    for m in range(LOADS):
        load = highest_load * (m / (LOADS - 1)) ** 4
        if exact:
            _exact_chances(covers, serves, demand, load)
        _fill_load(table, m, grid, covers, serves, demand, load)
    for rung in range(len(points)):
        _integrate_waits(table, rung)


@inner_lean
def _fill_load(
    table: np.ndarray,
    m: int,
    grid: _Grid,
    covers: np.ndarray,
    serves: np.ndarray,
    demand: Demand,
    load: float,
) -> None:
    """Without exact chances, what is on order is nothing or else gamma distributed."""
    mean, variance = _moments(demand, load)
    idle, (size, spread) = _chance_of_no_line(demand, load), _size_moments(demand)
    busy = mean / (1 - idle)
    width = (variance + mean**2) / (1 - idle) - busy**2
    negligible = False
    for rung in range(len(grid.counts)):
        miss = loss = overflow = 0.0
        for k in range(0 if negligible else grid.counts[rung]):
            cell, too_large, weight = (
                grid.cells[rung, k],
                grid.too_large[rung, k],
                grid.weights[rung],
            )
            fits, served = idle, idle * (1 - too_large)
            if len(covers):
                fits, served = covers[cell], serves[cell]
            elif idle < 1 - 1e-9:
                edge = (cell + 0.5) * demand.step
                fits += (1 - idle) * _gamma_below(edge, busy, width)
                served += (1 - idle) * _gamma_below(edge, busy + size, width + spread)
            miss += weight * max(1 - served, 0.0)
            overflow += weight * (1 - fits)
            # Lines that go elsewhere cut off the distribution (Kaufman 1981, Roberts 1981).
            lost = 1 - served / fits if fits > 1e-9 else 1 - cell * demand.step / (mean + size)
            loss += weight * max(lost, too_large)
        negligible = negligible or miss < 1e-8
        table[rung, m, MISS], table[rung, m, LOSS] = miss, min(loss, miss)
        table[rung, m, FITS] = max(1 - overflow, 1e-12)


@inner_lean
def _integrate_waits(table: np.ndarray, rung: int) -> None:
    """A line waits more than w days if it would be missed with w days less lead time."""
    table[rung, 0, WAITING], area = table[rung, 0, MISS], 0.0
    for m in range(1, LOADS):
        area += (table[rung, m - 1, MISS] + table[rung, m, MISS]) / 2 * (m**4 - (m - 1) ** 4)
        table[rung, m, WAITING] = area / m**4


@inner
def _grid(points: np.ndarray, lots: np.ndarray, reach: int, demand: Demand) -> _Grid:
    """Past `reach`, no position is taken to be short."""
    shape = (len(points), _POSITIONS_PER_LOT)
    cells, too_large = np.zeros(shape, np.int64), np.zeros(shape)
    weights, counts = np.zeros(len(points)), np.zeros(len(points), np.int64)
    for rung in range(len(points)):
        span = min(lots[rung], reach - points[rung])
        counts[rung] = min(span, _POSITIONS_PER_LOT)
        weights[rung] = span / lots[rung] / counts[rung]
        for k in range(counts[rung]):
            position = points[rung] + 1 + int((k + 0.5) * span / counts[rung])
            cells[rung, k] = position // demand.step
            for atom in range(len(demand.sizes)):
                too_large[rung, k] += demand.chances[atom] * (demand.sizes[atom] > position)
    return _Grid(cells, too_large, weights, counts)


@inner_in_place
def _exact_chances(covers: np.ndarray, serves: np.ndarray, demand: Demand, load: float) -> None:
    """Chances that each position covers what is on order, and a new line too (Panjer 1981)."""
    scale = load / demand.shape
    a = scale / (1 + scale)
    b = load / (1 + scale)
    covers[0] = _chance_of_no_line(demand, load)
    serves[0] = 0.0
    for cell in range(1, len(covers)):
        plain = weighted = 0.0
        for atom in range(len(demand.sizes)):
            if demand.sizes[atom] > cell * demand.step:
                break
            cells = int(demand.sizes[atom] / demand.step + 0.5)
            chance = demand.chances[atom] * covers[cell - cells]
            plain += chance
            weighted += chance * cells
        covers[cell], serves[cell] = a * plain + b * weighted / cell, plain
    for cell in range(1, len(covers)):
        covers[cell] += covers[cell - 1]
        serves[cell] += serves[cell - 1]


@inner_in_place
def _chance_of_no_line(demand: Demand, load: float) -> float:
    """As a line sees it. Lines come more often at a high rate, which adds 1 to the shape."""
    if math.isinf(demand.shape):
        return math.exp(-load)
    return math.exp(-(demand.shape + 1) * math.log1p(load / demand.shape))


@inner_in_place
def _size_moments(demand: Demand) -> tuple[float, float]:
    mean = square = 0.0
    for atom in range(len(demand.sizes)):
        mean += demand.chances[atom] * demand.sizes[atom]
        square += demand.chances[atom] * float(demand.sizes[atom]) ** 2
    return mean, max(square - mean**2, 0.0)


@inner_in_place
def _moments(demand: Demand, load: float) -> tuple[float, float]:
    """Mean and variance of the units on order, as a line sees them."""
    size, spread = _size_moments(demand)
    lines = load * (1 + 1 / demand.shape)
    return lines * size, lines * spread + lines * (1 + load / demand.shape) * size**2


@inner_in_place
def _largest(demand: Demand) -> float:
    """The size that one line in a thousand exceeds."""
    beyond, atom = 0.0, len(demand.sizes) - 1
    while atom > 0 and beyond + demand.chances[atom] < 1e-3:
        beyond += demand.chances[atom]
        atom -= 1
    return float(demand.sizes[atom])


@inner_in_place
def _gamma_below(value: float, mean: float, variance: float) -> float:
    """A gamma distribution function, by the cube root of Wilson and Hilferty (1931)."""
    ninth = min(max(variance / mean**2, 1e-9) / 9, 0.5)
    normal = ((value / mean) ** (1 / 3) - 1 + ninth) / math.sqrt(ninth)
    return 0.5 * math.erfc(-normal / math.sqrt(2))
