"""The total demand of a number of lines, on a grid that is as coarse as accuracy allows.

Sizes run from one unit to tens of thousands, so the grid is not even. It has every whole number
at first, and then round steps. Mass that falls between two points is split so as to keep its mean.
Nothing on the grid depends on where it ends.
"""

import math
from typing import NamedTuple

import numpy as np

from optimisation.formulas.sizes import Sizes
from optimisation.jit.kernels import inner


class Grid(NamedTuple):
    points: np.ndarray
    blur: np.ndarray
    """Width of the cell that a point stands for; 0 where demand really falls on points."""


@inner
def round_step(most: float, unit: int) -> float:
    """The largest of 1, 2, 5, 10, 20, ... units that is at most `most`; at least one unit."""
    step = float(unit)
    while step * 10 <= most:
        step *= 10
    return step * (5 if step * 5 <= most else 2 if step * 2 <= most else 1)


@inner
def _convolved_lines(sizes: Sizes) -> int:
    """Up to this many lines, sums are convolved. Larger sums are smooth enough to fit."""
    variance = sizes.square - sizes.mean**2
    if len(sizes.values) == 1 or variance <= 0:
        return 1 << 30
    third = sizes.cube - 3 * sizes.mean * sizes.square + 2 * sizes.mean**3
    return int(min(max(third**2 / variance**3, 32.0), 128.0))


@inner
def counted_grid(sizes: Sizes, lines: float, cv2: float, top: float) -> Grid:
    """A grid up to `top` for the sum of about `lines` lines at a rate with this uncertainty.

    Splitting adds variance with each line. The steps hold that to about 1% of the true variance.
    """
    centre = lines * sizes.mean
    tail = centre + 4 * math.sqrt(lines * sizes.square + centre**2 * cv2)
    smooth = _convolved_lines(sizes) * sizes.mean
    points, blur = [0.0], [0.0]
    atom, square_below, above = 0, 0.0, 1.0
    while len(points) < 3 or points[-3] <= top:
        x = points[-1]
        while atom < len(sizes.values) and sizes.values[atom] <= x:
            square_below += sizes.chances[atom] * sizes.values[atom] ** 2
            above -= sizes.chances[atom]
            atom += 1
        square = square_below + max(above, 0.0) * x**2  # Larger lines play no part below x.
        most = min(0.25 * math.sqrt(square + x * sizes.mean * cv2), x / 12)
        if x > smooth:
            most = max(most, min(math.sqrt(x * square / sizes.mean + x**2 * cv2) / 8, x / 12))
        if x > tail:
            most = max(most, (x - centre) / 16)
        step = round_step(most, sizes.unit)
        following = (x // step + 1) * step
        if atom < len(sizes.values) and x <= smooth:
            following = min(following, sizes.values[atom])
        points.append(following)
        blur.append(step if step > sizes.unit and x > min(smooth, 2 * tail + smooth / 8) else 0.0)
    return Grid(np.array(points), np.array(blur))


@inner
def even_grid(centre: float, deviation: float, unit: int, top: float) -> Grid:
    """A grid up to `top` that is finest around `centre`."""
    points, blur = [0.0], [0.0]
    while len(points) < 3 or points[-3] <= top:
        x = points[-1]
        most = min(max(deviation / 16, (abs(x - centre) - 2 * deviation) / 12), x / 8)
        step = round_step(most, unit)
        points.append((x // step + 1) * step)
        blur.append(step if step > unit else 0.0)
    return Grid(np.array(points), np.array(blur))


@inner
def locate(points: np.ndarray, value: float, cell: int) -> tuple[int, float]:
    """The cell of `value`, searched from `cell` up, and how far into it the value lies.

    Past the end of the grid, the cell is the last point.
    """
    while cell + 1 < len(points) and points[cell + 1] <= value:
        cell += 1
    if cell + 1 == len(points):
        return cell, 0.0
    return cell, (value - points[cell]) / (points[cell + 1] - points[cell])


@inner
def line_sums(sizes: Sizes, points: np.ndarray, most_lines: int) -> np.ndarray:
    """[m, x] The distribution of the sum of m lines, for as long as it stays on the grid."""
    size = len(points)
    most_lines = int(min(most_lines, points[-1] / sizes.values[0] + 2))
    convolved = min(most_lines, _convolved_lines(sizes) + 1)
    sums, step = np.zeros((most_lines, size)), _one_more_line(sizes, points)
    reach = np.empty(size, np.int64)
    cell = 0
    for x in range(size):
        cell = locate(points, points[x] + sizes.values[-1], cell)[0]
        reach[x] = min(cell + 2, size)
    sums[0, 0] = 1.0
    for m in range(1, most_lines):
        if m < convolved:
            for x in range(size):
                if sums[m - 1, x] > 1e-15:
                    add_scaled(sums[m, x : reach[x]], step[x, x : reach[x]], sums[m - 1, x])
        else:
            variance = sizes.square - sizes.mean**2
            third = sizes.cube - 3 * sizes.mean * sizes.square + 2 * sizes.mean**3
            add_fitted(sums[m], points, m * sizes.mean, m * variance, m * third, _FEW_NODES)
        if sums[m].sum() < 1e-12 and m * sizes.mean > points[-1]:
            return sums[: m + 1]
    return sums


@inner
def add_scaled(total: np.ndarray, term: np.ndarray, factor: float) -> None:
    for i in range(len(total)):
        total[i] += factor * term[i]


@inner
def _one_more_line(sizes: Sizes, points: np.ndarray) -> np.ndarray:
    """[x, x'] The chance that one more line takes the sum from x to x'."""
    step = np.zeros((len(points), len(points)))
    for atom in range(len(sizes.values)):
        cell = 0
        for x in range(len(points)):
            cell, part = locate(points, points[x] + sizes.values[atom], cell)
            if cell + 1 == len(points):
                break
            step[x, cell] += sizes.chances[atom] * (1 - part)
            step[x, cell + 1] += sizes.chances[atom] * part
    return step


def _normal_nodes(count: int) -> np.ndarray:
    nodes = np.linspace(-5.5, 5.5, count)
    density = np.exp(-(nodes**2) / 2)
    return np.stack([nodes, density / density.sum()])


_FEW_NODES, MANY_NODES = _normal_nodes(45), _normal_nodes(441)


@inner
def add_fitted(
    row: np.ndarray,
    points: np.ndarray,
    mean: float,
    variance: float,
    third: float,
    nodes: np.ndarray,
) -> None:
    """Add the shifted gamma distribution with these cumulants (Wilson and Hilferty 1931)."""
    skew = third / variance**1.5 if variance > 0 else 0.0
    skew = min(max(skew, -1.0), 4.0) if abs(skew) > 1e-3 else 1e-3
    shape, first, second = np.empty(nodes.shape[1]), 0.0, 0.0
    for i in range(len(shape)):
        shape[i] = (max(1 + skew * nodes[0, i] / 6 - skew**2 / 36, 0.0) ** 3 - 1) / skew
        first += nodes[1, i] * shape[i]
        second += nodes[1, i] * shape[i] ** 2
    scale, cell = math.sqrt(variance / (second - first**2)), 0
    for i in range(len(shape)):
        cell, part = locate(points, max(mean + scale * (shape[i] - first), 0.0), cell)
        if cell + 1 == len(points):
            break
        row[cell] += nodes[1, i] * (1 - part)
        row[cell + 1] += nodes[1, i] * part
