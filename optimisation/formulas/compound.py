"""The compound distribution: the total size of m lines, on a grid as coarse as accuracy allows.

Sizes run from one unit to tens of thousands, so the grid has every whole number at first, and then
round steps. Mass between two points is split so as to keep its mean. Nothing on the grid depends on
where it ends, so a level has the same figures whichever others are worked out with it.
"""

import math

import numpy as np

from optimisation.formulas import parameters as tuning
from optimisation.formulas.sizes import Grid, Sizes
from optimisation.jit.kernels import inner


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
    return int(min(max(third**2 / variance**3, tuning.FEWEST_CONVOLVED), tuning.MOST_CONVOLVED))


@inner
def counted_grid(sizes: Sizes, lines: float, cv2: float, top: float) -> Grid:
    """A grid up to `top` for the sum of about `lines` lines, at a rate with this cv2."""
    centre = lines * sizes.mean
    tail = centre + tuning.TAIL_DEVIATIONS * math.sqrt(lines * sizes.square + centre**2 * cv2)
    smooth = _convolved_lines(sizes) * sizes.mean
    as_cells = min(smooth, tuning.CELLS_FROM_TAILS * tail + tuning.CELLS_FROM_SMOOTH * smooth)
    points, widths, atom, square_below, above = [0.0], [0.0], 0, 0.0, 1.0
    while len(points) < 3 or points[-3] <= top:
        x = points[-1]
        while atom < len(sizes.values) and sizes.values[atom] <= x:
            square_below += sizes.chances[atom] * sizes.values[atom] ** 2
            above -= sizes.chances[atom]
            atom += 1
        square = square_below + max(above, 0.0) * x**2  # Larger lines play no part below x.
        most = math.sqrt(square + x * sizes.mean * cv2) / tuning.STEPS_PER_LINE
        if x > smooth:
            deviation = math.sqrt(x * square / sizes.mean + x**2 * cv2)
            most = max(most, deviation / tuning.STEPS_PER_SUM)
        most = min(most, x / tuning.STEPS_PER_VALUE)
        if x > tail:
            most = max(most, (x - centre) / tuning.STEPS_PER_TAIL)
        step = round_step(most, sizes.unit)
        following = (x // step + 1) * step
        if atom < len(sizes.values) and x <= smooth:
            following = min(following, sizes.values[atom])
        points.append(following)
        widths.append(step if step > sizes.unit and x > as_cells else 0.0)
    return Grid(np.array(points), np.array(widths))


@inner
def even_grid(centre: float, deviation: float, unit: int, top: float) -> Grid:
    """A grid up to `top` that is finest around `centre`."""
    points, widths = [0.0], [0.0]
    while len(points) < 3 or points[-3] <= top:
        x = points[-1]
        outside = (abs(x - centre) - tuning.BULK_DEVIATIONS * deviation) / tuning.STEPS_OUTSIDE
        most = max(deviation / tuning.STEPS_IN_BULK, outside)
        step = round_step(min(most, x / tuning.EVEN_STEPS_PER_VALUE), unit)
        points.append((x // step + 1) * step)
        widths.append(step if step > unit else 0.0)
    return Grid(np.array(points), np.array(widths))


@inner
def locate(points: np.ndarray, value: float, cell: int) -> tuple[int, float]:
    """The cell of `value` from `cell` up (past the end, the last), and how far into it it is."""
    while cell + 1 < len(points) and points[cell + 1] <= value:
        cell += 1
    if cell + 1 == len(points):
        return cell, 0.0
    return cell, (value - points[cell]) / (points[cell + 1] - points[cell])


@inner
def convolution_powers(sizes: Sizes, points: np.ndarray, most_lines: int) -> np.ndarray:
    """[m, x] The m-fold convolution of the sizes (eq. 7), for as long as it stays on the grid."""
    size = len(points)
    most_lines = int(min(most_lines, points[-1] / sizes.values[0] + 2))
    convolved = min(most_lines, _convolved_lines(sizes) + 1)
    sums, step = np.zeros((most_lines, size)), _one_more_line(sizes, points)
    reach, cell = np.empty(size, np.int64), 0
    for x in range(size):
        cell = locate(points, points[x] + sizes.values[-1], cell)[0]
        reach[x] = min(cell + 2, size)
    sums[0, 0] = 1.0
    for m in range(1, most_lines):
        if m < convolved:
            for x in range(size):
                if sums[m - 1, x] > tuning.NEGLIGIBLE_MASS:
                    _add_scaled(sums[m, x : reach[x]], step[x, x : reach[x]], sums[m - 1, x])
        else:
            variance = sizes.square - sizes.mean**2
            third = sizes.cube - 3 * sizes.mean * sizes.square + 2 * sizes.mean**3
            add_fitted(sums[m], points, m * sizes.mean, m * variance, m * third, _FEW_NODES)
        if sums[m].sum() < tuning.EXACT_TOLERANCE and m * sizes.mean > points[-1]:
            return sums[: m + 1]
    return sums


@inner
def _add_scaled(total: np.ndarray, term: np.ndarray, factor: float) -> None:
    """`total += factor * term`, without a temporary array."""
    for i in range(len(total)):
        total[i] += factor * term[i]


@inner
def _one_more_line(sizes: Sizes, points: np.ndarray) -> np.ndarray:
    """[x, x'] The transition matrix that adds one line to a sum (eq. 7)."""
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
    """[2, count] Evenly spaced standard normal deviates, and their weights."""
    nodes = np.linspace(-tuning.NORMAL_RANGE, tuning.NORMAL_RANGE, count)
    density = np.array([math.exp(-x * x / 2) for x in nodes])  # np.exp varies by processor.
    return np.stack([nodes, density / density.sum()])


_FEW_NODES, MANY_NODES = _normal_nodes(tuning.SUM_NODES), _normal_nodes(tuning.DEMAND_NODES)


@inner
def add_fitted(
    row: np.ndarray, points: np.ndarray, mean: float, var: float, third: float, nodes: np.ndarray
) -> None:
    """Add the shifted gamma distribution with these cumulants (Wilson and Hilferty 1931)."""
    skew = third / var**1.5 if var > 0 else 0.0
    skew = min(max(skew, tuning.LEAST_SKEW), tuning.MOST_SKEW) if abs(skew) > 1e-3 else 1e-3
    shape, first, second = np.empty(nodes.shape[1]), 0.0, 0.0
    for i in range(len(shape)):
        shape[i] = (max(1 + skew * nodes[0, i] / 6 - skew**2 / 36, 0.0) ** 3 - 1) / skew
        first += nodes[1, i] * shape[i]
        second += nodes[1, i] * shape[i] ** 2
    scale, cell = math.sqrt(var / (second - first**2)), 0
    for i in range(len(shape)):
        cell, part = locate(points, max(mean + scale * (shape[i] - first), 0.0), cell)
        if cell + 1 == len(points):
            break
        row[cell] += nodes[1, i] * (1 - part)
        row[cell + 1] += nodes[1, i] * part
