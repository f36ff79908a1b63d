"""The cheapest policy under regular supply: limits, solver, verification and diagnosis."""

from collections.abc import Callable
from dataclasses import replace

from optimisation.diagnosis.binding import bindings, unreachable_targets
from optimisation.diagnosis.notes import notes_on
from optimisation.formulas.evaluation import evaluate_regular, evaluate_with_neighbours
from optimisation.network import Network
from optimisation.policy import Policy
from optimisation.problem.lead_times import beyond_formulas
from optimisation.problem.limits import Limits, limits_of
from optimisation.problem.targets import targets_of
from optimisation.regular.repairables import borne_out
from optimisation.results import Evaluation, Frontier, Solution
from optimisation.settings import STRIJBOSCH, Categories, PlanSettings
from optimisation.shards import spread
from optimisation.solver.frontier import frontier_of
from optimisation.solver.lagrangian import survey
from optimisation.solver.local_repair import repaired_limits
from optimisation.solver.methods import Solved, by_prices, greedily, part_by_part
from optimisation.solver.problem import Problem
from optimisation.solver.verification import confirmed

Progress = Callable[[int], object]


def optimise_regular(
    network: Network,
    settings: PlanSettings,
    current: Policy | None = None,
    previous: Policy | None = None,
    progress: Progress | None = None,
    *,
    rough: bool = False,
) -> Solution:
    """As `optimise`, with every local waiting for its own replenishments.

    `rough` trades a little cost for speed, and leaves out what only a report needs.
    """
    previous = previous if settings.steadiness > 0 else None
    limits = limits_of(network, settings, current, previous)
    return plan_within(network, settings, limits, current, previous, progress, rough)


def plan_within(
    network: Network,
    settings: PlanSettings,
    limits: Limits,
    current: Policy | None,
    previous: Policy | None = None,
    progress: Progress | None = None,
    rough: bool = False,
) -> Solution:
    """As `optimise_regular`, with the order quantities and the range of each level given."""
    advance = _Stages(progress, len(network.parts))

    def plan(modelled: Network, steady: Policy | None) -> Solution:
        problem = Problem(modelled, settings, targets_of(network, settings), limits, steady)
        return _by_formulas(problem, current, advance, rough)

    if beyond_formulas(network, settings, limits.quantity).any():
        solution = borne_out(network, settings, previous, plan)
    else:
        solution = plan(network, previous)
    advance.finish()
    return solution


def _by_formulas(
    problem: Problem,
    current: Policy | None,
    advance: Callable[[], None],
    rough: bool,
) -> Solution:
    network, settings = problem.network, problem.settings
    if settings.repair_locals and settings.scope == "fixed_locals":
        problem = replace(problem, limits=repaired_limits(problem))
    for_targets = _for_system_targets(problem)
    by_price = settings.solver == "lagrangian" and not problem.targets.per_part
    sample, priced = survey(for_targets) if by_price or not rough else (None, None)
    advance()

    around = None

    def solve(task: Problem) -> tuple[Solved, Evaluation]:
        nonlocal around
        if by_price and priced is not None:
            guess = (priced if for_targets is problem else survey(task)[1]).prices
            solved = by_prices(task, spread(task.all_blocks()), guess, rough, advance)
        else:
            solved = _otherwise(task, current, rough)
        if rough:
            return solved, evaluate_regular(network, solved.policy, settings)
        evaluation, around = evaluate_with_neighbours(network, solved.policy, settings)
        return solved, evaluation

    baseline = settings.solver in STRIJBOSCH
    solved, evaluation = solve(problem) if baseline or rough else confirmed(problem, solve)
    curve = None
    if sample is not None and priced is not None and not rough:
        anchor = evaluation if by_price and for_targets is problem else None
        curve = frontier_of(for_targets, sample, priced.prices, anchor)
    unreachable = [] if baseline else unreachable_targets(problem, solved.policy, evaluation)
    binding = bindings(problem, solved.policy, solved.fresh, evaluation)
    notes = notes_on(problem, binding, bool(unreachable), current)
    bound = None if solved.bound is None else min(solved.bound, evaluation.total_cost)
    return Solution(
        solved.policy, evaluation, bound, tuple(unreachable), binding, notes, curve, around
    )


def frontier(
    network: Network, settings: PlanSettings | None = None, current: Policy | None = None
) -> Frontier | None:
    """The cost of efficient plans around the targets, estimated from a sample of the parts.

    Supply is taken as regular. There is no curve without demand, or where no stock is needed.
    """
    settings = settings or PlanSettings()
    if current is not None:
        current.check_fits(network)
    limits = limits_of(network, settings, current)
    problem = _for_system_targets(Problem(network, settings, targets_of(network, settings), limits))
    sample, priced = survey(problem)
    return frontier_of(problem, sample, priced.prices, None)


def _otherwise(problem: Problem, current: Policy | None, rough: bool) -> Solved:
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
