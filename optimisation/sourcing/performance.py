"""What a rule costs in the long run: exactly for small problems, by simulation for any."""

from typing import Literal

import numpy as np

from optimisation.arguments import check_whole, checking_types
from optimisation.jit.kernels import kernel
from optimisation.sourcing import exact
from optimisation.sourcing import parameters as tuning
from optimisation.sourcing.allocator import check_rule
from optimisation.sourcing.dynamic import (
    NOT_CONVERGED,
    default_horizon,
    dynamic_table,
    dynamic_totals,
)
from optimisation.sourcing.overflow import Tree, build_tree
from optimisation.sourcing.problem import SourcingProblem
from optimisation.sourcing.streams import Streams, stocked_streams


@checking_types
def yearly_cost(
    problem: SourcingProblem, rule: Literal["optimal", "rollout", "dynamic", "static"]
) -> float:
    """A rule's exact delivery and penalty cost a year, for up to a million stock vectors."""
    check_rule(rule, ("optimal", "rollout", "dynamic", "static"))
    streams = stocked_streams(problem)
    table = exact.static_table(streams)
    if rule == "dynamic":
        tree = build_tree(streams, len(problem.contracts))
        table, converged = dynamic_table(tree, default_horizon(tree), len(table))
        if not converged:
            raise exact.NotConvergedError(NOT_CONVERGED)
    elif rule == "rollout":
        table = exact.exact_values(streams, rule).relative
    return exact.iterate(streams, None if rule == "optimal" else table).yearly_cost


@checking_types
def simulated_yearly_cost(
    problem: SourcingProblem,
    rule: Literal["dynamic", "static"],
    requests: int = 100_000,
    seed: int = 0,
) -> float:
    """A rule's yearly cost, from so many simulated `requests`, for a problem of any size.

    With one `seed`, both rules meet the same requests and replenishments.
    """
    check_rule(rule, ("dynamic", "static"))
    check_whole("requests", requests, 1)
    check_whole("seed", seed, 0)
    streams = stocked_streams(problem)
    if not len(streams.rate):
        return 0.0
    rng = np.random.default_rng(seed)
    warm_up = int(tuning.WARM_UP_SHARE * requests)
    asking = rng.choice(len(streams.rate), warm_up + requests, p=streams.rate / streams.rate.sum())
    tree = build_tree(streams, len(problem.contracts))
    horizon = default_horizon(tree) if rule == "dynamic" else 0.0
    costs, converged = _simulate(streams, tree, horizon, asking, rng)
    if not converged:
        raise exact.NotConvergedError(NOT_CONVERGED)
    return float(costs[warm_up:].mean() * streams.rate.sum())


@kernel
def _simulate(
    streams: Streams, tree: Tree, horizon: float, asking: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, bool]:
    """The cost of each request from the streams in `asking`. A horizon of 0 is the static rule."""
    stock, sites = streams.base_stock.copy(), len(streams.base_stock)
    costs, converged = np.empty(len(asking)), True
    mean_gap = 1 / streams.rate.sum()
    for request, stream in enumerate(asking):
        _replenish(streams, stock, rng.exponential(mean_gap), rng)
        source = streams.source[stream]
        listed = source[: np.argmax(source) + 1]
        ranks = np.flatnonzero(np.append(stock, 1)[listed])
        if horizon > 0 and len(ranks) > 1:
            lowered = np.where(listed[ranks] < sites, listed[ranks], -1)
            cost = streams.cost[stream][ranks]
            totals, done = dynamic_totals(tree, horizon, stock, lowered, cost, 1)
            ranks[0] = ranks[np.argmin(totals)]
            converged &= done
        costs[request] = streams.cost[stream, ranks[0]]
        if source[ranks[0]] < sites:
            stock[source[ranks[0]]] -= 1
    return costs, converged


@kernel
def _replenish(streams: Streams, stock: np.ndarray, years: float, rng: np.random.Generator) -> None:
    """Let time pass. Every unit draws, due or not, so that all rules use the same numbers."""
    for site in range(len(stock)):
        chance = -np.expm1(-years / streams.lead_time[site])
        due = streams.base_stock[site] - stock[site]
        for unit in range(streams.base_stock[site]):
            if rng.random() < chance and unit < due:
                stock[site] += 1
