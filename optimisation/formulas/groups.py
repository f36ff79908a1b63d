"""Locals whose orders wait alike at central."""

from typing import NamedTuple

import numpy as np

from optimisation.formulas.batches import spare_days
from optimisation.formulas.central import COUNTED, FLOWING, History, Load
from optimisation.formulas.counts import (
    MOST_LINES,
    lines_reached,
    seen_by_a_line,
)
from optimisation.formulas.demand import flow_of, rate_bias
from optimisation.formulas.inputs import Parts
from optimisation.formulas.sizes import Sizes, size_classes
from optimisation.formulas.waits import (
    answer,
    ask,
    order_cover,
    own_order_relief,
    wait_nodes,
)
from optimisation.jit.kernels import inner
from optimisation.jit.linking import shared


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


@inner
def group_leaders(parts: Parts, part: int, load: Load, quantity: np.ndarray) -> np.ndarray:
    """(L,) The first local of each local's group; -1 for one without demand."""
    leader, index = np.full(len(quantity), -1), parts.size_index[part]
    for local in range(1, len(quantity)):
        if parts.rate[part, local] == 0:
            continue
        leader[local] = load.owner[local] if load.batch[local] else local
        if load.batch[local] or is_flowing(parts, part, load, local):
            continue
        for other in range(1, local):
            alike = index[other] == index[local] and quantity[other] == quantity[local]
            alike &= leader[other] == other and spare_days(parts, other) == spare_days(parts, local)
            if alike and not is_flowing(parts, part, load, other):
                leader[local] = other
                break
    return leader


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
    view, spare = history.view_of[leader], spare_days(parts, leader)
    figures = answer(ask(load, history, 0.0, 0.0, nodes), history, view, cover)
    seen = usual = _node_weights(figures, nodes)
    if spare > 0 or (bias > 0 and load.clock == COUNTED):
        figures = answer(ask(load, history, spare, bias, nodes), history, view, cover)
        seen = _node_weights(figures, nodes)
    return shared(Group(members, sizes, classes, nodes, bias, figures[0], seen, usual))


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
    days, lead = parts.transport_days[local], load.lead
    most = lines_reached(rate, cv2, days, lead.days, lead.chances, 20 * load.tolerance)
    return int(min(most, MOST_LINES)) + 2


@inner
def is_flowing(parts: Parts, part: int, load: Load, local: int) -> bool:
    busy = parts.rate[part, local] * (parts.transport_days[local] + load.lead.mean) > 10
    return (
        load.clock == FLOWING and busy and lines_that_matter(parts, part, load, local) > MOST_LINES
    )
