"""One stock point's chance of a shortage, tabled over its levels and over the load on it.

A load is the mean number of order lines on order. Loads stand at the fourth powers of an even
grid, which is fine near zero and quick to search. Equations: docs/methods/shipments.md.
"""

import math
from typing import NamedTuple

import numpy as np

from optimisation.jit.kernels import inner, inner_in_place, inner_lean
from optimisation.supply import parameters as tuning

MISS, LOSS, COVER, WAITING = range(4)
"""Layers of a table: M, B, F and W of eq. 6 to 8. They are the share of lines missed when they
wait, and when they go elsewhere; the chance of no backorder; and the mean wait, in lead times."""


class Demand(NamedTuple):
    """Order lines a day, the gamma shape of that rate, and the sizes, which share `step`."""

    rate: float
    shape: float
    sizes: np.ndarray
    chances: np.ndarray
    step: int


class _Grid(NamedTuple):
    """For each level a few positions, in steps, and the chance that a line alone exceeds each."""

    cells: np.ndarray
    too_large: np.ndarray
    weights: np.ndarray
    counts: np.ndarray


@inner_lean
def ample_stock(demand: Demand, days: float) -> float:
    """Units that nearly always cover the demand in these days, and one more line."""
    mean, variance = _moments(demand, demand.rate * days)
    return mean + tuning.AMPLE_DEVIATIONS * math.sqrt(variance) + _largest(demand) + 2 * demand.step


@inner
def fill_table(
    table: np.ndarray, points: np.ndarray, lots: np.ndarray, demand: Demand, highest_load: float
) -> None:
    """Table eq. 6 to 8 for the levels (R, Q). The position is uniform over R + 1 to R + Q."""
    reach = (points[-1] + 1 + demand.step) * (2 if lots[-1] > 1 else 1)
    cells = reach // demand.step + 1
    exact = cells <= tuning.EXACT_CELLS
    grid = _grid(points, lots, reach, demand)
    exact_chances = np.zeros((2, cells * exact))
    for m in range(tuning.LOADS):
        load = highest_load * (m / (tuning.LOADS - 1)) ** 4
        if exact:
            _panjer(exact_chances[0], exact_chances[1], demand, load)
        _fill_load(table, m, grid, exact_chances, demand, load)
    for level in range(len(points)):
        _integrate_waits(table, level)


@inner_lean
def _fill_load(
    table: np.ndarray, m: int, grid: _Grid, exact: np.ndarray, demand: Demand, load: float
) -> None:
    """Eq. 6 and 7 at load `m`, from the `exact` chances if there are any, and else by eq. 5."""
    mean, variance = _moments(demand, load)
    idle, (size, spread) = _chance_of_no_line(demand, load), _size_moments(demand)
    busy = mean / (1 - idle)
    width = (variance + mean**2) / (1 - idle) - busy**2
    negligible = False
    for level in range(len(grid.counts)):
        miss, loss, overflow, weight = 0.0, 0.0, 0.0, grid.weights[level]
        for k in range(0 if negligible else grid.counts[level]):
            cell, too_large = grid.cells[level, k], grid.too_large[level, k]
            covered, served = idle, idle * (1 - too_large)
            if exact.size:
                covered, served = exact[0, cell], exact[1, cell]
            elif idle < 1 - 1e-9:
                edge = (cell + 0.5) * demand.step
                covered += (1 - idle) * _gamma_cdf(edge, busy, width)
                served += (1 - idle) * _gamma_cdf(edge, busy + size, width + spread)
            miss += weight * max(1 - served, 0.0)
            overflow += weight * (1 - covered)
            # Lines that go elsewhere cut off the distribution (Kaufman 1981, Roberts 1981).
            lost = (
                1 - served / covered if covered > 1e-9 else 1 - cell * demand.step / (mean + size)
            )
            loss += weight * max(lost, too_large)
        negligible = negligible or miss < tuning.RARE_MISS
        table[level, m, MISS], table[level, m, LOSS] = miss, min(loss, miss)
        table[level, m, COVER] = max(1 - overflow, 1e-12)


@inner_lean
def _integrate_waits(table: np.ndarray, level: int) -> None:
    """The mean wait, as the integral of the miss chance over shorter lead times (eq. 8)."""
    table[level, 0, WAITING], area = table[level, 0, MISS], 0.0
    for m in range(1, tuning.LOADS):
        area += (table[level, m - 1, MISS] + table[level, m, MISS]) / 2 * (m**4 - (m - 1) ** 4)
        table[level, m, WAITING] = area / m**4


@inner
def _grid(points: np.ndarray, lots: np.ndarray, reach: int, demand: Demand) -> _Grid:
    """The positions that eq. 6 averages over. Past `reach`, none is taken to be short."""
    shape = (len(points), tuning.POSITIONS_PER_LOT)
    cells, too_large = np.zeros(shape, np.int64), np.zeros(shape)
    weights, counts = np.zeros(len(points)), np.zeros(len(points), np.int64)
    for level in range(len(points)):
        span = min(lots[level], reach - points[level])
        counts[level] = min(span, tuning.POSITIONS_PER_LOT)
        weights[level] = span / lots[level] / counts[level]
        for k in range(counts[level]):
            position = points[level] + 1 + int((k + 0.5) * span / counts[level])
            cells[level, k] = position // demand.step
            for atom in range(len(demand.sizes)):
                too_large[level, k] += demand.chances[atom] * (demand.sizes[atom] > position)
    return _Grid(cells, too_large, weights, counts)


@inner_in_place
def _panjer(covers: np.ndarray, serves: np.ndarray, demand: Demand, load: float) -> None:
    """P(X ≤ y) and P(X + D ≤ y) for each position y, by Panjer's recursion (eq. 4)."""
    scale = load / demand.shape
    a, b = scale / (1 + scale), load / (1 + scale)
    covers[0], serves[0] = _chance_of_no_line(demand, load), 0.0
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
    """P(X = 0) as a line sees it, at a size-biased rate (eq. 4)."""
    if math.isinf(demand.shape):
        return math.exp(-load)
    return math.exp(-(demand.shape + 1) * math.log1p(load / demand.shape))


@inner_in_place
def _size_moments(demand: Demand) -> tuple[float, float]:
    """Mean and variance of D, a line's size (eq. 3)."""
    mean = square = 0.0
    for atom in range(len(demand.sizes)):
        mean += demand.chances[atom] * demand.sizes[atom]
        square += demand.chances[atom] * float(demand.sizes[atom]) ** 2
    return mean, max(square - mean**2, 0.0)


@inner_in_place
def _moments(demand: Demand, load: float) -> tuple[float, float]:
    """Mean and variance of X, the units on order as a line sees them (eq. 3)."""
    size, spread = _size_moments(demand)
    lines = load * (1 + 1 / demand.shape)
    return lines * size, lines * spread + lines * (1 + load / demand.shape) * size**2


@inner_in_place
def _largest(demand: Demand) -> float:
    """The line size that is only rarely exceeded."""
    beyond, atom = 0.0, len(demand.sizes) - 1
    while atom > 0 and beyond + demand.chances[atom] < tuning.RARE_SIZE:
        beyond += demand.chances[atom]
        atom -= 1
    return float(demand.sizes[atom])


@inner_in_place
def _gamma_cdf(value: float, mean: float, variance: float) -> float:
    """The gamma distribution function of eq. 5, after Wilson and Hilferty (1931)."""
    ninth = min(max(variance / mean**2, 1e-9) / 9, 0.5)
    normal = ((value / mean) ** (1 / 3) - 1 + ninth) / math.sqrt(ninth)
    return 0.5 * math.erfc(-normal / math.sqrt(2))
