"""The demand that central meets in a lead time, tick by tick.

An order waits when the demand that came shortly before it leaves too little of the position.
Looking back from the order, a clock says how much demand came in how many ticks. Where locals
order one for one, a tick is a line: that is exact, whatever the lead time and the rate are.
Otherwise a tick is a moment in time.
"""

import math
from typing import NamedTuple

import numpy as np

from optimisation.formulas.batches import batched_demand, view_owners
from optimisation.formulas.compound import Grid, counted_grid, even_grid, line_sums
from optimisation.formulas.counts import MOST_LINES, count_limit
from optimisation.formulas.demand import (
    Flow,
    LeadTime,
    batch_sizes,
    channels_between,
    flow_of,
    lead_time_of,
    orders_of,
    rate_bias,
    with_bias,
)
from optimisation.formulas.inputs import Parts
from optimisation.formulas.time_grid import (
    TOLERANCE,
    fitted_demand,
    rounding_variance,
    time_nodes,
)
from optimisation.jit.kernels import inner
from optimisation.jit.linking import shared

COUNTED, BATCHED, FLOWING = range(3)

# With this many batches in a lead time, their sum is as smooth as a flow.
_MOST_BATCHES = 60


class Load(NamedTuple):
    """What central is asked for, whatever its level."""

    clock: int
    lead: LeadTime
    lines: Flow
    """All customers' lines, anywhere in the network."""
    orders: Flow
    """All that arrives at central."""
    batch: np.ndarray
    owner: np.ndarray
    """The local whose view each batching local takes; 0 for the other channels."""
    most_lines: int
    tolerance: float
    mean: float
    deviation: float
    """Of the units asked for in a lead time."""


class History(NamedTuple):
    """`demand[view, tick, x]`: the units asked for in the ticks before an order.

    View 0 is that of a line. Locals that order in batches have other views.
    """

    grid: Grid
    demand: np.ndarray
    view_of: np.ndarray
    times: np.ndarray


@inner
def load_of(parts: Parts, part: int, quantity: np.ndarray) -> Load:
    """Central's load when locals order these quantities. The part must have demand."""
    channels = parts.rate.shape[1]
    everyone = channels_between(parts, 0, channels)
    lead, batch = lead_time_of(parts, part), batch_sizes(parts, part, quantity)
    lines = orders_of(parts, part, everyone, np.zeros(channels, np.int64))
    orders = orders_of(parts, part, everyone, batch) if batch.sum() else lines
    plain = lines.cv2 == 0 and len(lines.sizes.values) == 1
    tolerance = 1e-12 if plain else TOLERANCE
    bias = rate_bias(parts, part, everyone)
    bias = max(bias, rate_bias(parts, part, channels_between(parts, 1, len(quantity))))
    rate, cv2 = with_bias(lines, bias)
    most, likely, lead_square = 1, 1, 0.0
    for i in range(len(lead.days)):
        most = max(most, count_limit(rate * lead.days[i], cv2, tolerance / lead.chances[i]))
        if most > MOST_LINES:
            likely = max(likely, count_limit(rate * lead.days[i], cv2, 1e-5 / lead.chances[i]))
        lead_square += lead.chances[i] * lead.days[i] ** 2
    flow = lines.rate * lines.sizes.mean
    variance = lines.rate * lead.mean * lines.sizes.square
    variance += flow**2 * max(lead_square * (1 + lines.cv2) - lead.mean**2, 0.0)
    batches, flowing = 0.0, likely > MOST_LINES and lines.rate * lead.mean > 10
    for local in range(1, len(quantity)):
        own = parts.rate[part, local] * (1 + parts.rate_cv2[part, local])
        flowing |= own * (parts.transport_days[local] + lead.mean) > 0.7 * MOST_LINES
        if batch[local]:
            own_lines = flow_of(parts, part, local)
            variance += rounding_variance(own_lines, batch[local], lead.mean)
            batches += own_lines.rate * lead.mean * own_lines.sizes.mean / batch[local]
    clock = FLOWING if flowing or batches > _MOST_BATCHES else BATCHED if batches else COUNTED
    most = min(most, MOST_LINES) + 1
    owner, mean = view_owners(parts, part, batch, clock == BATCHED), flow * lead.mean
    return shared(
        Load(clock, lead, lines, orders, batch, owner, most, tolerance, mean, variance**0.5)
    )


@inner
def history_of(parts: Parts, part: int, load: Load, top: float) -> History:
    """The demand before an order, as far as it matters to positions up to `top`."""
    view, lines = np.zeros(len(load.batch), np.int64), load.lines
    if load.clock == COUNTED:
        grid = counted_grid(lines.sizes, lines.rate * load.lead.mean, lines.cv2, top)
        sums = line_sums(lines.sizes, grid.points, load.most_lines)
        return shared(
            History(grid, sums.reshape((1, len(sums), len(grid.points))), view, np.zeros(0))
        )
    grid = even_grid(load.mean, load.deviation, load.orders.sizes.unit, top)
    times = time_nodes(load.lead, parts.window_days[0], load.lead.mean, finest_days(load))
    if load.clock == FLOWING:
        return shared(History(grid, _flowing(parts, part, load, grid.points, times), view, times))
    demand = batched_demand(parts, part, load.batch, load.owner, grid.points, times, view)
    return shared(History(grid, demand, view, times))


@inner
def finest_days(load: Load) -> float:
    """A time in which demand changes little against its own spread."""
    lines = load.lines
    spread = load.lead.mean * lines.sizes.square / (lines.rate * lines.sizes.mean**2)
    return min(math.sqrt(spread + load.lead.mean**2 * lines.cv2) / 4, load.lead.mean / 16)


@inner
def _flowing(
    parts: Parts, part: int, load: Load, points: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """As a line finds the demand, and as it is at a random moment."""
    extra = np.zeros(len(times))
    for local in range(len(load.batch)):
        if load.batch[local]:
            own = flow_of(parts, part, local)
            for node in range(len(times)):
                extra[node] += rounding_variance(own, load.batch[local], times[node])
    bias = rate_bias(parts, part, channels_between(parts, 0, len(load.batch)))
    demand = np.empty((2, len(times), len(points)))
    for view in range(2):
        rate, cv2 = with_bias(load.lines, bias * (1 - view))
        rows = fitted_demand(rate, cv2, load.lines, times, extra, points)
        for node in range(len(times)):
            for x in range(len(points)):
                demand[view, node, x] = rows[node, x]
    return demand
