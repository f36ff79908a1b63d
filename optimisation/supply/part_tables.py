"""What the search needs to know of one part: the levels open to it, and their shortage tables."""

from typing import NamedTuple

import numpy as np

from optimisation.jit.kernels import inner, inner_in_place, inner_lean
from optimisation.simulation.model import Model
from optimisation.supply.shortage import (
    LOADS,
    LOSS,
    MISS,
    Demand,
    ample_stock,
    fill_table,
    look_up,
    place_of,
)

RUNGS = 80
STATES = 6
"""Central has stock, or an order waits for one of five lengths of time."""
_STATE_ENDS = (0.08, 0.3, 0.65, 0.9, 1.0)
_PLANNED_CELLS, _LATE_CELLS = 32, 8

SUMMARY = np.dtype(
    [
        ("rungs", np.int64),
        ("rate", np.float64),
        ("size", np.float64),
        ("highest_load", np.float64),
        ("pool_rate", np.float64),
        ("pool_days", np.float64),
    ],
    align=True,
)


class Freedom(NamedTuple):
    """(P, L) The reorder points allowed with `lot`, and whether not stocking is allowed too.

    Levels are tried most densely around `anchor`, the best reorder point under regular supply.
    """

    lowest: np.ndarray
    highest: np.ndarray
    lot: np.ndarray
    may_unstock: np.ndarray
    anchor: np.ndarray


class Sketch(NamedTuple):
    """A row for each location, and a last for all locals pooled. A rung is one (R, Q)."""

    summary: np.ndarray
    points: np.ndarray
    lots: np.ndarray
    positions: np.ndarray
    table: np.ndarray
    state_chance: np.ndarray
    state_days: np.ndarray
    central_late: np.ndarray
    central_lost: np.ndarray


@inner
def empty_sketch(locations: int) -> Sketch:
    """Room for the sketch of any part."""
    rows = locations + 1
    return Sketch(
        np.zeros(rows, SUMMARY),
        np.zeros((rows, RUNGS), np.int64),
        np.ones((rows, RUNGS), np.int64),
        np.zeros((rows, RUNGS)),
        np.empty((rows, RUNGS, LOADS, 4)),
        np.zeros((RUNGS, STATES)),
        np.zeros((RUNGS, STATES)),
        np.zeros(RUNGS),
        np.zeros(RUNGS),
    )


@inner
def draw_sketch(sketch: Sketch, model: Model, freedom: Freedom, part: int) -> None:
    """Fill in the sketch of one part."""
    count, channels = len(model.sites), model.lines_per_day.shape[1]
    days = supplier_days(model, part, 0.999)
    pool = _merge(model, part, 1, count, freedom.lot[part], False)
    pooled_reach, longest = 0, 0.0
    for at in range(count):
        road = model.sites[at].lead_time_days
        if at == 0:
            demand = _merge(model, part, 0, channels, freedom.lot[part], True)
            reach, load = ample_stock(demand, days), demand.rate * days
        else:
            own = model.lines_per_day[part, at] > 0
            demand = _merge(model, part, at, at + 1, freedom.lot[part], False) if own else pool
            reach = max(ample_stock(demand, road), 1.6 * freedom.anchor[part, at] + 4 * demand.step)
            load = min(pool.rate, 8 * demand.rate) * (days + road)
            reach *= own
        _ladder(sketch, at, freedom, part, int(reach), demand.step)
        _tabulate(sketch, at, demand, load)
        if at > 0:
            sketch.summary[at].rate = model.lines_per_day[part, at]
            pooled_reach += sketch.points[at, sketch.summary[at].rungs - 1] + 1
            longest = max(longest, road)
    pooled_reach = min(pooled_reach, int(ample_stock(pool, days + longest)))
    stride = pool.step * (pooled_reach // (pool.step * (RUNGS - 2)) + 1)
    sketch.summary[count].rungs = pooled_reach // stride + 2
    for rung in range(sketch.summary[count].rungs):
        sketch.points[count, rung] = rung * stride - 1
    _tabulate(sketch, count, pool, pool.rate * (days + longest))
    _sum_pools(sketch, model)
    _central_states(sketch, model, part)


@inner_lean
def supplier_days(model: Model, part: int, quantile: float) -> float:
    """Planned time, the delay at a quantile, and the mean wait for a delivery day."""
    k = model.delay_offsets[model.delay_index[part]]
    while model.delay_cumulative[k] < quantile:
        k += 1
    deliveries = 0
    for day in range(model.week_days):
        deliveries += (model.delivery_days[part] >> day) & 1
    waited = model.week_days / deliveries / 2 if deliveries else 0.0
    return model.lead_time_days[part] + model.delay_days[k] + waited


@inner_lean
def mean_supplier_days(model: Model, part: int) -> float:
    """The same, with the mean delay."""
    index = model.delay_index[part]
    first, below = model.delay_offsets[index], 0.0
    days = supplier_days(model, part, 0.0) - model.delay_days[first]
    for k in range(first, model.delay_offsets[index + 1]):
        days += (model.delay_cumulative[k] - below) * model.delay_days[k]
        below = model.delay_cumulative[k]
    return days


@inner
def _merge(
    model: Model, part: int, first: int, end: int, lots: np.ndarray, as_orders: bool
) -> Demand:
    """These channels as one stream. `as_orders` gathers the locals' lines into their lots."""
    atoms = 1
    for channel in range(first, end):
        index = model.size_index[part, channel]
        atoms += model.size_offsets[index + 1] - model.size_offsets[index]
    sizes, rates = np.ones(atoms, np.int64), np.zeros(atoms)
    used, step, total, doubt = 0, 0, 0.0, 0.0
    for channel in range(first, end):
        if model.lines_per_day[part, channel] == 0:
            continue
        index, below, stream = model.size_index[part, channel], 0.0, 0.0
        lot = lots[channel] if as_orders and 0 < channel < len(lots) else 1
        for k in range(model.size_offsets[index], model.size_offsets[index + 1]):
            size = max(model.sizes[k], lot)
            rate = model.lines_per_day[part, channel] * (model.size_cumulative[k] - below)
            rate *= model.sizes[k] / size
            below, step, stream = model.size_cumulative[k], np.gcd(step, size), stream + rate
            at = 0
            while at < used and sizes[at] < size:
                at += 1
            if at == used or sizes[at] > size:
                for moved in range(used, at, -1):
                    sizes[moved], rates[moved] = sizes[moved - 1], rates[moved - 1]
                sizes[at], rates[at], used = size, 0.0, used + 1
            rates[at] += rate
        total += stream
        doubt += stream**2 / model.rate_shape[part, channel]
    for at in range(max(used, 1)):
        rates[at] = rates[at] / total if total > 0 else 1.0
    shape = total**2 / doubt if doubt > 0 else np.inf
    return Demand(total, shape, sizes[: max(used, 1)], rates[: max(used, 1)], max(step, 1))


@inner_lean
def _ladder(sketch: Sketch, at: int, freedom: Freedom, part: int, reach: int, step: int) -> None:
    """The levels to try, rising, in strides that grow with the distance from the anchor."""
    lowest, lot = freedom.lowest[part, at], freedom.lot[part, at]
    anchor = min(max(freedom.anchor[part, at], lowest), freedom.highest[part, at])
    highest = min(freedom.highest[part, at], max(reach - 1, anchor))
    points, lots, used = sketch.points[at], sketch.lots[at], 0
    if freedom.may_unstock[part, at] and (lot > 1 or lowest > -1):
        points[0], lots[0], used = -1, 1, 1
    first, point = used, anchor
    while point >= lowest:
        points[used], used = point, used + 1
        if point == lowest:
            break
        last = used == RUNGS // 2 + 8
        point = lowest if last else max(point - _stride(point, anchor, step), lowest)
    for k in range((used - first) // 2):
        points[first + k], points[used - 1 - k] = points[used - 1 - k], points[first + k]
    point = anchor
    while point < highest:
        point = highest if used == RUNGS - 1 else min(point + _stride(point, anchor, step), highest)
        points[used], used = point, used + 1
    for k in range(first, used):
        lots[k] = lot
    sketch.summary[at].rungs = used


@inner_in_place
def _stride(point: int, anchor: int, step: int) -> int:
    wide = max(0.15 * abs(point - anchor), 0.005 * anchor)
    return step * max(1, int(min(wide, 0.3 * point) / step))


@inner
def _tabulate(sketch: Sketch, at: int, demand: Demand, highest_load: float) -> None:
    row = sketch.summary[at]
    row.rate, row.highest_load, row.size = demand.rate, highest_load, 0.0
    for atom in range(len(demand.sizes)):
        row.size += demand.sizes[atom] * demand.chances[atom]
    points, lots = sketch.points[at, : row.rungs], sketch.lots[at, : row.rungs]
    for rung in range(row.rungs):
        sketch.positions[at, rung] = points[rung] + (lots[rung] + 1) / 2
    fill_table(sketch.table[at], points, lots, demand, highest_load)


@inner_lean
def _sum_pools(sketch: Sketch, model: Model) -> None:
    """The demand of each local and its lenders together, and its mean time on the road."""
    for at in range(1, len(model.sites)):
        site, row = model.sites[at], sketch.summary[at]
        row.pool_rate, on_road = row.rate, row.rate * site.lead_time_days
        for k in range(site.first_lane, site.end_lane):
            lender = model.lanes[k].lender
            row.pool_rate += sketch.summary[lender].rate
            on_road += sketch.summary[lender].rate * model.sites[lender].lead_time_days
        row.pool_days = on_road / row.pool_rate if row.pool_rate > 0 else 0.0


@inner_lean
def _central_states(sketch: Sketch, model: Model, part: int) -> None:
    """For each central rung, cut the distribution of an order's wait into `STATES` slices."""
    planned, latest = supplier_days(model, part, 0.0), supplier_days(model, part, 1.0)
    cells = _PLANNED_CELLS + (_LATE_CELLS if latest > planned else 0)
    central = sketch.summary[0]
    usual = place_of(central.rate * mean_supplier_days(model, part), central.highest_load)
    for rung in range(central.rungs):
        sketch.central_lost[rung] = look_up(sketch.table, 0, rung, usual, LOSS)
        chance, days = sketch.state_chance[rung], sketch.state_days[rung]
        for state in range(STATES):
            chance[state] = days[state] = 0.0
        sketch.central_late[rung] = _waits_over(
            sketch, model, part, rung, model.sites[0].window_days
        )
        short = _waits_over(sketch, model, part, rung, 0.0)
        chance[0], passed, state, start = 1 - short, 0.0, 1, 0.0
        for cell in range(1, cells + 1 if short > 1e-7 else 1):
            late = max(cell - _PLANNED_CELLS, 0) / _LATE_CELLS
            end = planned * min(cell / _PLANNED_CELLS, 1.0) + (latest - planned) * late**2
            left = _waits_over(sketch, model, part, rung, end) if cell < cells else 0.0
            mass = max(short - left - passed, 0.0)
            while state < STATES - 1 and passed + mass / 2 > short * _STATE_ENDS[state - 1]:
                state += 1
            chance[state] += mass
            days[state] += mass * (start + end) / 2
            passed, start = passed + mass, end
        for state in range(1, STATES):
            days[state] = days[state] / chance[state] if chance[state] > 0 else 0.0


@inner_lean
def _waits_over(sketch: Sketch, model: Model, part: int, rung: int, days: float) -> float:
    """The chance that an order waits at central for more than these days."""
    index, central = model.delay_index[part], sketch.summary[0]
    first, chance, below = model.delay_offsets[index], 0.0, 0.0
    on_time = supplier_days(model, part, 0.0) - model.delay_days[first]
    for k in range(first, model.delay_offsets[index + 1]):
        left = on_time + model.delay_days[k] - days
        if left > 1e-9:
            place = place_of(central.rate * left, central.highest_load)
            missed = look_up(sketch.table, 0, rung, place, MISS)
            chance += (model.delay_cumulative[k] - below) * missed
        below = model.delay_cumulative[k]
    return chance
