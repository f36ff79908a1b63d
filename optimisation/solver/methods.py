"""The ways to solve a problem: by prices, part by part, or greedily."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from optimisation.errors import ModelError
from optimisation.policy import Policy
from optimisation.problem.targets import holding_rates
from optimisation.shards import LocalShards, Shards
from optimisation.solver.columns import (
    Menus,
    Picks,
    cheapest,
    costs_of,
    join,
    levels_of,
    shortfalls_of,
    totals_at,
)
from optimisation.solver.dual import Priced
from optimisation.solver.greedy import greedy_steps
from optimisation.solver.lagrangian import Relaxation, fineness_of, relax
from optimisation.solver.master import ENDLESS, Chosen, choose, reachable, totals_of
from optimisation.solver.pricing.enumeration import EFFICIENT, EVERYTHING
from optimisation.solver.problem import Problem, menus_of
from optimisation.solver.steady import steadied, unchanged

_MOST_GREEDY_PAIRS = 200_000
_FEW_PAIRS = 1_000


@dataclass(frozen=True, eq=False)
class Solved:
    """A plan, the plan that it would be without steadiness, and a bound on the cost of any."""

    policy: Policy
    fresh: Policy
    bound: float | None


def by_prices(
    problem: Problem, blocks: Shards, guess: np.ndarray, rough: bool, advance: Callable[[], None]
) -> Solved:
    """The system approach, or a budget."""
    relaxation, effort = relax(problem, blocks, guess, rough, advance), 0.0 if rough else 1.0
    fresh = choose(relaxation.menus, relaxation.allowed, relaxation.priced, effort)
    far = not fresh.feasible or fresh.cost > 1.003 * relaxation.priced.bound
    if far and not rough and problem.settings.budget is None and fresh.levels.size < 20_000:
        rival = _greedy(problem, relaxation.allowed)
        fresh = min(fresh, rival, key=lambda plan: (not plan.feasible, plan.cost))
    return _finish(problem, relaxation, fresh, effort)


def part_by_part(problem: Problem, blocks: Shards, rough: bool) -> Solved:
    """The item approach. Each part's cheapest allowed levels are found by enumeration."""
    none, fineness = np.zeros(problem.rows), fineness_of(problem, rough)
    # No other part makes up for a level that is rounded up, so take closer steps if there is time.
    if not rough and problem.limits.quantity.size <= _FEW_PAIRS:
        fineness *= 4
    menus = blocks.derive(menus_of, none, none, fineness, EFFICIENT, 1e-3)
    priced = Priced(none, float(totals_of(menus, none, 0.0)[0]))
    relaxation = Relaxation(menus, (none, none), none + ENDLESS, none, priced)
    solved = _finish(problem, relaxation, choose(menus, relaxation.allowed, priced, 0.0), 0.0)
    if solved.bound is None:
        return solved
    between = _between_steps(problem, solved.fresh, fineness)
    return replace(solved, bound=max(solved.bound - between, 0.0))


def _between_steps(problem: Problem, policy: Policy, fineness: float) -> float:
    """The most that levels between those tried could save: a step less one unit for each pair."""
    steps = (policy.reorder_point + policy.order_quantity) // fineness
    free = problem.limits.lowest < problem.limits.highest
    return float((problem.holding * np.maximum(steps - 1, 0))[free].sum())


def greedily(problem: Problem) -> Solved:
    if problem.limits.quantity.size > _MOST_GREEDY_PAIRS:
        raise ModelError(
            f"The greedy solver keeps every level in memory, and takes at most "
            f"{_MOST_GREEDY_PAIRS:,} pairs of part and location. Use plan.solver=lagrangian."
        )
    policy = _policy(problem, _greedy(problem, None))
    return Solved(policy, policy, None)


def _greedy(problem: Problem, allowed: np.ndarray | None) -> Chosen:
    problem, none = replace(problem, previous=None), np.zeros(problem.rows)
    fineness = min(fineness_of(problem, False), 12.0 if len(problem.network.locations) > 1 else 50)
    arguments = (none, none + ENDLESS, fineness, EVERYTHING, 1e-3)
    menus = join(LocalShards(problem.all_blocks()).collect(menus_of, *arguments))
    per_part = problem.targets.per_part
    if allowed is None:
        least = totals_at(menus, none + ENDLESS, 0.0)[2:]
        allowed = none + 1 if per_part else reachable(none + 1, least)
    scale = problem.targets.allowed if problem.targets.rows else none + 1
    steps = greedy_steps(menus, _pipeline(problem) - 1, allowed, scale, per_part)
    option, locals_ = menus.option_start[:-1] + steps[:, 0], steps.shape[1] - 1
    lists = option[:, None] * locals_ + np.arange(locals_)
    picks = Picks(option, menus.entry_start[lists] + steps[:, 1:])
    feasible = bool((shortfalls_of(menus, picks, problem.rows) <= allowed).all())
    return Chosen(levels_of(menus, picks).astype(np.int64), costs_of(menus, picks).sum(), feasible)


def _pipeline(problem: Problem) -> np.ndarray:
    """(P, L) Whole units of mean demand in the planned lead time, where the greedy steps start."""
    network, parts = problem.network, problem.parts
    flow = parts.rate * network.mean_size
    units = flow[:, : len(network.locations)] * parts.transport_days
    units[:, 0] = flow.sum(axis=1) * network.lead_time_days
    return np.floor(units)


def _finish(problem: Problem, relaxation: Relaxation, fresh: Chosen, effort: float) -> Solved:
    plan = fresh
    if problem.previous is not None and fresh.feasible:
        allowance = problem.settings.steadiness * fresh.cost
        plan = unchanged(relaxation, fresh.cost + allowance) or steadied(
            relaxation, fresh, 0.95 * allowance, effort
        )
    return Solved(_policy(problem, plan), _policy(problem, fresh), _bound(problem, relaxation))


def _bound(problem: Problem, relaxation: Relaxation) -> float | None:
    """The bound on the true cost: free parts had a nominal cost, and their worth is taken out."""
    if problem.settings.budget is not None:
        return None
    if not holding_rates(problem.network, problem.settings).all():
        return None
    free, priced = np.flatnonzero(problem.network.price == 0), relaxation.priced
    nominal = sum(relaxation.menus.collect(_worth_of, priced.prices, free)) if free.size else 0.0
    return max(float(priced.bound - nominal) * (1 - 1e-9), 0.0)


def _worth_of(menus: Menus, prices: np.ndarray, parts: np.ndarray) -> float:
    return float(cheapest(menus, prices, 0.0)[1][np.isin(menus.part, parts)].sum())


def _policy(problem: Problem, plan: Chosen) -> Policy:
    quantity = problem.limits.quantity.copy()
    quantity[:, 0] = plan.levels[:, 1]
    return Policy(np.delete(plan.levels, 1, axis=1), quantity)
