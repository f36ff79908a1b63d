"""Sizes of lines and orders, and the probability that an inventory position covers one."""

import math
from typing import NamedTuple

import numpy as np

from optimisation.formulas import parameters as tuning
from optimisation.jit.kernels import inner
from optimisation.jit.linking import shared


class Sizes(NamedTuple):
    """A distribution on rising multiples of `unit`, with its first three raw moments."""

    values: np.ndarray
    chances: np.ndarray
    unit: int
    mean: float
    square: float
    cube: float


class Grid(NamedTuple):
    points: np.ndarray
    widths: np.ndarray
    """Of the cell that each point stands for; 0 where demand really falls on the points."""


@inner
def sizes_from(values: np.ndarray, weights: np.ndarray) -> Sizes:
    """Sort the values, merge equal ones and scale their weights to sum to one."""
    merged, chances = np.empty(len(values)), np.empty(len(values))
    count, total = 0, 0.0
    for i in range(len(values)):
        if weights[i] <= 0:
            continue
        at = count
        while at > 0 and merged[at - 1] >= values[i]:
            at -= 1
        if at == count or merged[at] != values[i]:
            for later in range(count, at, -1):
                merged[later], chances[later] = merged[later - 1], chances[later - 1]
            merged[at], chances[at] = values[i], 0.0
            count += 1
        chances[at] += weights[i]
        total += weights[i]
    unit, mean, square, cube = 0, 0.0, 0.0, 0.0
    for i in range(count):
        chances[i] /= total
        unit = math.gcd(unit, int(merged[i]))
        mean += chances[i] * merged[i]
        square += chances[i] * merged[i] ** 2
        cube += chances[i] * merged[i] ** 3
    return shared(Sizes(merged[:count], chances[:count], unit, mean, square, cube))


@inner
def size_classes(sizes: Sizes) -> np.ndarray:
    """The class of each size: orders of one class share a distribution of the wait at central.

    Classes are quantiles of probability x sqrt(size), which lies between weighting by line and by
    unit, and narrow towards the large sizes. A few sizes get a class each, which is exact.
    """
    count = len(sizes.values)
    classes, total, before = np.arange(count), 0.0, 0.0
    if count <= tuning.SIZE_CLASSES:
        return classes
    for i in range(count):
        total += sizes.chances[i] * math.sqrt(sizes.values[i])
    last, number = -1, -1
    for i in range(count):
        weight = sizes.chances[i] * math.sqrt(sizes.values[i]) / total
        quantile = min(
            int((before + weight / 2) ** 2 * tuning.SIZE_CLASSES), tuning.SIZE_CLASSES - 1
        )
        number += quantile != last
        classes[i], last = number, quantile
        before += weight
    return classes


@inner
def by_line_and_unit(sizes: Sizes) -> np.ndarray:
    """[2, size] The share of the lines, and of the units, that each size has."""
    weights = np.empty((2, len(sizes.values)))
    for i in range(len(sizes.values)):
        weights[0, i] = sizes.chances[i]
        weights[1, i] = sizes.chances[i] * sizes.values[i] / sizes.mean
    return weights


@inner
def mean_position(reorder_point: int, quantity: int, unit: int) -> float:
    """Mean inventory position under (R, Q), for sizes that are multiples of `unit` (eq. 5)."""
    return reorder_point + (quantity + math.gcd(quantity, unit)) / 2


@inner
def top_position(levels: np.ndarray) -> float:
    """The highest R + Q among the rows (R, Q) of `levels`."""
    return float(max([levels[row, 0] + levels[row, 1] for row in range(len(levels))]))


@inner
def cover_probability(
    grid: Grid, values: np.ndarray, weights: np.ndarray, levels: np.ndarray, unit: int
) -> np.ndarray:
    """[x, (k, level)] P(position >= x + size), with sizes weighted by `weights[k]` (eq. 6).

    `levels` has a row (R, Q) for each policy. Running sums of the sizes' mass and first moment give
    the mean over the sizes, in one pass along the grid.
    """
    demand, kinds, atoms, count = grid.points, len(weights), len(values), len(levels)
    mass, moment = np.zeros((atoms + 1, kinds)), np.zeros((atoms + 1, kinds))
    for i in range(atoms):
        for k in range(kinds):
            mass[i + 1, k] = mass[i, k] + weights[k, i]
            moment[i + 1, k] = moment[i, k] + weights[k, i] * values[i]
    result = np.zeros((len(demand), kinds * count))
    for level in range(count):
        quantity = levels[level, 1]
        step = math.gcd(quantity, unit)
        if step == quantity:
            step = quantity = unit
        middle = (levels[level, 0] + levels[level, 1]) // step * step + step - quantity / 2
        high, low, width, span, per_unit = atoms, atoms, 0.0, float(quantity), 1 / quantity
        for x in range(len(demand)):
            if (
                grid.widths[x] != width
            ):  # It seldom changes, and the root and the division are slow.
                width = grid.widths[x]
                span = math.sqrt(float(quantity) ** 2 + width**2)
                per_unit = 1 / span
            top = middle + span / 2 - demand[x]
            if top <= 0:
                break
            while high > 0 and values[high - 1] >= top:
                high -= 1
            while low > 0 and values[low - 1] > top - span:
                low -= 1
            for k in range(kinds):
                partly = top * (mass[high, k] - mass[low, k]) - (moment[high, k] - moment[low, k])
                result[x, k * count + level] = mass[low, k] + (high > low) * partly * per_unit
    return result
