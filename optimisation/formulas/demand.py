"""One part's demand and lead time, as central sees them."""

import math
from typing import NamedTuple

import numpy as np

from optimisation.formulas.inputs import Parts
from optimisation.formulas.sizes import Sizes, sizes_from
from optimisation.jit.kernels import inner
from optimisation.jit.linking import shared


class Flow(NamedTuple):
    """Lines, or orders, of one or more channels together."""

    rate: float
    cv2: float
    sizes: Sizes


class LeadTime(NamedTuple):
    days: np.ndarray
    chances: np.ndarray
    mean: float


@inner
def lead_time_of(parts: Parts, part: int) -> LeadTime:
    index = parts.extra_index[part]
    start, end = parts.extra_offsets[index], parts.extra_offsets[index + 1]
    days, mean = np.empty(end - start), 0.0
    for i in range(end - start):
        days[i] = parts.planned_days[part] + parts.extra_values[start + i]
        mean += days[i] * parts.extra_chances[start + i]
    return shared(LeadTime(days, parts.extra_chances[start:end], mean))


@inner
def flow_of(parts: Parts, part: int, channel: int) -> Flow:
    """The order lines of one channel."""
    index = parts.size_index[part, channel]
    start, end = parts.size_offsets[index], parts.size_offsets[index + 1]
    sizes = sizes_from(parts.size_values[start:end], parts.size_chances[start:end])
    return Flow(parts.rate[part, channel], parts.rate_cv2[part, channel], sizes)


@inner
def batch_sizes(parts: Parts, part: int, quantity: np.ndarray) -> np.ndarray:
    """(C,) The order quantity of each local that gathers lines into batches; else 0."""
    batch = np.zeros(parts.rate.shape[1], np.int64)
    for local in range(1, len(quantity)):
        if quantity[local] > 1 and parts.rate[part, local] > 0:
            passes_on = flow_of(parts, part, local).sizes.unit % quantity[local] == 0
            batch[local] = 0 if passes_on else quantity[local]
    return batch


@inner
def orders_of(parts: Parts, part: int, chosen: np.ndarray, batch: np.ndarray) -> Flow:
    """The orders that the chosen channels place on central; at least one must have demand.

    Their rates count as one uncertain rate that gives demand in units the same variance.
    """
    room = 0
    for channel in range(len(chosen)):
        index = parts.size_index[part, channel]
        room += 2 * (parts.size_offsets[index + 1] - parts.size_offsets[index])
    values, rates = np.empty(room), np.zeros(room)
    count, start, last, units, variance = 0, 0, -1, 0.0, 0.0
    for channel in range(len(chosen)):
        rate, index = parts.rate[part, channel], parts.size_index[part, channel]
        if not chosen[channel] or rate == 0:
            continue
        if batch[channel] or index != last:  # Channels often share their sizes.
            start = count
        at, own_units, last = start, 0.0, -1 if batch[channel] else index
        for i in range(parts.size_offsets[index], parts.size_offsets[index + 1]):
            size, often = parts.size_values[i], rate * parts.size_chances[i]
            own_units += often * size
            if batch[channel]:  # A line sets off the number of batches just below or just above.
                fewer = math.floor(size / batch[channel])
                more = size / batch[channel] - fewer
                values[at], rates[at] = fewer * batch[channel], often * (1 - more) * (fewer > 0)
                size, often, at = (fewer + 1.0) * batch[channel], often * more, at + 1
            values[at] = size
            rates[at] += often
            at += 1
        count = at
        units += own_units
        variance += own_units**2 * parts.rate_cv2[part, channel]
    sizes = sizes_from(values[:count], rates[:count])
    return Flow(units / sizes.mean, variance / units**2, sizes)


@inner
def has_demand(parts: Parts, part: int, chosen: np.ndarray) -> bool:
    found = False
    for channel in range(len(chosen)):
        found |= chosen[channel] and parts.rate[part, channel] > 0
    return found


@inner
def channels_between(parts: Parts, start: int, end: int) -> np.ndarray:
    chosen = np.zeros(parts.rate.shape[1], np.bool_)
    for channel in range(start, end):
        chosen[channel] = True
    return chosen


@inner
def rate_bias(parts: Parts, part: int, chosen: np.ndarray) -> float:
    """How far above its mean a line of the chosen channels finds its own channel's rate."""
    lines, bias = 1e-300, 0.0
    for channel in range(len(chosen)):
        if chosen[channel]:
            lines += parts.rate[part, channel]
            bias += parts.rate[part, channel] ** 2 * parts.rate_cv2[part, channel]
    return bias / lines


@inner
def with_bias(flow: Flow, bias: float) -> tuple[float, float]:
    """Rate and cv2 of a flow, seen by a line whose own channel's rate is `bias` higher."""
    rate = flow.rate + bias
    return rate, (flow.rate**2 * flow.cv2 + bias**2) / rate**2
