"""Local search for each part's best levels, given a price for service on each channel."""

from typing import NamedTuple

import numpy as np

from optimisation.jit.kernels import inner_in_place, inner_lean, kernel
from optimisation.simulation.model import Model
from optimisation.supply.estimate import Scratch, empty_scratch, estimate
from optimisation.supply.part_tables import Freedom, Sketch, draw_sketch, empty_sketch

SCORE, AROUND, DESCEND, RESTART = range(4)
"""How hard to look: at the start alone; at its neighbours; downhill from it; and from afar too."""

_MOST_SWEEPS = 30
_PAIRED = 3
"""So many of the best single cuts are tried together with as many of the best additions."""


class Searches(NamedTuple):
    """Searches, sorted by part, each with a supply model, a start and (C,) prices.

    A price is what it costs a year if all of the part's lines on that channel are missed, or
    each waits for a day.
    """

    part: np.ndarray
    mode: np.ndarray
    reorder_point: np.ndarray
    order_quantity: np.ndarray
    prices: np.ndarray


class Found(NamedTuple):
    """For each search its best levels, best first. Unused places have an infinite `value`."""

    reorder_point: np.ndarray
    order_quantity: np.ndarray
    cost: np.ndarray
    shortfall: np.ndarray
    value: np.ndarray


class _Walk(NamedTuple):
    """One search under way, with the best levels so far and room for its moves."""

    scratch: Scratch
    sketch: Sketch
    model: Model
    part: int
    mode: int
    prices: np.ndarray
    waiting: bool
    kept_values: np.ndarray
    kept_rungs: np.ndarray
    single: np.ndarray
    move: np.ndarray


@kernel
def search(
    model: Model, freedom: Freedom, searches: Searches, waiting: bool, effort: int, keep: int
) -> Found:
    """Run the searches, and keep the best few levels that each came across."""
    count, sites, channels = len(searches.part), len(model.sites), searches.prices.shape[1]
    found = Found(
        np.zeros((count, keep, sites), np.int64),
        np.ones((count, keep, sites), np.int64),
        np.zeros((count, keep)),
        np.zeros((count, keep, channels)),
        np.full((count, keep), np.inf),
    )
    sketch, scratch = empty_sketch(sites), empty_scratch(sites)
    kept, rungs = np.zeros((keep, sites), np.int64), np.zeros(sites, np.int64)
    room = (kept, np.empty((2, sites)), np.zeros(sites, np.int64))
    for q in range(count):
        part, mode, prices = searches.part[q], searches.mode[q], searches.prices[q]
        if q == 0 or part != searches.part[q - 1]:
            draw_sketch(sketch, model, freedom, part)
        walk = _Walk(scratch, sketch, model, part, mode, prices, waiting, found.value[q], *room)
        _search_one(walk, searches, found, q, rungs, effort)
    return found


@inner_lean
def _search_one(
    walk: _Walk, searches: Searches, found: Found, q: int, rungs: np.ndarray, effort: int
) -> None:
    sketch, kept = walk.sketch, walk.kept_rungs
    for start in range(3 if effort == RESTART else 1):
        for at in range(len(rungs)):
            rungs[at] = _nearest(sketch, at, searches.reorder_point[q], searches.order_quantity[q])
            # From afar: with empty locals, and then with an empty central.
            if (start == 1 and at > 0) or (start == 2 and at == 0):
                rungs[at] = 0
        _descend(walk, rungs, effort, start == 2)
    for k in range(len(kept)):
        if walk.kept_values[k] == np.inf:
            break
        for at in range(len(rungs)):
            rungs[at] = kept[k, at]
            found.reorder_point[q, k, at] = sketch.points[at, rungs[at]]
            found.order_quantity[q, k, at] = sketch.lots[at, rungs[at]]
        found.cost[q, k] = _weigh(walk, rungs)[0]
        for channel in range(len(walk.prices)):
            found.shortfall[q, k, channel] = _shortfall(walk.scratch, channel, walk.waiting)


@inner_in_place
def _nearest(sketch: Sketch, at: int, points: np.ndarray, lots: np.ndarray) -> int:
    position, best = points[at] + (lots[at] + 1) / 2, 0
    for rung in range(1, sketch.summary[at].rungs):
        if abs(sketch.positions[at, rung] - position) < abs(sketch.positions[at, best] - position):
            best = rung
    return best


@inner_in_place
def _shortfall(scratch: Scratch, channel: int, waiting: bool) -> float:
    flow = scratch.flows[channel if channel < len(scratch.flows) else 0]
    return flow.wait if waiting else flow.late


@inner_lean
def _weigh(walk: _Walk, rungs: np.ndarray) -> tuple[float, float]:
    """The cost, and that plus priced shortfall. Levels among the best so far are kept."""
    cost = value = estimate(walk.scratch, walk.sketch, walk.model, walk.part, walk.mode, rungs)
    for channel in range(len(walk.prices)):
        value += walk.prices[channel] * _shortfall(walk.scratch, channel, walk.waiting)
    # Between levels that serve and cost the same, as at a price of 0, the lower wins.
    for at in range(len(rungs)):
        value += 1e-7 * walk.sketch.positions[at, rungs[at]]
    values, kept = walk.kept_values, walk.kept_rungs
    place = len(values)
    while place > 0 and values[place - 1] > value:
        place -= 1
    if place < len(values) and not (place > 0 and values[place - 1] == value):
        for k in range(len(values) - 1, place - 1, -1):
            values[k] = values[k - 1] if k > place else value
            for at in range(len(rungs)):
                kept[k, at] = kept[k - 1, at] if k > place else rungs[at]
    return cost, value


@inner_lean
def _descend(walk: _Walk, rungs: np.ndarray, effort: int, locals_first: bool) -> None:
    """Move one level at a time, and where that gains nothing, shift stock between locations."""
    best = _weigh(walk, rungs)[1]
    if effort == SCORE:
        return
    single, move = walk.single, walk.move
    for _ in range(_MOST_SWEEPS):
        # No move beats a bar of minus infinity, so the walk then only looks around.
        before = best = -np.inf if effort == AROUND else best
        for turn in range(len(rungs)):
            at = (turn + locals_first) % len(rungs)
            # With lumpy lines, service rises in steps that one rung may not reach.
            longest = 8 if walk.sketch.summary[at].size > 1.001 else 1
            for side in range(2):
                jump = 1
                while jump <= longest:
                    move[at] = jump if side else -jump
                    value = _try(walk, rungs, move, best)
                    if jump == 1:
                        single[side, at] = value
                    best, jump = (value, jump) if value < best else (best, 2 * jump)
            move[at] = 0
        if best == before:
            best = _shift(walk, rungs, move, single, best)
        if best == before:
            return


@inner_lean
def _shift(
    walk: _Walk, rungs: np.ndarray, move: np.ndarray, single: np.ndarray, best: float
) -> float:
    """Pair the least harmful cuts with the most useful additions; then central with all locals."""
    tried = len(rungs) if best == -np.inf else _PAIRED
    for giver in range(len(rungs)):
        for taker in range(len(rungs)):
            if giver != taker and max(_rank(single[0], giver), _rank(single[1], taker)) < tried:
                move[giver], move[taker] = -1, 1
                best = min(best, _try(walk, rungs, move, best))
                move[giver] = move[taker] = 0
    for side in (-1, 1):
        for against in (0, 1, 3):
            for at in range(1, len(rungs)):
                move[at] = side * (0 <= rungs[at] + side < walk.sketch.summary[at].rungs)
            move[0] = -side * against
            best = min(best, _try(walk, rungs, move, best))
    for at in range(len(rungs)):
        move[at] = 0
    return best


@inner_in_place
def _rank(values: np.ndarray, at: int) -> int:
    below = 0
    for other in range(len(values)):
        below += values[other] < values[at] or (values[other] == values[at] and other < at)
    return below


@inner_lean
def _try(walk: _Walk, rungs: np.ndarray, move: np.ndarray, bar: float) -> float:
    """The value after a move, which stands only if it beats the bar."""
    for at in range(len(rungs)):
        if not 0 <= rungs[at] + move[at] < walk.sketch.summary[at].rungs:
            return np.inf
    for at in range(len(rungs)):
        rungs[at] += move[at]
    value = _weigh(walk, rungs)[1]
    if not value < bar:
        for at in range(len(rungs)):
            rungs[at] -= move[at]
    return value
