"""How long an order waits at central, for each central level.

An order is held up if the demand of the last M ticks, with the order itself, first exceeds the
position, and those ticks lie within a lead time. It then waits for the rest of the lead time. The
lead time is conditioned on (Raesen 2009, eq. 5.4), and a window shortens it (eq. 5.6).
"""

import math
from typing import NamedTuple

import numpy as np

from optimisation.formulas.central import COUNTED, FLOWING, History, Load, finest_days
from optimisation.formulas.compound import locate
from optimisation.formulas.counts import add_counts
from optimisation.formulas.demand import (
    channels_between,
    flow_of,
    has_demand,
    orders_of,
    rate_bias,
    with_bias,
)
from optimisation.formulas.inputs import Parts
from optimisation.formulas.sizes import by_line_and_unit, covered, mean_position
from optimisation.formulas.time_grid import time_nodes
from optimisation.jit.kernels import inner
from optimisation.jit.matrix_product import product


class Question(NamedTuple):
    """Figures of the wait that are linear in the chance of cover at each tick.

    Row 0 is the chance of a wait beyond the window. Row 1 + n is the mean excess of that wait, in
    ticks, over node n. Each is `worst[row]` less the product of `weights[row]` and the cover.
    """

    worst: np.ndarray
    weights: np.ndarray


@inner
def ask(load: Load, history: History, window: float, bias: float, nodes: np.ndarray) -> Question:
    """The question for an order that finds the rate higher by `bias`."""
    worst = np.zeros(len(nodes) + 1)
    weights = np.zeros((len(worst), history.demand.shape[1]))
    if load.clock == COUNTED:
        _ask_in_lines(load, window, bias, nodes, Question(worst, weights))
    else:
        _ask_in_days(load, history.times, window, nodes, Question(worst, weights))
    return Question(worst, weights)


@inner
def _ask_in_lines(load: Load, window: float, bias: float, nodes: np.ndarray, out: Question) -> None:
    rate, cv2 = with_bias(load.lines, bias)
    size, ticks = load.most_lines, out.weights.shape[1]
    chances, above, excess = np.zeros(size), np.empty(size), 0.0
    for i in range(len(load.lead.days)):
        days = load.lead.days[i] - window
        if days > 0:
            add_counts(chances, rate * days, cv2, load.lead.chances[i])
            out.worst[0] += load.lead.chances[i]
            excess += load.lead.chances[i] * rate * days
    left = out.worst[0]
    for n in range(size):
        left -= chances[n]
        above[n] = max(left, 0.0)
    if rate * load.lead.mean < 1e-3:  # Subtraction has lost the digits that matter.
        above[size - 1] = 0.0
        for n in range(size - 2, -1, -1):
            above[n] = above[n + 1] + chances[n + 1]
    for m in range(ticks):
        out.weights[0, m] = chances[m]
    passed = 0
    for node in range(len(nodes)):
        while passed < min(nodes[node], size):
            excess -= above[passed]
            passed += 1
        out.worst[node + 1] = max(excess, 0.0)
        for m in range(min(ticks, size - passed)):
            out.weights[node + 1, m] = above[m + passed]


@inner
def _ask_in_days(
    load: Load, times: np.ndarray, window: float, nodes: np.ndarray, out: Question
) -> None:
    """The cover is taken as linear between the times."""
    for row in range(len(out.worst)):
        start, cell = window + (nodes[row - 1] if row else 0.0), 0
        whole_cells, weights = np.zeros(len(times)), out.weights[row]
        for i in range(len(load.lead.days)):
            days, chance = load.lead.days[i] - start, load.lead.chances[i]
            if days <= 0:
                continue
            cell, part = locate(times, days, cell)
            if row == 0:
                out.worst[0] += chance
                weights[cell] += chance * (1 - part)
                weights[cell + 1] += chance * part
            else:
                out.worst[row] += chance * days
                whole_cells[cell] += chance
                weights[cell] += chance * (days - times[cell]) * (1 - part / 2)
                weights[cell + 1] += chance * (days - times[cell]) * part / 2
        for cell in range(len(times) - 1, 0, -1):
            whole_cells[cell - 1] += whole_cells[cell]
            weights[cell - 1] += whole_cells[cell] * (times[cell] - times[cell - 1]) / 2
            weights[cell] += whole_cells[cell] * (times[cell] - times[cell - 1]) / 2


@inner
def answer(question: Question, history: History, view: int, cover: np.ndarray) -> np.ndarray:
    """[row, (k, level)] The question's figures, given `cover[x, (k, level)]`."""
    figures = product(product(question.weights, history.demand[view]), cover)
    for row in range(len(figures)):
        worst = question.worst[row]
        for column in range(figures.shape[1]):
            figures[row, column] = max(worst - figures[row, column], 0.0)
    return figures


@inner
def ticks_per_day(load: Load, bias: float) -> float:
    return load.lines.rate + bias if load.clock == COUNTED else 1.0


@inner
def wait_nodes(load: Load, share: float) -> np.ndarray:
    """The waits, in ticks, at which a local with this share of the lines is worked out."""
    if load.clock != COUNTED:
        return time_nodes(load.lead, 0.0, 0.0, min(finest_days(load) / 2, load.lead.mean / 40))
    lines = load.lines.rate * load.lead.mean
    plain = load.tolerance < 1e-9 and load.most_lines < 512
    nodes = [0.0]
    while nodes[-1] < load.most_lines:
        now = nodes[-1]
        step = max(math.sqrt(0.1 * now / share), (now - lines) / 6)
        nodes.append(now + (1.0 if plain else max(1.0, min(step, now / 3) // 1)))
    return np.array(nodes)


@inner
def order_cover(
    load: Load, history: History, values: np.ndarray, weights: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    grid = history.grid
    return covered(grid.points, grid.blur, values, weights, levels, load.orders.sizes.unit)


@inner
def served_figures(
    parts: Parts,
    part: int,
    load: Load,
    history: History,
    chosen: np.ndarray,
    levels: np.ndarray,
    window: float,
) -> np.ndarray:
    """[4, level] For the chosen channels' orders on central: the share of orders missed, the share
    of units missed, the mean wait, and the mean number of units that wait.
    """
    figures, count = np.zeros((4, len(levels))), len(levels)
    all_orders, all_units = 1e-300, 1e-300
    for source in range(len(chosen)):  # First the lines, then the batches of each view.
        if load.owner[source] != source:
            continue
        members = np.zeros(len(chosen), np.bool_)
        for channel in range(len(chosen)):
            members[channel] = chosen[channel] and load.owner[channel] == source
        if not has_demand(parts, part, members):
            continue
        orders = orders_of(parts, part, members, load.batch)
        values = orders.sizes.values - own_order_relief(parts, part, load, source)
        cover = order_cover(load, history, values, by_line_and_unit(orders.sizes), levels)
        bias, view, none = rate_bias(parts, part, members), history.view_of[source], np.zeros(1)
        missed = waited = answer(ask(load, history, 0.0, 0.0, none), history, view, cover)
        if window > 0 or (bias > 0 and load.clock == COUNTED):
            missed = answer(ask(load, history, window, bias, none), history, view, cover)
        units = orders.rate * orders.sizes.mean
        for level in range(count):
            figures[0, level] += orders.rate * missed[0, level]
            figures[1, level] += units * missed[0, count + level]
            figures[2, level] += orders.rate * waited[1, level] / ticks_per_day(load, 0.0)
            figures[3, level] += units * waited[1, count + level] / ticks_per_day(load, 0.0)
        all_orders += orders.rate
        all_units += units
    for level in range(count):
        figures[0, level] /= all_orders
        figures[1, level] /= all_units
        figures[2, level] /= all_orders
    return figures


@inner
def own_order_relief(parts: Parts, part: int, load: Load, local: int) -> float:
    """How much less than usual a batching local has ordered just before it orders.

    A flow has one view for all, so this is taken off the order itself.
    """
    if load.clock != FLOWING or not load.batch[local]:
        return 0.0
    own = flow_of(parts, part, local)
    relief = max(load.batch[local] - own.sizes.square / own.sizes.mean, 0.0) / 2
    return min(relief, own.rate * load.lead.mean * own.sizes.mean)


@inner
def left_over(
    points: np.ndarray, levels: np.ndarray, unit: int, mean_size: float, square: float
) -> np.ndarray:
    """[x, level] Mean stock on the shelf after a smooth demand, with what a waiting line holds."""
    shelf = np.empty((len(points), len(levels)))
    for level in range(len(levels)):
        middle, span = mean_position(levels[level, 0], levels[level, 1], unit), levels[level, 1]
        set_aside = min(max(square / mean_size - unit, 0.0) / 2, middle)
        for x in range(len(points)):
            top = max(middle + span / 2 - points[x], 0.0)
            positive = top - span / 2 if top >= span else top**2 / (2 * span)
            shelf[x, level] = positive - set_aside * min(top / span, 1.0)
    return shelf


@inner
def central_figures(
    parts: Parts, part: int, load: Load, history: History, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[channel, 3, level] Service of central's own channel and then its streams; and on hand."""
    channels, sites = parts.rate.shape[1], len(parts.transport_days)
    everyone = channels_between(parts, 0, channels)
    whole = served_figures(parts, part, load, history, everyone, levels, parts.window_days[0])
    service = np.zeros((1 + channels - sites, 3, len(levels)))
    for i in range(len(service)):
        start = sites + i - 1 if i else 0
        pooled = i == 0 and (parts.pooled or parts.rate[part, 0] == 0)
        chosen = channels_between(parts, start, sites if pooled else start + 1)
        others = np.logical_not(chosen)
        figures = whole
        if has_demand(parts, part, others):
            figures = served_figures(
                parts, part, load, history, chosen, levels, parts.window_days[0]
            )
        for figure in range(3):
            for level in range(len(levels)):
                service[i, figure, level] = figures[figure, level]
    on_hand, sizes = np.empty(len(levels)), load.orders.sizes
    for level in range(len(levels)):
        position = mean_position(levels[level, 0], levels[level, 1], sizes.unit)
        on_hand[level] = position - load.mean + whole[3, level]
    if load.clock == FLOWING:  # The difference above is too rough when the pipeline is huge.
        question = ask(load, history, 0.0, 0.0, np.zeros(0))
        shelf = left_over(history.grid.points, levels, sizes.unit, sizes.mean, sizes.square)
        held = product(product(question.weights, history.demand[1]), shelf)
        for level in range(len(levels)):
            position = mean_position(levels[level, 0], levels[level, 1], sizes.unit)
            set_aside = min((sizes.square / sizes.mean - sizes.unit) / 2, position)
            late = question.worst[0]
            on_hand[level] = held[0, level] + late * set_aside + (1 - late) * position
    for level in range(len(levels)):
        stocked = levels[level, 0] + levels[level, 1] > 0
        on_hand[level] = max(on_hand[level], 0.0) if stocked else 0.0
    return service, on_hand
