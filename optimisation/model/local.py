"""Service and stock at a local, for each of its levels and each central level.

A line is served once the replenishment for one earlier line has come in: the line at which demand,
summed backwards from this one, first exceeds the position. That critical line's order waits at
central according to its size, but regardless of the demand after it. So with i lines covered, a
line is missed exactly when i or more lines arrive in the transport time plus that wait.
"""

import math
from typing import NamedTuple

import numpy as np

from optimisation.compiled import inner
from optimisation.model.central import COUNTED, FLOWING, History, Load
from optimisation.model.counts import (
    MOST_LINES,
    at_least,
    count_limit,
    excess_over,
    seen_by_a_line,
    thinned_counts,
    timed_counts,
)
from optimisation.model.demand import Flow, flow_of, rate_bias, with_bias
from optimisation.model.inputs import EXACT, GRAVES, LINES_MISSED, ON_HAND, UNITS_MISSED, Parts
from optimisation.model.products import product
from optimisation.model.sizes import Sizes, covered, mean_position, size_classes
from optimisation.model.sums import counted_grid, even_grid, line_sums
from optimisation.model.timed import fitted_demand
from optimisation.model.waits import (
    answer,
    ask,
    left_over,
    order_cover,
    own_order_relief,
    wait_nodes,
)


class Group(NamedTuple):
    """Locals that differ only in rate and transport time, and so share most of the work.

    `seen` and `usual` are [node, (class, central level)]: the distribution of an order's wait as a
    line finds it, past any window, and over all time.
    """

    members: np.ndarray
    sizes: Sizes
    classes: np.ndarray
    nodes: np.ndarray
    bias: float
    blocked: np.ndarray
    seen: np.ndarray
    usual: np.ndarray


class Critical(NamedTuple):
    """[level, (i, class)] The chance that i lines are covered and the next is of this class."""

    by_line: np.ndarray
    by_unit: np.ndarray


@inner
def group_leaders(parts: Parts, part: int, load: Load, quantity: np.ndarray) -> np.ndarray:
    """(L,) The first local of each local's group; -1 for one without demand."""
    leader, index = np.full(len(quantity), -1), parts.size_index[part]
    for local in range(1, len(quantity)):
        if parts.rate[part, local] == 0:
            continue
        leader[local] = local
        for other in range(1, local if load.clock != FLOWING and not load.batch[local] else 0):
            alike = index[other] == index[local] and quantity[other] == quantity[local]
            if alike and leader[other] == other and _spare(parts, other) == _spare(parts, local):
                leader[local] = other
                break
    return leader


@inner
def _spare(parts: Parts, local: int) -> float:
    """The part of a local's window that transport does not use up."""
    return max(parts.window_days[local] - parts.transport_days[local], 0.0)


@inner
def group_of(
    parts: Parts,
    part: int,
    load: Load,
    history: History,
    leaders: np.ndarray,
    leader: int,
    levels: np.ndarray,
) -> Group:
    members, share = np.zeros(parts.rate.shape[1], np.bool_), 0.0
    for local in range(len(leaders)):
        members[local] = leaders[local] == leader
        if members[local]:
            share = max(share, parts.rate[part, local] / load.lines.rate)
    sizes = flow_of(parts, part, leader).sizes
    classes = size_classes(sizes)
    values, weights = _orders_by_class(sizes, classes, load.batch[leader])
    values -= own_order_relief(parts, part, load, leader)
    cover = order_cover(load, history, values, weights, levels)
    nodes, bias = wait_nodes(load, share), rate_bias(parts, part, members)
    view, spare = history.view_of[leader], _spare(parts, leader)
    figures = answer(ask(load, history, 0.0, 0.0, nodes), history, view, cover)
    seen = usual = _node_weights(figures, nodes)
    if spare > 0 or (bias > 0 and load.clock == COUNTED):
        figures = answer(ask(load, history, spare, bias, nodes), history, view, cover)
        seen = _node_weights(figures, nodes)
    return Group(members, sizes, classes, nodes, bias, figures[0], seen, usual)


@inner
def _orders_by_class(
    sizes: Sizes, classes: np.ndarray, batch: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sizes, and [class, size] the size of the order that a unit of each class travels in."""
    values, count = np.empty(2 * len(classes)), 0
    weights, totals = np.zeros((classes[-1] + 1, len(values))), np.zeros(classes[-1] + 1)
    for i in range(len(classes)):
        size = sizes.values[i]
        fewer = size // batch * batch if batch else size
        more = (size - fewer) / batch if batch else 0.0
        for order, chance in ((fewer, 1 - more), (fewer + batch, more)):
            if order * chance > 0:
                at = count
                while at > 0 and values[at - 1] >= order:
                    at -= 1
                values[at], count = order, max(count, at + 1)
                weights[classes[i], at] += sizes.chances[i] * chance * order
                totals[classes[i]] += sizes.chances[i] * chance * order
    for k in range(len(weights)):
        for i in range(count):
            weights[k, i] /= totals[k]
    return values[:count], weights


@inner
def _node_weights(figures: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """The distribution on the nodes that has the mean excess `figures[1 + n]` over each."""
    weights, above = np.empty((len(nodes), figures.shape[1])), np.ones(figures.shape[1])
    for node in range(len(nodes)):
        last = node + 1 == len(nodes)
        scale = 0.0 if last else 1 / (nodes[node + 1] - nodes[node])
        here, there = figures[node + 1], figures[node + 1 if last else node + 2]
        for column in range(len(above)):
            beyond = (here[column] - there[column]) * scale
            weights[node, column] = above[column] - beyond
            above[column] = beyond
    return weights


@inner
def lines_that_matter(parts: Parts, part: int, load: Load, local: int) -> int:
    """More lines than this are hardly ever on order at the local."""
    rate, cv2 = seen_by_a_line(parts.rate[part, local], parts.rate_cv2[part, local])
    days = parts.transport_days[local] + load.lead.days[-1]
    return count_limit(rate * days, cv2, 10 * load.tolerance) + 1


@inner
def is_flowing(parts: Parts, part: int, load: Load, local: int) -> bool:
    busy = parts.rate[part, local] * (parts.transport_days[local] + load.lead.mean) > 10
    return (
        load.clock == FLOWING and busy and lines_that_matter(parts, part, load, local) > MOST_LINES
    )


@inner
def critical_lines(
    parts: Parts, part: int, load: Load, group: Group, levels: np.ndarray
) -> Critical:
    sizes, kinds, count = group.sizes, group.classes[-1] + 1, len(levels)
    most, lines, cv2, top = 2, 0.0, np.inf, 0.0
    for local in range(len(parts.transport_days)):
        if group.members[local]:
            if is_flowing(parts, part, load, local):
                return Critical(np.zeros((count, 0)), np.zeros((count, 0)))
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
    return Critical(
        _first_uncovered(by_line, shares[:kinds], shares[:kinds]),
        _first_uncovered(by_unit, shares[kinds:], shares[:kinds]),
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
        return _flowing_tables(parts, part, group, local, levels, figures)
    size = 1
    for level in range(count):
        if levels[level, 0] + levels[level, 1] > 0:
            size = min(
                lines_that_matter(parts, part, load, local), critical.by_line.shape[1] // kinds
            )
            break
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


@inner
def _flowing_tables(
    parts: Parts, part: int, group: Group, local: int, levels: np.ndarray, figures: np.ndarray
) -> list[np.ndarray]:
    """As `local_tables`, for a local with too many lines to count. Sizes hardly matter there."""
    own, kinds = flow_of(parts, part, local), group.classes[-1] + 1
    sizes, transport, count = own.sizes, parts.transport_days[local], len(levels)
    flow, width, top = own.rate * sizes.mean, group.usual.shape[1] // kinds, 0.0
    for level in range(count):
        top = max(top, levels[level, 0] + levels[level, 1])
    deviation = math.sqrt(own.rate * transport * sizes.square + (flow * transport) ** 2 * own.cv2)
    grid = even_grid(flow * transport, deviation, sizes.unit, top)
    tables = []
    for figure in figures:
        seen = figure <= UNITS_MISSED
        days = max(transport - parts.window_days[local], 0.0) if seen else transport
        by_node = _flowing_figure(own, days + group.nodes, grid.points, grid.blur, levels, figure)
        mixed = product(by_node, group.seen if seen else group.usual)
        table = np.zeros((count, width))
        for i in range(len(sizes.values)):
            share = sizes.chances[i] * sizes.values[i] / sizes.mean
            for level in range(count):
                for column in range(width):
                    value = max(mixed[level, group.classes[i] * width + column], 0.0)
                    table[level, column] += share * value
        tables.append(table)
    return tables


@inner
def _flowing_figure(
    own: Flow,
    days: np.ndarray,
    points: np.ndarray,
    blur: np.ndarray,
    levels: np.ndarray,
    figure: int,
) -> np.ndarray:
    """[level, node] One figure for each replenishment time."""
    sizes, seen = own.sizes, figure <= UNITS_MISSED
    rate, cv2 = seen_by_a_line(own.rate, own.cv2) if seen else (own.rate, own.cv2)
    demand = fitted_demand(rate, cv2, own, days, np.zeros(len(days)), points)
    weights = sizes.chances.copy()
    if figure != LINES_MISSED:
        for i in range(len(weights)):
            weights[i] *= sizes.values[i] / sizes.mean
    if seen:
        shelf = covered(points, blur, sizes.values, weights.reshape((1, -1)), levels, sizes.unit)
    else:
        shelf = left_over(points, levels, sizes.unit, sizes.mean, sizes.square)
    served, result = product(demand, shelf), np.empty((len(levels), len(days)))
    for level in range(len(levels)):
        position = mean_position(levels[level, 0], levels[level, 1], sizes.unit)
        set_aside = min((sizes.square / sizes.mean - sizes.unit) / 2, position)
        for node in range(len(days)):
            held = max(served[node, level] + set_aside, 0.0)
            if seen:
                result[level, node] = 1 - served[node, level] if days[node] > 0 else 0.0
            elif figure == ON_HAND:
                result[level, node] = held
            else:
                result[level, node] = days[node] + (held - position) / (rate * sizes.mean)
    return result
