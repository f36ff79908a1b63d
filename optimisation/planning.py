"""The cheapest policy that meets the targets."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from optimisation.evaluation import evaluate_regular
from optimisation.limits import limits_of
from optimisation.network import Network
from optimisation.policy import Policy
from optimisation.reasons import bindings, unreachable_targets
from optimisation.repair import repaired_limits
from optimisation.results import Binding, Frontier, Solution
from optimisation.settings import Categories, PlanSettings
from optimisation.solver.frontier import frontier_of
from optimisation.solver.lagrangian import survey
from optimisation.solver.methods import Solved, by_prices, greedily, part_by_part
from optimisation.solver.problem import Problem
from optimisation.solver.shards import LocalShards, Spread
from optimisation.supply.modes import uses_shipments
from optimisation.targets import targets_of

Progress = Callable[[int], object]
_STRIJBOSCH = ("compound_bernoulli", "normal")


def optimise(
    network: Network,
    settings: PlanSettings | None = None,
    current: Policy | None = None,
    previous: Policy | None = None,
    progress: Progress | None = None,
    *,
    rough: bool = False,
    spread: Spread = LocalShards,
) -> Solution:
    """Choose the levels, and prove how far from the least cost they can be.

    `current` gives the local levels when the scope fixes them. Levels in `previous` are kept
    unless a change is worth something. `progress` is told of shares of the work, in parts.
    `rough` trades a little cost for speed, and `spread` says where per-part work is done.

    >>> from optimisation import Location
    >>> network = Network(("bolt", "motor"), (Location("DC"),), [2, 900], 30, [[24], [6]])
    >>> solution = optimise(network, PlanSettings(target=0.9))
    >>> solution.evaluation.services[0].met
    True
    """
    settings = settings or PlanSettings()
    for policy in (current, previous):
        if policy is not None:
            policy.check_fits(network)
    if settings.solver not in _STRIJBOSCH and uses_shipments(network, settings):
        from optimisation.supply import optimise_supply

        return optimise_supply(network, settings, current, previous, progress, rough)
    return optimise_regular(
        network, settings, current, previous, progress, rough=rough, spread=spread
    )


def optimise_regular(
    network: Network,
    settings: PlanSettings,
    current: Policy | None = None,
    previous: Policy | None = None,
    progress: Progress | None = None,
    *,
    rough: bool = False,
    spread: Spread = LocalShards,
) -> Solution:
    """As `optimise`, with every local waiting for its own replenishments."""
    previous = previous if settings.steadiness > 0 else None
    limits = limits_of(network, settings, current, previous)
    problem = Problem(network, settings, targets_of(network, settings), limits, previous)
    if settings.repair_locals and settings.scope == "fixed_locals":
        problem = replace(problem, limits=repaired_limits(problem))
    advance = _Stages(progress, len(network.parts))
    for_targets = _for_system_targets(problem)
    by_price = settings.solver == "lagrangian" and not problem.targets.per_part
    sample, priced = survey(for_targets) if by_price or not rough else (None, None)
    advance()
    if by_price and priced is not None:
        guess = (priced if for_targets is problem else survey(problem)[1]).prices
        solved = by_prices(problem, spread(problem.all_blocks()), guess, rough, advance)
    else:
        solved = _otherwise(problem, current, rough, spread)
    evaluation = evaluate_regular(network, solved.policy, settings)
    curve = None
    if sample is not None and priced is not None and not rough:
        anchor = evaluation if by_price and for_targets is problem else None
        curve = frontier_of(for_targets, sample, priced.prices, anchor)
    baseline = settings.solver in _STRIJBOSCH
    unreachable = [] if baseline else unreachable_targets(problem, solved.policy, evaluation)
    binding = bindings(problem, solved.policy, solved.fresh, evaluation)
    advance.finish()
    notes = _notes(problem, binding, bool(unreachable), current)
    bound = None if solved.bound is None else min(solved.bound, evaluation.total_cost)
    return Solution(solved.policy, evaluation, bound, tuple(unreachable), binding, notes, curve)


def frontier(
    network: Network, settings: PlanSettings | None = None, current: Policy | None = None
) -> Frontier | None:
    """The cost of efficient plans around the targets, estimated from a sample of the parts.

    Supply is taken as regular. There is no curve without demand, or where no stock is needed.
    """
    settings = settings or PlanSettings()
    limits = limits_of(network, settings, current)
    problem = _for_system_targets(Problem(network, settings, targets_of(network, settings), limits))
    sample, priced = survey(problem)
    return frontier_of(problem, sample, priced.prices, None)


def _otherwise(problem: Problem, current: Policy | None, rough: bool, spread: Spread) -> Solved:
    method = problem.settings.solver
    if method == "greedy":
        return greedily(problem)
    if method == "lagrangian":
        return part_by_part(problem, spread(problem.all_blocks()), rough)
    from optimisation.bernoulli.plan import plan_policy

    policy = plan_policy(problem.network, problem.settings, method=method, current=current)
    return Solved(policy, policy, None)


def _for_system_targets(problem: Problem) -> Problem:
    """The problem whose efficient plans make the cost and service curve."""
    if problem.settings.budget is None and not problem.targets.per_part:
        return problem
    changes = {"budget": None, "approach": "system", "categories": Categories()}
    settings = problem.settings.model_copy(update=changes)
    return Problem(problem.network, settings, targets_of(problem.network, settings), problem.limits)


def _notes(
    problem: Problem, binding: np.ndarray, missed: bool, current: Policy | None
) -> tuple[str, ...]:
    network, settings, notes = problem.network, problem.settings, []
    if settings.solver in _STRIJBOSCH:
        from optimisation.bernoulli.plan import NOTE

        notes.append(NOTE)
    if missed and settings.budget is None:
        notes.append(
            "A target that is out of reach is brought close to the best that is possible. The "
            "lower bound is for that service."
        )
    if current is not None and (raised := binding == Binding.REPAIRED).any():
        units = (problem.limits.lowest - current.reorder_point) * raised
        notes.append(
            f"To bring the targets within reach, {raised.sum():,} fixed local levels were raised, "
            f"by {units.sum():,} units worth {network.price @ units.sum(axis=1):,.0f}."
        )
    if free := int(((network.price == 0) & network.lines_per_year.any(axis=1)).sum()):
        notes.append(
            f"Parts with a price of 0 ({free:,}) are stocked as if they cost a hundredth of the "
            "median price."
        )
    notes += [
        f"plan.criticality_targets names {name!r}, but no part has that criticality."
        for name in settings.criticality_targets
        if name not in network.criticality
    ]
    return tuple(notes)


class _Stages:
    """Reports the survey, the listing of all parts and the rest, as rough shares of the parts."""

    def __init__(self, progress: Progress | None, parts: int) -> None:
        self._progress = progress or (lambda _: None)
        self._left = parts
        self._shares = [parts // 10, parts * 6 // 10]

    def __call__(self) -> None:
        if self._shares:
            self._left -= self._shares[0]
            self._progress(self._shares.pop(0))

    def finish(self) -> None:
        self._progress(self._left)
