"""From good candidates to a plan that meets its targets in a long simulation, with a margin."""

from typing import NamedTuple

import numpy as np

from optimisation.supply.beliefs import Beliefs, kinds
from optimisation.supply.candidates import CHECKED, Candidates, best_of, choose, merge
from optimisation.supply.exploring import widen
from optimisation.supply.modes import REGULAR
from optimisation.targets import Targets

STANDARD_ERRORS = 2.5
"""A target is met by this many standard errors of the simulation, so truly 99 times in 100."""

_MOST_ROUNDS, _LEAST_ROUNDS = 12, 3
_FEW_PARTS, _MANY_PARTS = 20, 60
_LEAST_SAVING = 1.003
_WIDER_PRICES = ((2.0, 5.0), (20.0, 300.0), (1e4, 1e7))


class Checked(NamedTuple):
    """A candidate for each part, and the shortfall that each target was held to."""

    plan: Candidates
    allowed: np.ndarray
    met: bool


def repair(beliefs: Beliefs, prices: np.ndarray) -> Checked:
    """Choose, simulate the choice, and choose again until the simulation bears it out."""
    targets = beliefs.sources.problem.targets
    _settle_modes(beliefs)
    if len(targets.row) > _MANY_PARTS and (plan := _repair_in_bulk(beliefs)) is not None:
        return Checked(plan, targets.allowed, True)
    return _repair_by_part(beliefs, prices)


def _repair_in_bulk(beliefs: Beliefs) -> Candidates | None:
    """Move the aim by what the simulation shows of each target, and learn nothing of single parts.

    Adding stock just where one simulation was unlucky mends that simulation and not the plan.
    Over many parts this would use up the margin.
    """
    sources, pool, targets = beliefs.sources, beliefs.pool, beliefs.sources.problem.targets
    aim, best, seen = targets.allowed, None, [pool]
    for turn in range(_MOST_ROUNDS):
        choice = choose(pool, targets, aim, 0.0)
        if not choice.feasible:
            break
        believed = pool.take(choice.option)
        plan = sources.measure(believed, CHECKED)
        seen.append(plan)
        best = _cheaper(best, plan, targets, targets.allowed)
        if best is not None and turn + 1 >= _LEAST_ROUNDS:
            break
        # The parts that switch bring errors of their own, so aim ever further past the target.
        room = targets.allowed - (1 + 0.1 * (turn + 1)) * margin(plan, targets)
        aim = shortfalls(believed, targets) + room - shortfalls(plan, targets)
        aim = np.maximum(aim, targets.allowed / 4)
    beliefs.pool = merge(seen)
    return best


def _cheaper(
    best: Candidates | None, plan: Candidates, targets: Targets, allowed: np.ndarray
) -> Candidates | None:
    better = meets(plan, targets, allowed) and (best is None or plan.cost.sum() < best.cost.sum())
    return plan if better else best


def _repair_by_part(beliefs: Beliefs, prices: np.ndarray) -> Checked:
    """With few parts each is simulated at length, and its own figures can guide the choice."""
    targets = beliefs.sources.problem.targets
    allowed, spare, wider = targets.allowed, np.zeros(len(targets.rows)), list(_WIDER_PRICES)
    best = None
    for turn in range(_MOST_ROUNDS):
        aim = np.maximum(allowed - spare, allowed / 4)
        choice = choose(beliefs.pool, targets, aim, 0.3)
        while not choice.feasible and wider:
            widen(beliefs, prices + prices.mean() / 20 + 1e-6, wider.pop(0))
            choice = choose(beliefs.pool, targets, aim, 0.3)
        settled = bool((beliefs.pool.known[choice.option] == CHECKED).all())
        beliefs.measure(choice.option, CHECKED, prices)
        plan = beliefs.pool.take(choice.option)
        if not choice.feasible and (settled or turn >= _MOST_ROUNDS // 2):
            allowed = _within_reach(plan, targets, allowed)
        margins = margin(plan, targets)
        for option in (plan, _among_checked(beliefs.checked, targets, allowed, margins)):
            best = _cheaper(best, option, targets, allowed)
        if best is not None and (settled or turn + 1 >= _LEAST_ROUNDS):
            return Checked(best, allowed, True)
        # While every choice falls short, aim ever further past the target.
        over = np.maximum(shortfalls(plan, targets) + margins - allowed, 0.0)
        spare = np.maximum(margins * 1.02, spare + 1.5 * over if turn and best is None else 0.0)
    return Checked(best or plan, allowed, best is not None)


def _settle_modes(beliefs: Beliefs) -> None:
    """Keep one supply model for each part, chosen before the long simulation is seen.

    Choosing on that simulation would favour whatever it flatters, and over many parts this adds
    up to more than the margin. Shipments must save something to displace regular supply.
    """
    pool, targets = beliefs.pool, beliefs.sources.problem.targets
    if _FEW_PARTS < len(targets.row) < len(np.unique(kinds(pool))):
        charged = pool._replace(cost=pool.cost * np.where(pool.mode == REGULAR, 1, _LEAST_SAVING))
        mode = pool.mode[choose(charged, targets, targets.allowed, 0.0).option]
        beliefs.pool = pool.take(np.flatnonzero(pool.mode == mode[pool.part]))


def shortfalls(plan: Candidates, targets: Targets) -> np.ndarray:
    """For each target that binds, the plan's mean shortfall; 0 for the others."""
    return targets.means(plan.shortfall * (targets.binding_row >= 0))


def margin(plan: Candidates, targets: Targets) -> np.ndarray:
    """For each target, how much the simulation may have flattered the plan."""
    weight = targets.weight * (targets.binding_row >= 0)
    return STANDARD_ERRORS * np.sqrt(targets.means(weight * plan.variance))


def meets(plan: Candidates, targets: Targets, allowed: np.ndarray) -> bool:
    return bool((shortfalls(plan, targets) + margin(plan, targets) <= allowed).all())


def _among_checked(
    pool: Candidates, targets: Targets, allowed: np.ndarray, margins: np.ndarray
) -> Candidates:
    """The margins depend on the choice, so a choice that widens them is made again."""
    for _ in range(3):
        choice = choose(pool, targets, np.maximum(allowed - 1.01 * margins, allowed / 4), 1.0)
        plan = pool.take(choice.option)
        if not choice.feasible or meets(plan, targets, allowed):
            break
        margins = np.maximum(margins, margin(plan, targets))
    return plan


def _within_reach(plan: Candidates, targets: Targets, allowed: np.ndarray) -> np.ndarray:
    """Hold a target that no candidate reaches to what the plan that came nearest gives."""
    nearest = shortfalls(plan, targets) + 1.1 * margin(plan, targets)
    return np.where(nearest > allowed, nearest * (1 + 1e-3), allowed)


def steadied(beliefs: Beliefs, fresh: Checked, previous: Candidates) -> Candidates:
    """Keep previous levels as far as the targets and `plan.steadiness` allow.

    Every changed level is charged the same: the highest charge that the allowance can bear.
    """
    problem = beliefs.sources.problem
    assert problem.previous is not None
    most = (1 + problem.settings.steadiness) * fresh.plan.cost.sum()
    pool = merge([beliefs.checked, beliefs.sources.measure(previous, CHECKED)])
    old = problem.previous.take(pool.part)
    moved = (pool.reorder_point != old.reorder_point) | (pool.order_quantity != old.order_quantity)
    changes = moved.sum(axis=1) + (
        False if old.supply is None else pool.policy.supply != old.supply
    )
    nearest = pool.take(best_of(pool.part, changes + pool.cost / (2 * pool.cost.max() + 1)))
    if meets(nearest, problem.targets, fresh.allowed) and nearest.cost.sum() <= most:
        return nearest
    best, margins = fresh.plan, margin(fresh.plan, problem.targets)
    high = most / max(fresh.plan.policy.stocked.sum(), 1)
    low = high / 1_000
    for _ in range(7):
        charge = np.sqrt(low * high)
        charged = pool._replace(cost=pool.cost + charge * changes)
        plan = _among_checked(charged, problem.targets, fresh.allowed, margins)
        plan = beliefs.sources.measure(plan, CHECKED)
        if meets(plan, problem.targets, fresh.allowed) and plan.cost.sum() <= most:
            best, low = plan, charge
        else:
            high = charge
    return best
