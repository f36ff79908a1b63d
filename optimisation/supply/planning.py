"""The cheapest levels, and supply model, for a network with lateral or direct shipments."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from optimisation.diagnosis.binding import bindings
from optimisation.errors import ModelError
from optimisation.network import NO_MAXIMUM, Network
from optimisation.policy import Policy
from optimisation.problem.limits import limits_of
from optimisation.problem.supply_modes import (
    MODES,
    REGULAR,
    allowed_modes,
    asked_supply,
    what_is_missing,
)
from optimisation.problem.targets import targets_of
from optimisation.regular.planning import optimise_regular, plan_within
from optimisation.results import EarlyStop, Evaluation, Solution, Unreachable
from optimisation.scoring import evaluate_supply
from optimisation.settings import PlanSettings
from optimisation.solver.lagrangian import sample_duals
from optimisation.solver.problem import Problem
from optimisation.supply import parameters as tuning
from optimisation.supply.bias_correction import CorrectedPool
from optimisation.supply.candidate_figures import Evaluator
from optimisation.supply.candidates import Candidates, merge, unevaluated
from optimisation.supply.column_generation import generate_candidates, screen
from optimisation.supply.pricing import Pricer
from optimisation.supply.steady import steadied
from optimisation.supply.verification import Verified, margin, shortfalls, verified_plan


def optimise_supply(
    network: Network,
    settings: PlanSettings,
    current: Policy | None = None,
    previous: Policy | None = None,
    progress: Callable[[int], object] | None = None,
) -> Solution:
    """As `optimise`, where some parts have, or may have, lateral or direct shipments.

    The search is local, so there is no lower bound.
    """
    names = asked_supply(network, settings)
    allowed, notes = open_modes(network, settings, names)
    if not _ships(allowed):
        solution = optimise_regular(network, settings, current, previous, progress)
        policy = replace(solution.policy, supply=np.array(MODES[REGULAR]))
        return replace(solution, policy=policy, notes=(*solution.notes, *notes))
    previous = previous if settings.steadiness > 0 else None
    limits = limits_of(network, settings, current, previous)
    # The search starts from fresh levels, so that the same input finds the same plan again.
    regular = plan_within(network, settings, limits, current)
    problem = Problem(network, settings, targets_of(network, settings), limits, previous)
    evaluator = Evaluator(problem, regular.policy)
    choices = _choices(allowed, names == "best")
    plans, converged = _plan_each(evaluator, choices, progress or (lambda _: None))
    if previous is not None and not _ships(choices[0]):
        kept = plan_within(network, settings, limits, current, previous).policy
        plans[0] = (plans[0][0], evaluator.as_regular(kept))
    fresh, plan = min(plans, key=lambda each: _merit(evaluator, each[1]))
    evaluation = evaluate_supply(network, plan.policy, settings)
    binding = bindings(problem, plan.policy, fresh.plan.policy, evaluation)
    missed = _unreachable(problem, evaluation)
    notes += _notes(plan, bool((names == "best").any()))
    thin_margin = _merit(evaluator, plan)[0] > 0 and not missed
    if (plan.mode == REGULAR).all():
        thin_margin = False
        notes += tuple(filter(set(EarlyStop).__contains__, regular.notes))
    if not converged and EarlyStop.SEARCH not in notes:
        notes += (str(EarlyStop.SEARCH),)
    if not fresh.met or thin_margin:
        notes += (str(EarlyStop.SIMULATION),)
    return Solution(plan.policy, evaluation, None, missed, binding, notes)


def open_modes(
    network: Network, settings: PlanSettings, names: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...]]:
    """(P, 4) The supply models open to each part, and what a planner should know of that."""
    allowed, notes = allowed_modes(network, names), []
    if obstacle := _obstacle(settings):
        if not allowed[:, REGULAR].all():
            part = int(allowed[:, REGULAR].argmin())
            raise ModelError(
                f"Part {network.parts[part]} has supply '{names[part]}', and lateral and direct "
                f"shipments cannot be planned with {obstacle}. Change one of the two."
            )
        allowed[:, REGULAR + 1 :] = False
        return allowed, (f"With {obstacle}, supply 'best' is regular for every part.",)
    if (names == "best").any():
        lacks = zip(MODES[1:3], what_is_missing(network)[1:3], strict=True)
        notes += [
            f"Supply 'best' leaves out {mode} shipments: {why}." for mode, why in lacks if why
        ]
    if any(0 in (lane.from_location, lane.to_location) for lane in network.lanes):
        notes.append(
            "Lanes to or from central are not used. A local's direct_days and direct_cost "
            "describe its shipments from central."
        )
    # Without demand at a local, nothing is ever shipped.
    if not network.lines_per_year[:, 1 : len(network.locations)].any():
        allowed[:] = np.arange(len(MODES)) == REGULAR
    return allowed, tuple(notes)


def _ships(allowed: np.ndarray) -> bool:
    """Whether any part may have shipments."""
    return bool(allowed[:, REGULAR + 1 :].any())


def _obstacle(settings: PlanSettings) -> str:
    obstacles = {
        "plan.approach=item": settings.approach == "item",
        "plan.categories": bool(settings.categories.targets),
        "plan.budget": settings.budget is not None,
        f"plan.solver={settings.solver}": settings.solver != "lagrangian",
        "plan.repair_locals": settings.repair_locals and settings.scope == "fixed_locals",
    }
    return " and ".join(name for name, present in obstacles.items() if present)


def _choices(allowed: np.ndarray, free: np.ndarray) -> list[np.ndarray]:
    """Each single model for the parts that are free to choose, and last the free choice.

    The single models are planned exactly as they would be alone, so `best` cannot lose to one.
    """
    if not free.any():
        return [allowed]
    singles = np.flatnonzero(allowed[free].all(axis=0))
    return [
        *(np.where(free[:, None], np.arange(len(MODES)) == mode, allowed) for mode in singles),
        allowed,
    ]


def _plan_each(
    evaluator: Evaluator, choices: list[np.ndarray], progress: Callable[[int], object]
) -> tuple[list[tuple[Verified, Candidates]], bool]:
    """For each choice of supply models, the fresh and the steady plan; and if all converged."""
    problem, pricer = evaluator.problem, Pricer(evaluator)
    parts = len(problem.network.parts)
    guess = _first_duals(evaluator)
    plans, duals, converged = [], guess, []
    pools: list[Candidates] = []
    for turn, allowed in enumerate(choices):
        if not _ships(allowed):
            regular = evaluator.regular
            plans.append((Verified(regular, problem.targets.allowed, True), regular))
        else:
            start = (duals, merge(pools)) if turn == len(choices) - 1 and pools else (guess, None)
            pool, duals, done = generate_candidates(pricer, allowed, *start)
            converged.append(done)
            pools.append(pool)
            corrected = CorrectedPool(pricer, pool)
            fresh = verified_plan(corrected, screen(corrected, duals))
            steady = fresh.plan
            if problem.previous is not None and fresh.met:
                steady = steadied(corrected, fresh, _still_allowed(problem, allowed))
            plans.append((fresh, steady))
        progress(parts * (turn + 1) // len(choices) - parts * turn // len(choices))
    return plans, all(converged)


def _first_duals(evaluator: Evaluator) -> np.ndarray:
    """The duals of regular supply, clipped: one that is 0 or endless there need not be here."""
    problem = replace(evaluator.problem, previous=None)
    usual = (evaluator.regular.cost.sum() + 1) / len(problem.targets.rows)
    bounds = usual / tuning.FIRST_BELOW, usual * tuning.FIRST_ABOVE
    scaled = np.clip(sample_duals(problem)[1].prices, *bounds)
    return scaled / np.maximum(problem.targets.allowed, 1e-12)


def _still_allowed(problem: Problem, allowed: np.ndarray) -> Candidates:
    """The previous plan of each part whose levels and supply model are still open to it."""
    old, limits = problem.previous, problem.limits
    assert old is not None
    mode = allowed.argmax(axis=1)
    if old.supply is not None:
        same = allowed & (old.supply[:, None] == np.array(MODES))
        mode = np.where(same.any(axis=1), same.argmax(axis=1), mode)
    fits = (limits.lowest <= old.reorder_point) & (old.reorder_point <= limits.highest)
    fits &= old.order_quantity == limits.quantity
    fits[:, 0] |= limits.may_skip & ~old.stocked[:, 0]
    everything = unevaluated(np.arange(len(mode)), mode, old, len(problem.network.channels))
    return everything.take(np.flatnonzero(fits.all(axis=1)))


def _merit(evaluator: Evaluator, plan: Candidates) -> tuple[float, float]:
    """Plans are ranked by how far they miss the targets, and then by cost."""
    targets = evaluator.problem.targets
    over = shortfalls(plan, targets) + margin(plan, targets) - targets.allowed - 1e-9
    missed = np.maximum(over, 0.0) / np.maximum(targets.allowed, 1e-12)
    return float(np.ceil(tuning.MISS_STEPS * missed.sum())), evaluator.true_cost(plan)


def _unreachable(problem: Problem, plan: Evaluation) -> tuple[Unreachable, ...]:
    network, missed = problem.network, []
    for index, (row, service) in enumerate(zip(problem.targets.rows, plan.services, strict=True)):
        if not row.binds or service.met:
            continue
        site = network.channel_location[row.channel]
        members = problem.targets.row[:, row.channel] == index
        capped = int((problem.limits.highest[members, site] < NO_MAXIMUM).sum())
        why = "The search found no levels that meet it in simulation."
        if capped:
            why = (
                f"Fixed levels, bins or overrides limit the stock of {capped:,} of its parts, and "
                "shipments do not make up for that."
            )
        missed.append(Unreachable(row.label, service.expected, why))
    return tuple(missed)


def _notes(plan: Candidates, chosen: bool) -> tuple[str, ...]:
    notes = []
    if chosen:
        counts = zip(np.bincount(plan.mode, minlength=len(MODES)), MODES, strict=True)
        notes.append("Parts by supply model: " + ", ".join(f"{n:,} {x}" for n, x in counts) + ".")
    if (plan.mode != REGULAR).any():
        notes.append(
            "The figures of parts with lateral or direct shipments come from simulation. No lower "
            "bound holds for such a plan."
        )
    return tuple(notes)
