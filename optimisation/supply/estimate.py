"""A quick estimate of one part's service and cost. It guides the search; simulation decides.

The study takes the locals' shortages as independent, but they strike together, whenever central
runs dry. So this conditions on how long an order waits at central. Given that wait, overflow
between the locals follows Kranenburg and van Houtum (2009), and the chance that a local and all
its lenders are empty is at least that for their pooled stock (Alfredsson and Verrijdt 1999).
"""

from typing import NamedTuple

import numpy as np

from optimisation.jit.kernels import inner, inner_in_place, inner_lean
from optimisation.problem.supply_modes import BOTH, DIRECT, LATERAL
from optimisation.simulation.model import Model
from optimisation.simulation.records import Record
from optimisation.supply.part_tables import STATES, Sketch, mean_supplier_days
from optimisation.supply.shortage import FITS, LOSS, MISS, WAITING, look_up, place_of

# Rounds of passing demand on to lenders. A later state of central starts from the one before.
_FIRST_ROUNDS, _LATER_ROUNDS = 3, 2

# For each location: sums over central's states, and then what holds in the state at hand.
_TOTALS = ("late", "wait", "cost", "sold", "sent_direct", "backordered", "central_wait")
_WORKING = ("asked", "empty", "direct", "pool", "oversize")
FLOW = np.dtype([(name, np.float64) for name in _TOTALS + _WORKING], align=True)


class Scratch(NamedTuple):
    """A location's missed share and mean wait are left in `flows[at].late` and `.wait`."""

    flows: np.ndarray
    weights: np.ndarray


@inner
def empty_scratch(locations: int) -> Scratch:
    """Room for one estimate."""
    return Scratch(np.zeros(locations, FLOW), np.zeros(STATES))


@inner_lean
def estimate(
    scratch: Scratch, sketch: Sketch, model: Model, part: int, mode: int, rungs: np.ndarray
) -> float:
    """The yearly cost of these rungs under a supply model. The service is left in `scratch`."""
    flows = scratch.flows
    _prepare(flows, sketch, model, rungs)
    _weigh_states(scratch, sketch, model, mode, rungs)
    rounds = _FIRST_ROUNDS
    for state in range(STATES):
        weight, delay = scratch.weights[state], sketch.state_days[rungs[0], state]
        if weight < 1e-6:
            continue
        _spread_overflow(flows, sketch, model, mode, rungs, delay, rounds)
        rounds = _LATER_ROUNDS
        flows[0].wait += weight * delay
        for at in range(1, len(flows)):
            if sketch.summary[at].rate > 0:
                _serve(flows, sketch, model, mode, rungs, at, delay, weight)
    flows[0].late = sketch.central_late[rungs[0]]
    return _yearly_cost(flows, sketch, model, part, rungs)


@inner_in_place
def _prepare(flows: np.ndarray, sketch: Sketch, model: Model, rungs: np.ndarray) -> None:
    for at in range(len(flows)):
        flow, site = flows[at], model.sites[at]
        flow.late = flow.wait = flow.cost = flow.sold = flow.central_wait = 0.0
        flow.sent_direct = flow.backordered = 0.0
        flow.asked, flow.pool = sketch.summary[at].rate, sketch.positions[at, rungs[at]]
        flow.oversize = sketch.table[at, rungs[at], 0, LOSS]
        for k in range(site.first_lane, site.end_lane):
            lender = model.lanes[k].lender
            flow.pool += sketch.positions[lender, rungs[lender]]
            flow.oversize = min(flow.oversize, sketch.table[lender, rungs[lender], 0, LOSS])


@inner_in_place
def _weigh_states(
    scratch: Scratch, sketch: Sketch, model: Model, mode: int, rungs: np.ndarray
) -> None:
    """Emergency supply goes round central, which makes long waits there rarer."""
    total, pool = 0.0, len(model.sites)
    for state in range(STATES):
        weight, delay = sketch.state_chance[rungs[0], state], sketch.state_days[rungs[0], state]
        if mode & DIRECT and weight > 0 and delay > 0:
            for at in range(1, pool):
                row = sketch.summary[at]
                if row.rate == 0:
                    continue
                if mode == BOTH and model.sites[at].end_lane > model.sites[at].first_lane:
                    fits = _pooled(sketch, scratch.flows[at].pool, row.pool_rate * delay, FITS)
                    weight *= fits ** (row.rate / row.pool_rate)
                else:
                    place = place_of(row.rate * delay, row.highest_load)
                    weight *= look_up(sketch.table, at, rungs[at], place, FITS)
        scratch.weights[state] = weight
        total += weight
    weights, chances = scratch.weights, sketch.state_chance[rungs[0]]
    stocked = weights[0] / total if total > 0 else chances[0]
    # Far from enough stock, these weights are ratios of tiny numbers. But central cannot have
    # stock more often than if it turned away all that it cannot serve.
    stocked = min(stocked, max(1 - sketch.central_lost[rungs[0]], chances[0]))
    waiting = 0.0
    for state in range(1, STATES):
        weights[state] += 1e-100 * chances[state]
        waiting += weights[state]
    for state in range(1, STATES):
        weights[state] *= (1 - stocked) / waiting if waiting > 0 else 0.0
    weights[0] = stocked


@inner_in_place
def _pooled(sketch: Sketch, position: float, load: float, layer: int) -> float:
    """A layer of the table for all locals' stock as one, between the two nearest rungs."""
    pool = len(sketch.summary) - 1
    steps = position / sketch.positions[pool, 1]
    rung = min(int(steps), sketch.summary[pool].rungs - 2)
    place = place_of(load, sketch.summary[pool].highest_load)
    low = look_up(sketch.table, pool, rung, place, layer)
    if steps == rung:
        return low
    return low + min(steps - rung, 1.0) * (
        look_up(sketch.table, pool, rung + 1, place, layer) - low
    )


@inner_in_place
def _spread_overflow(
    flows: np.ndarray,
    sketch: Sketch,
    model: Model,
    mode: int,
    rungs: np.ndarray,
    delay: float,
    rounds: int,
) -> None:
    """Set how often each shelf is empty, with the demand that the others pass on to it."""
    for turn in range(rounds if mode & LATERAL else 1):
        for at in range(1, len(flows)):
            flow, days = flows[at], model.sites[at].lead_time_days + delay
            place = place_of(flow.asked * days, sketch.summary[at].highest_load)
            flow.empty = look_up(sketch.table, at, rungs[at], place, LOSS)
            if turn == 0:
                stocked = mode & DIRECT and delay == 0
                flow.direct = _central_helps(sketch, rungs, at, flow.empty) if stocked else 0.0
        if not mode & LATERAL or turn == rounds - 1:
            break
        for at in range(1, len(flows)):
            flows[at].asked = sketch.summary[at].rate
        for at in range(1, len(flows)):
            passed = sketch.summary[at].rate * flows[at].empty * (1 - flows[at].direct)
            for k in range(model.sites[at].first_lane, model.sites[at].end_lane):
                lender = flows[model.lanes[k].lender]
                lender.asked += passed
                passed *= lender.empty
                if passed < 1e-3 * sketch.summary[at].rate:
                    break


@inner_in_place
def _central_helps(sketch: Sketch, rungs: np.ndarray, at: int, empty: float) -> float:
    """The chance that central still has stock, having just sent this local its whole level."""
    if empty <= 0 or sketch.state_chance[rungs[0], 0] <= 0:
        return 1.0
    oversize = sketch.table[at, rungs[at], 0, LOSS]
    sent = (sketch.points[at, rungs[at]] + 1) * (1 - oversize / empty)
    rung = rungs[0]
    while rung > 0 and sketch.positions[0, rung] > sketch.positions[0, rungs[0]] - sent + 0.25:
        rung -= 1
    has_stock = sketch.state_chance[rung, 0] / sketch.state_chance[rungs[0], 0]
    return has_stock * (1 - min(oversize, sketch.table[0, rungs[0], 0, LOSS]) / empty)


@inner_in_place
def _serve(
    flows: np.ndarray,
    sketch: Sketch,
    model: Model,
    mode: int,
    rungs: np.ndarray,
    at: int,
    delay: float,
    weight: float,
) -> None:
    """Add one state's share to a local's totals."""
    flow, site, row = flows[at], model.sites[at], sketch.summary[at]
    days, units = site.lead_time_days + delay, weight * row.rate * row.size
    missed = flow.empty if days > 0 else 0.0
    if not mode & DIRECT and days > 0:
        # Only its own lines queue at an empty shelf, and they keep it empty for longer.
        place = place_of(row.rate * days, row.highest_load)
        missed = 1 - (1 - flow.empty) * look_up(sketch.table, at, rungs[at], place, FITS)
    stranded = 1.0
    if mode & LATERAL and missed > 0:
        stranded = _none_lends(flows, sketch, model, mode, at, delay, missed)
        missed = flow.empty + (missed - flow.empty) * stranded
    direct, rest = missed * flow.direct, missed * (1 - flow.direct)
    _ship(flow, site, weight * direct, site.direct_days, site.direct_cost)
    flow.sent_direct += units * direct
    if stranded < 1:
        _borrow(flows, model, at, weight * rest * (1 - stranded), row.rate * row.size, delay)
    rest *= stranded
    if mode & DIRECT:
        _ship(flow, site, weight * rest, site.emergency_days, site.emergency_cost)
    elif rest > 0:
        place = place_of(row.rate * days, row.highest_load)
        alone = max(look_up(sketch.table, at, rungs[at], place, MISS), 1e-30)
        wait = rest * days * look_up(sketch.table, at, rungs[at], place, WAITING) / alone
        flow.wait += weight * wait
        flow.backordered += units * wait
        if days > site.window_days:
            place = place_of(row.rate * (days - site.window_days), row.highest_load)
            flow.late += weight * rest * look_up(sketch.table, at, rungs[at], place, MISS) / alone
    sold = units * (1 - missed + (0.0 if mode & DIRECT else rest))
    flow.sold += sold
    flow.central_wait += sold * delay


@inner_in_place
def _none_lends(
    flows: np.ndarray, sketch: Sketch, model: Model, mode: int, at: int, delay: float, missed: float
) -> float:
    """The chance that no lender can help, given that the local itself cannot."""
    flow, site, row = flows[at], model.sites[at], sketch.summary[at]
    if flow.oversize >= 1 - 1e-9:
        return 1.0
    apart = 1.0
    for k in range(site.first_lane, site.end_lane):
        apart *= max(flows[model.lanes[k].lender].empty - flow.oversize, 0.0) / (1 - flow.oversize)
    too_large = min(flow.oversize / missed, 1.0)
    load = row.pool_rate * (row.pool_days + delay)
    together = _pooled(sketch, flow.pool, load, LOSS)
    if not mode & DIRECT:
        # A line that waits keeps to its own replenishment, so others' stock returns before the
        # pool has paid its debts: the chance lies between that without and that with waiting.
        in_debt = _pooled(sketch, flow.pool, load, MISS)
        together += (in_debt - together) * (1 + in_debt**2) / 2
    return min(max(too_large + (1 - too_large) * apart, together / missed), 1.0)


@inner_in_place
def _borrow(
    flows: np.ndarray, model: Model, at: int, share: float, units_per_day: float, delay: float
) -> None:
    """Divide a share of a local's lines over its lenders, the first with stock taking each."""
    site, nobody = model.sites[at], 1.0
    for k in range(site.first_lane, site.end_lane):
        nobody *= flows[model.lanes[k].lender].empty
    asking = share / max(1 - nobody, 1e-9)
    for k in range(site.first_lane, site.end_lane):
        lane = model.lanes[k]
        lender = flows[lane.lender]
        lent = asking * (1 - lender.empty)
        _ship(flows[at], site, lent, lane.days, lane.cost)
        lender.sold += lent * units_per_day
        lender.central_wait += lent * units_per_day * delay
        asking -= lent
        if asking < 1e-4 * share:
            break


@inner_in_place
def _ship(flow: Record, site: Record, share: float, days: float, cost: float) -> None:
    flow.late += share * (days > site.window_days)
    flow.wait += share * days
    flow.cost += share * cost


@inner_in_place
def _yearly_cost(
    flows: np.ndarray, sketch: Sketch, model: Model, part: int, rungs: np.ndarray
) -> float:
    """The shelf holds the position, less what is on order, plus what is owed (Little's law)."""
    through = holding = shipping = 0.0
    for channel in range(model.lines_per_day.shape[1]):
        if channel == 0 or channel >= len(flows):
            through += model.lines_per_day[part, channel] * sketch.summary[0].size
    owed = through * flows[0].wait
    for at in range(len(flows) - 1, -1, -1):
        flow, site = flows[at], model.sites[at]
        held = sketch.positions[at, rungs[at]]
        if at > 0:
            on_order = flow.sold * site.lead_time_days + flow.central_wait - flow.backordered
            through, owed = through + flow.sold + flow.sent_direct, owed + flow.central_wait
            shipping += flow.cost * sketch.summary[at].rate
        else:
            on_order = through * mean_supplier_days(model, part) - owed
        if not model.repairable[part]:
            held = min(max(held - on_order, 0.0), held)
        holding += held * site.holding_rate
    orders = through / max(sketch.lots[0, rungs[0]], sketch.summary[0].size)
    return (
        holding * model.price[part] + (shipping + orders * model.order_cost) * model.days_per_year
    )
