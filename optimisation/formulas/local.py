"""Service and stock at a local, for each of its levels and each central level.

A line is served once the replenishment for one earlier line has come in: the line at which demand,
summed backwards from this one, first exceeds the position. That critical line's order waits at
central according to its size, but regardless of the demand after it. So with i lines covered, a
line is missed exactly when i or more lines arrive in the transport time plus that wait.
"""

from typing import NamedTuple

import numpy as np

from optimisation.formulas.central import COUNTED, Load
from optimisation.formulas.compound import counted_grid, line_sums
from optimisation.formulas.counts import (
    at_least,
    excess_over,
    seen_by_a_line,
    thinned_counts,
    timed_counts,
)
from optimisation.formulas.demand import with_bias
from optimisation.formulas.fast_movers import flowing_tables
from optimisation.formulas.groups import Group, is_flowing, lines_that_matter
from optimisation.formulas.inputs import EXACT, GRAVES, ON_HAND, UNITS_MISSED, Parts
from optimisation.formulas.sizes import covered, mean_position
from optimisation.jit.kernels import inner
from optimisation.jit.linking import shared
from optimisation.jit.matrix_product import product


class Critical(NamedTuple):
    """[level, (i, class)] The chance that i lines are covered and the next is of this class."""

    by_line: np.ndarray
    by_unit: np.ndarray


@inner
def critical_lines(
    parts: Parts, part: int, load: Load, group: Group, levels: np.ndarray
) -> Critical:
    sizes, kinds, count = group.sizes, group.classes[-1] + 1, len(levels)
    most, lines, cv2, top = 2, 0.0, np.inf, 0.0
    for local in range(len(parts.transport_days)):
        if group.members[local]:
            if is_flowing(parts, part, load, local):
                return shared(Critical(np.zeros((count, 0)), np.zeros((count, 0))))
            most = max(most, lines_that_matter(parts, part, load, local))
            days = parts.transport_days[local] + load.lead.mean
            lines = max(lines, parts.rate[part, local] * days)
            cv2 = min(cv2, parts.rate_cv2[part, local])
    for level in range(count):
        top = max(top, levels[level, 0] + levels[level, 1])
    grid = counted_grid(sizes, lines, cv2, top)
    weights = np.zeros((2 * kinds, len(sizes.values)))
    for i in range(len(sizes.values)):
        weights[group.classes[i], i] = sizes.chances[i]
        weights[kinds + group.classes[i], i] = sizes.chances[i] * sizes.values[i] / sizes.mean
    cover = covered(grid.points, grid.blur, sizes.values, weights[:kinds], levels, sizes.unit)
    own = covered(grid.points[:1], grid.blur, sizes.values, weights[kinds:], levels, sizes.unit)
    sums = line_sums(sizes, grid.points, most)
    by_line = product(sums, cover)
    for i in range(1, len(sums)):  # Each of i lines has, on average, an i-th of their sum.
        for x in range(len(grid.points)):
            sums[i, x] *= grid.points[x] / (i * sizes.mean)
    by_unit = product(sums, cover)
    for column in range(kinds * count):
        by_unit[0, column] = own[0, column]
    shares = np.zeros(2 * kinds)
    for k in range(2 * kinds):
        shares[k] = weights[k].sum()
    return shared(
        Critical(
            _first_uncovered(by_line, shares[:kinds], shares[:kinds]),
            _first_uncovered(by_unit, shares[kinds:], shares[:kinds]),
        )
    )


@inner
def _first_uncovered(cover: np.ndarray, own_shares: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """From the chance that i lines and one of class k are covered, that only the i lines are."""
    kinds = len(shares)
    count = cover.shape[1] // kinds
    result = np.empty((count, len(cover) * kinds))
    for level in range(count):
        before = 1.0
        for i in range(len(cover)):
            now = 0.0
            for k in range(kinds):
                share = shares[k] if i else own_shares[k]
                result[level, i * kinds + k] = share * before - cover[i, k * count + level]
                now += cover[i, k * count + level]
            before = now
    return result


@inner
def _in_transit(
    parts: Parts, part: int, load: Load, group: Group, local: int, seen: bool, size: int
) -> np.ndarray:
    """[i, (class, central level)] For N lines in the transport time and the wait together:
    P(N >= i) as a line finds it, less the window, if `seen`; else E(N - i)+ over all time.
    """
    rate, cv2 = parts.rate[part, local], parts.rate_cv2[part, local]
    days, weights, nodes = parts.transport_days[local], group.usual, group.nodes
    if seen:
        rate, cv2 = seen_by_a_line(rate, cv2)
        days, weights = max(days - parts.window_days[local], 0.0), group.seen
    whole = with_bias(load.lines, group.bias if seen else 0.0)
    tick_days = 1 / max(whole[0], rate) if load.clock == COUNTED else 1.0
    if parts.method == EXACT:
        times, variances = days + nodes * tick_days, np.zeros(len(nodes))
    else:
        times, variances = _two_moments(weights, nodes, days, tick_days, load.clock == COUNTED)
        if parts.method != GRAVES:
            variances[:] = 0.0
    if parts.method == EXACT and load.clock == COUNTED:
        counts = thinned_counts(rate, cv2, days, whole, nodes, size)
    else:
        counts = timed_counts(rate, cv2, times, variances, size)
    table = at_least(counts) if seen else excess_over(counts, rate * times)
    if parts.method == EXACT:
        table = product(table, weights)
    if seen and days == 0:  # A line's own replenishment then comes in time, unless it is held up.
        for column in range(table.shape[1]):
            table[0, column] = group.blocked[column]
    return table


@inner
def _two_moments(
    weights: np.ndarray, nodes: np.ndarray, days: float, tick_days: float, counted: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of transport plus wait: Graves (1985) keeps both, METRIC the mean."""
    means, variances = np.empty(weights.shape[1]), np.empty(weights.shape[1])
    for column in range(len(means)):
        first, second = 0.0, 0.0
        for node in range(len(nodes)):
            first += weights[node, column] * nodes[node]
            second += weights[node, column] * nodes[node] * (nodes[node] - counted)
        means[column] = days + max(first, 0.0) * tick_days
        variances[column] = max(second - first**2, 0.0) * tick_days**2
    return means, variances


@inner
def _most_covered(critical: Critical, levels: np.ndarray, kinds: int) -> int:
    """One more than the number of lines that the highest level can cover."""
    highest, column, left = 0, 0, 1.0
    for level in range(len(levels)):
        highest = level if levels[level, 0] > levels[highest, 0] else highest
    while column < critical.by_line.shape[1] and (column % kinds or left > 1e-11):
        left -= critical.by_line[highest, column]
        column += 1
    return column // kinds


@inner
def local_tables(
    parts: Parts,
    part: int,
    load: Load,
    group: Group,
    critical: Critical,
    local: int,
    levels: np.ndarray,
    figures: np.ndarray,
) -> list[np.ndarray]:
    """[level, central level] Each of the `figures`, for the first of the group's levels."""
    kinds, sizes, count = group.classes[-1] + 1, group.sizes, len(levels)
    if critical.by_line.shape[1] == 0:
        return flowing_tables(parts, part, group, local, levels, figures)
    size = min(lines_that_matter(parts, part, load, local), _most_covered(critical, levels, kinds))
    shape = (size * kinds, group.usual.shape[1] // kinds)
    late = _in_transit(parts, part, load, group, local, True, size).reshape(shape)
    queue = _in_transit(parts, part, load, group, local, False, size).reshape(shape)
    tables = []
    for figure in figures:
        per_unit = figure in (UNITS_MISSED, ON_HAND)
        chances = critical.by_unit if per_unit else critical.by_line
        table = product(chances[:count], late if figure <= UNITS_MISSED else queue)
        if figure == ON_HAND:  # Position, less what is on order, plus what is owed to lines.
            on_order = np.zeros(shape[1])
            for i in range(len(sizes.values)):
                for column in range(shape[1]):
                    units = sizes.chances[i] * sizes.values[i]
                    on_order[column] += units * queue[group.classes[i], column]
            for level in range(count):
                position = mean_position(levels[level, 0], levels[level, 1], sizes.unit)
                for column in range(shape[1]):
                    held = position - on_order[column] + sizes.mean * table[level, column]
                    table[level, column] = min(max(held, 0.0), position)
        else:
            scale = 1.0 if figure <= UNITS_MISSED else 1 / parts.rate[part, local]
            most = 1.0 if figure <= UNITS_MISSED else np.inf
            for level in range(count):
                for column in range(shape[1]):
                    table[level, column] = min(max(table[level, column] * scale, 0.0), most)
        tables.append(table)
    return tables
