"""Base stock for time-based fill rates by contract (Tiemessen et al. 2012, appendix A)."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from optimisation.arguments import checking_types
from optimisation.errors import ModelError
from optimisation.jit.kernels import kernel
from optimisation.sourcing import parameters as tuning
from optimisation.sourcing.exact import NotConvergedError
from optimisation.sourcing.overflow import Tree, build_tree, served_shares, solve_overflow
from optimisation.sourcing.problem import SourcingProblem
from optimisation.sourcing.streams import all_streams


@dataclass(frozen=True, eq=False)
class BaseStock:
    """Levels, and the study's estimate of what they give under the static rule."""

    base_stock: np.ndarray
    """(L,) 0 at central."""
    fill_rates: dict[str, float]
    """Share of requests delivered within the response time, for each contract with demand."""
    yearly_cost: float
    """Deliveries and penalties."""
    unmet: tuple[str, ...]
    """Contracts whose target is out of reach."""


@checking_types
def base_stock_for(problem: SourcingProblem, targets: float | Mapping[str, float]) -> BaseStock:
    """From no stock, add the unit that saves most until every target is met (algorithm 3).

    `targets` is one fill rate for all contracts, or one by name; a contract left out has none.
    The problem's own base stock is ignored. Where too few of a contract's requests can be
    reached in time at all, its target is applied to those that can, and it is listed as unmet.
    """
    names = [contract.name for contract in problem.contracts]
    demand = problem.lines_per_year.sum(axis=0)
    shares = _as_array(targets, names)
    wanted = shares * demand
    streams = all_streams(problem)
    tree = build_tree(streams, len(names))

    in_reach = np.bincount(streams.contract, streams.rate * streams.on_time.any(axis=1), len(names))
    aim = np.where(wanted < in_reach, wanted, shares * in_reach)
    levels, cost, on_time = _add_units(tree, aim)

    base_stock = np.zeros(len(problem.locations), np.int64)
    base_stock[streams.location] = levels
    return BaseStock(
        base_stock,
        {names[k]: float(on_time[k] / demand[k]) for k in np.flatnonzero(demand)},
        cost,
        tuple(names[k] for k in np.flatnonzero(on_time < wanted * (1 - tuning.NO_GAIN))),
    )


def _add_units(tree: Tree, aim: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """Levels, their yearly cost, and the requests a year that are on time by contract."""
    sites = len(tree.base_stock)
    levels = np.zeros(sites, np.int64)
    (cost,), (on_time,) = _evaluate(tree, levels[None, :])
    while sites and (shortfall := np.maximum(aim - on_time, 0).sum()) > 0:
        if levels.sum() >= tuning.MOST_UNITS:
            raise ModelError(
                f"The targets need more than {tuning.MOST_UNITS:,} units of base stock."
            )
        costs, on_times = _evaluate(tree, levels + np.eye(sites, dtype=np.int64))
        best = costs.argmin()
        if costs[best] >= cost * (1 - tuning.NO_GAIN):
            # No unit saves anything, as when lateness is free. The study would loop for ever.
            shortfalls = np.maximum(aim - on_times, 0).sum(axis=1)
            best = shortfalls.argmin()
            if shortfalls[best] >= shortfall - tuning.NO_GAIN * aim.sum():
                logging.getLogger(__name__).warning("No more base stock brings the targets nearer.")
                break
        levels[best] += 1
        cost, on_time = costs[best], on_times[best]
    return levels, float(cost), on_time


def _evaluate(tree: Tree, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    costs, served, converged = _steady_states(tree, levels)
    if not converged:
        raise NotConvergedError("The estimate of the flows between sites did not converge.")
    return costs, served @ tree.on_time_rate


@kernel
def _steady_states(tree: Tree, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """Algorithm 2 for each row of `levels`: yearly cost, and the share served at each node."""
    costs, served = np.empty(len(levels)), np.empty((len(levels), len(tree.parent)))
    converged = True
    for row in range(len(levels)):
        trial, empty = Tree(levels[row], *tree[1:]), np.zeros(levels.shape[1] + 1)
        costs[row], done = solve_overflow(trial, levels[row], np.inf, empty)
        served[row] = served_shares(trial, empty)
        converged &= done
    return costs, served, converged


def _as_array(targets: float | Mapping[str, float], names: list[str]) -> np.ndarray:
    by_name = targets if isinstance(targets, Mapping) else dict.fromkeys(names, targets)
    for name, target in by_name.items():
        if name not in names:
            raise ModelError(f"Unknown contract {name!r}. Known: {', '.join(names)}.")
        if not (isinstance(target, Real) and 0 <= target < 1):
            raise ModelError(f"The target for {name} is {target}; it must be from 0 to below 1.")
    return np.array([by_name.get(name, 0.0) for name in names], float)
