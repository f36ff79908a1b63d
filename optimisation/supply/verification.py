"""From good candidates to a plan that meets its targets in a long simulation, with a margin."""

from typing import NamedTuple

import numpy as np

from optimisation.problem.supply_modes import REGULAR
from optimisation.problem.targets import Targets
from optimisation.supply.candidates import CHECKED, Candidates, choose, merge
from optimisation.supply.column_generation import widen
from optimisation.supply.posterior import Beliefs, kinds

STANDARD_ERRORS = 2.5
"""A target is met by this many standard errors of the simulation, so truly 99 times in 100."""

_MOST_ROUNDS, _LEAST_ROUNDS = 12, 3
_FEW_PARTS, _MANY_PARTS = 20, 60
_LEAST_SAVING = 1.003
"""Shipments displace regular supply only where that is dearer by this factor."""
_WIDER_PRICES = ((2.0, 5.0), (20.0, 300.0), (1e4, 1e7))
"""Multiples of the prices to search at, in turn, while no choice meets the targets."""


class Checked(NamedTuple):
    """A candidate for each part, and the shortfall that each target was held to."""

    plan: Candidates
    allowed: np.ndarray
    met: bool


def checked_plan(beliefs: Beliefs, prices: np.ndarray) -> Checked:
    """Choose, simulate the choice, and choose again until the simulation bears it out."""
    targets = beliefs.problem.targets
    _settle_modes(beliefs)
    if len(targets.row) > _MANY_PARTS and (plan := _checked_in_bulk(beliefs)) is not None:
        return Checked(plan, targets.allowed, True)
    return _checked_by_part(beliefs, prices)


def _checked_in_bulk(beliefs: Beliefs) -> Candidates | None:
    """Move the aim by what the simulation shows of each target, and learn nothing of single parts.

    Adding stock just where one simulation was unlucky mends that simulation and not the plan.
    Over many parts this would use up the margin.
    """
    pool, targets = beliefs.pool, beliefs.problem.targets
    aim, best, seen = targets.allowed, None, [pool]
    for turn in range(_MOST_ROUNDS):
        choice = choose(pool, targets, aim, 0.0)
        if not choice.feasible:
            break
        believed = pool.take(choice.option)
        plan = beliefs.measurer.measure(believed, CHECKED)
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


def _checked_by_part(beliefs: Beliefs, prices: np.ndarray) -> Checked:
    """With few parts each is simulated at length, and its own figures can guide the choice."""
    targets = beliefs.problem.targets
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
        for option in (plan, choose_with_margin(beliefs.checked, targets, allowed, margins)):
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
    up to more than the margin.
    """
    pool, targets = beliefs.pool, beliefs.problem.targets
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
    """Whether every target is met with its margin."""
    return bool((shortfalls(plan, targets) + margin(plan, targets) <= allowed).all())


def choose_with_margin(
    pool: Candidates, targets: Targets, allowed: np.ndarray, margins: np.ndarray
) -> Candidates:
    """Choose among simulated candidates, and again if that choice widens the margins."""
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
