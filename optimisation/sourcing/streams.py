"""A problem as the kernels see it: streams of requests, each with its list of sources."""

from typing import NamedTuple

import numpy as np

from optimisation.settings import DAYS_PER_YEAR
from optimisation.sourcing.problem import SourcingProblem


class Streams(NamedTuple):
    """N streams (a region and a contract with demand) and the I sites that can run out.

    A stream lists its sources by rising fulfilment cost, as the static rule asks them (section
    4.1). The list ends with source I: the cheapest one that never runs out. No rule gains from
    a dearer one. Time is in years.
    """

    location: np.ndarray
    """(I,) Each site's position in the problem."""
    base_stock: np.ndarray
    """(I,)"""
    lead_time: np.ndarray
    """(I,)"""
    contract: np.ndarray
    """(N,)"""
    rate: np.ndarray
    """(N,)"""
    source: np.ndarray
    """(N, I + 1) Sites in the order of asking, padded with I."""
    cost: np.ndarray
    """(N, I + 1) Fulfilment cost from each of `source`."""
    on_time: np.ndarray
    """(N, I + 1) Whether each of `source` meets the response time."""


def stocked_streams(problem: SourcingProblem) -> Streams:
    """The streams under the problem's base stock. A site refilled at once never runs out."""
    stocked = problem.base_stock > 0
    ample = stocked & (problem.lead_time_days == 0)
    ample[0] = True
    return _streams(problem, stocked & ~ample, ample)


def all_streams(problem: SourcingProblem) -> Streams:
    """The streams with every local in their lists, for choosing the base stock."""
    central = np.arange(len(problem.locations)) == 0
    return _streams(problem, ~central, central)


def _streams(problem: SourcingProblem, limited: np.ndarray, ample: np.ndarray) -> Streams:
    region, contract = np.nonzero(problem.lines_per_year)
    cost = problem.fulfilment_cost[region, contract]
    on_time = problem.hours_late[region, contract] == 0
    rows = np.arange(len(cost))

    last = np.where(ample, cost, np.inf).argmin(axis=1)
    last_cost, last_on_time = cost[rows, last], on_time[rows, last]
    listed = limited & np.isfinite(cost) & (cost <= last_cost[:, None])
    last_cost = np.where(np.isinf(last_cost), _unserved_cost(problem)[contract], last_cost)

    location = np.flatnonzero(listed.any(axis=0))
    costs = np.column_stack([np.where(listed, cost, np.inf)[:, location], last_cost])
    order = np.argsort(costs, axis=1, kind="stable")
    source = np.where(np.isinf(np.take_along_axis(costs, order, 1)), len(location), order)
    return Streams(
        location,
        problem.base_stock[location],
        problem.lead_time_days[location] / DAYS_PER_YEAR,
        np.ascontiguousarray(contract),
        problem.lines_per_year[region, contract],
        np.ascontiguousarray(source),
        np.take_along_axis(costs, source, 1),
        np.take_along_axis(np.column_stack([on_time[:, location], last_on_time]), source, 1),
    )


def _unserved_cost(problem: SourcingProblem) -> np.ndarray:
    """(K,) What a future request costs if its locals are empty and central has no delivery.

    The model needs a finite figure. The contract's dearest delivery anywhere stands in for it.
    """
    cost = problem.fulfilment_cost
    return np.where(np.isfinite(cost), cost, 0.0).max(axis=(0, 2))
