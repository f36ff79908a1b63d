"""Central's demand by the time passed, when locals order in batches (Axsäter 2000).

A batching local has a view of its own: just before it orders, it has ordered less than usual. Where
many locals batch, each is a small part of the demand, and those that are alike share a view.
"""

import math

import numpy as np

from optimisation.formulas.compound import counted_grid, line_sums, locate
from optimisation.formulas.counts import MOST_LINES, add_counts, count_limit, seen_by_a_line
from optimisation.formulas.demand import Flow, flow_of, has_demand, orders_of
from optimisation.formulas.inputs import Parts
from optimisation.formulas.time_grid import TOLERANCE, counted_demand, regrid
from optimisation.jit.kernels import inner
from optimisation.jit.matrix_product import product

# From so many batching locals, those within this factor of each other's rate share a view.
_MANY_LOCALS, _LIKE_RATE = 6, 1.5
_MOST_BATCHES = 400


@inner
def spare_days(parts: Parts, local: int) -> float:
    """The part of a local's window that transport does not use up."""
    return max(parts.window_days[local] - parts.transport_days[local], 0.0)


@inner
def view_owners(parts: Parts, part: int, batch: np.ndarray, sharing: bool) -> np.ndarray:
    """(C,) The local whose view each batching local takes; 0 for a channel of single lines."""
    owner, index = np.zeros(len(batch), np.int64), parts.size_index[part]
    seen, batching = np.zeros(len(batch)), 0
    for local in range(len(batch)):
        seen[local] = seen_by_a_line(parts.rate[part, local], parts.rate_cv2[part, local])[0]
        batching += batch[local] > 0
    for local in range(len(batch)):
        owner[local] = local if batch[local] else 0
        if not (sharing and batch[local] and batching >= _MANY_LOCALS):
            continue
        for other in range(1, local):
            alike = owner[other] == other and batch[other] == batch[local]
            alike &= index[other] == index[local]
            alike &= spare_days(parts, other) == spare_days(parts, local)
            if alike and 1 / _LIKE_RATE < seen[other] / seen[local] < _LIKE_RATE:
                owner[local] = other
                break
    return owner


@inner
def batched_demand(
    parts: Parts,
    part: int,
    batch: np.ndarray,
    owner: np.ndarray,
    points: np.ndarray,
    times: np.ndarray,
    view: np.ndarray,
) -> np.ndarray:
    """[view, time, x] The demand before an order, with each channel's number put in `view`.

    A view has all other locals' batches as they come at a random moment. Halving the owners again
    and again builds all those sums in n log n steps.
    """
    owners = [local for local in range(1, len(view)) if owner[local] == local]
    sizes, usual, seen = [batch[local] for local in owners], [], []
    for number, local in enumerate(owners):
        at_random, at_order = _batches_of(parts, part, batch, owner, local, times, points[-1])
        usual.append(at_random)
        seen.append(at_order)
        for channel in range(len(view)):
            view[channel] = number + 1 if owner[channel] == local else view[channel]
    demand = np.empty((len(owners) + 1, len(times), len(points)))
    state = _single_lines(parts, part, batch, points, times, True)
    _put_view(_with_each(state, points, sizes, usual, 0, len(sizes)), demand[0])
    spans = [(0, len(sizes), _single_lines(parts, part, batch, points, times, False))]
    while spans:
        start, end, state = spans.pop()  # `state` has the batches of all outside this span.
        if end - start == 1:
            _put_view(_with_batches(state, points, sizes[start], seen[start]), demand[start + 1])
            continue
        middle = (start + end) // 2
        spans.append((start, middle, _with_each(state, points, sizes, usual, middle, end)))
        spans.append((middle, end, _with_each(state, points, sizes, usual, start, middle)))
    return demand


@inner
def _batches_of(
    parts: Parts,
    part: int,
    batch: np.ndarray,
    owner: np.ndarray,
    local: int,
    times: np.ndarray,
    top: float,
) -> tuple[np.ndarray, np.ndarray]:
    """[b, time] The chance that the locals with this one's view order b batches together: up to a
    random moment, and up to one of its own orders.
    """
    own, size, most = flow_of(parts, part, local), batch[local], 1
    for other in range(local, len(owner)):
        if owner[other] == local:
            rate, cv2 = seen_by_a_line(parts.rate[part, other], parts.rate_cv2[part, other])
            most = max(most, min(count_limit(rate * times[-1], cv2, TOLERANCE), MOST_LINES) + 1)
    rate, cv2 = seen_by_a_line(own.rate, own.cv2)
    points = counted_grid(own.sizes, rate * times[-1], cv2, top + 2 * size).points
    sums = line_sums(own.sizes, points, most)
    by_lines = _batches_by_lines(own, size, False, points, sums)
    usual = _in_time(own.rate, own.cv2, times, by_lines)
    seen = _in_time(rate, cv2, times, _batches_by_lines(own, size, True, points, sums))
    for other in range(local + 1, len(owner)):
        if owner[other] == local:
            more = _in_time(parts.rate[part, other], parts.rate_cv2[part, other], times, by_lines)
            usual = _together(usual, more, by_lines.shape[1])
            seen = _together(seen, more, by_lines.shape[1])
    return usual, seen


@inner
def _batches_by_lines(
    flow: Flow, batch: int, seen: bool, points: np.ndarray, sums: np.ndarray
) -> np.ndarray:
    """[m, b] The chance that m lines set off b batches, from `sums[m, x]` of their units.

    The position is uniform at a random moment. With `seen`, the lines end at one of the local's
    own orders, so the position is known to end within one line of the reorder point.
    """
    step = math.gcd(batch, flow.sizes.unit)
    chances = np.zeros((len(sums), int(min(points[-1] / batch, _MOST_BATCHES)) + 2))
    for x in range(len(points)):
        fewer = int(points[x] / batch)
        if fewer + 1 >= chances.shape[1]:
            break
        rest = points[x] - fewer * batch
        more = rest / batch
        if seen:
            setting_off, beyond, on_lattice = 0.0, 0.0, int(rest) // step * step
            for i in range(len(flow.sizes.values)):
                reach = min(flow.sizes.values[i], batch)
                setting_off += flow.sizes.chances[i] * reach
                beyond += flow.sizes.chances[i] * max(reach - batch + on_lattice, 0.0)
            more = beyond / setting_off
        for lines in range(len(sums)):
            chances[lines, fewer] += sums[lines, x] * (1 - more)
            chances[lines, fewer + 1] += sums[lines, x] * more
    return chances


@inner
def _in_time(rate: float, cv2: float, days: np.ndarray, by_lines: np.ndarray) -> np.ndarray:
    """[b, time] The chance of b batches in each time, without the counts that hardly occur."""
    counts = np.zeros((len(days), len(by_lines)))
    for node in range(len(days)):
        add_counts(counts[node], rate * days[node], cv2, 1.0)
    by_time, used = product(counts, by_lines), 1
    chances = np.empty((by_time.shape[1], len(days)))
    for count in range(len(chances)):
        for node in range(len(days)):
            chances[count, node] = by_time[node, count]
            used = count + 1 if by_time[node, count] > 1e-8 else used
    return chances[:used]


@inner
def _together(first: np.ndarray, second: np.ndarray, most: int) -> np.ndarray:
    """[b, time] The sum of two numbers of batches, as far as it is under `most`."""
    total = np.zeros((min(len(first) + len(second) - 1, most), first.shape[1]))
    for i in range(len(first)):
        for j in range(min(len(second), len(total) - i)):
            for node in range(first.shape[1]):
                total[i + j, node] += first[i, node] * second[j, node]
    return total


@inner
def _single_lines(
    parts: Parts, part: int, batch: np.ndarray, points: np.ndarray, times: np.ndarray, seen: bool
) -> np.ndarray:
    """[x, time] The lines that reach central one by one; as one of them finds them if `seen`."""
    single = np.zeros(len(batch), np.bool_)
    for channel in range(len(single)):
        single[channel] = batch[channel] == 0
    source, rows = np.zeros(1), np.ones((len(times), 1))
    if has_demand(parts, part, single):
        others = orders_of(parts, part, single, batch)
        source, rows = counted_demand(others, seen, times, points[-1])
    state = np.zeros((len(points), len(times)))
    regrid(source, rows, points, state)
    return state


@inner
def _with_each(
    state: np.ndarray,
    points: np.ndarray,
    sizes: list[int],
    chances: list[np.ndarray],
    start: int,
    end: int,
) -> np.ndarray:
    for i in range(start, end):
        state = _with_batches(state, points, sizes[i], chances[i])
    return state


@inner
def _put_view(state: np.ndarray, view: np.ndarray) -> None:
    for node in range(view.shape[0]):
        for x in range(view.shape[1]):
            view[node, x] = state[x, node]


@inner
def _with_batches(
    state: np.ndarray, points: np.ndarray, batch: int, chances: np.ndarray
) -> np.ndarray:
    """[x, time] The demand in `state` with batches of one size added."""
    size, times = state.shape
    result = np.empty((size, times))
    for x in range(size - 1):  # No batches: the demand stays on its point.
        for node in range(times):
            result[x, node] = state[x, node] * chances[0, node]
    result[size - 1] = 0.0
    for count in range(1, len(chances)):
        cell = 0
        for x in range(size):
            cell, part = locate(points, points[x] + count * batch, cell)
            if cell + 1 == size:
                break
            for node in range(times):
                result[cell, node] += (1 - part) * state[x, node] * chances[count, node]
            for node in range(times if part > 0 else 0):
                result[cell + 1, node] += part * state[x, node] * chances[count, node]
    return result
