"""Relative value iteration over all stock vectors (Tiemessen et al. 2012, section 3.3).

A state is the stock at each site between requests, numbered in mixed radix with the first site
as the lowest digit. Every rule is a table of relative values h: it serves a request from the
source that minimises fulfilment cost plus h of the state that it leaves (eq. 4).
"""

import logging
import math
from dataclasses import dataclass

import numpy as np

from optimisation.errors import ModelError
from optimisation.jit.kernels import kernel
from optimisation.sourcing import parameters as tuning
from optimisation.sourcing.streams import Streams


class NotConvergedError(ModelError):
    """An iteration reached its limit before it converged."""


@dataclass(frozen=True, eq=False)
class Values:
    """A rule's relative value in each state, and its long-run cost."""

    relative: np.ndarray
    yearly_cost: float
    notes: tuple[str, ...] = ()


def state_count(streams: Streams) -> int:
    """How many stock vectors there are."""
    return math.prod(level + 1 for level in streams.base_stock.tolist())


def state_strides(streams: Streams) -> np.ndarray:
    """(I,) How much one more unit at each site adds to the number of the state."""
    if (states := state_count(streams)) > tuning.MOST_STATES:
        raise ModelError(
            f"The base stock gives about 10^{math.log10(states):.0f} states, and exact methods "
            f"take at most {tuning.MOST_STATES:,}. Use the dynamic rule."
        )
    return np.cumprod(np.concatenate([[1], streams.base_stock + 1]))[:-1]


def exact_values(streams: Streams, rule: str) -> Values:
    """The values that the optimal rule (eq. 2) or the rollout rule (section 4.2) looks ahead to."""
    return iterate(streams, None if rule == "optimal" else static_table(streams))


def static_table(streams: Streams) -> np.ndarray:
    """The static rule sets no value on stock."""
    state_strides(streams)
    return np.zeros(state_count(streams))


def iterate(streams: Streams, rule: np.ndarray | None) -> Values:
    """Evaluate the rule that looks ahead to the table `rule`, or with None find the optimal one.

    This is modified policy iteration. The least and greatest change in a policy's first sweep bound
    its yearly cost and, if it was the best for the values, that of the optimal rule too.
    """
    strides, values = state_strides(streams), static_table(streams)
    event_rate = streams.rate.sum() + (streams.base_stock / streams.lead_time).sum()
    if not len(strides):
        return Values(values, float(streams.rate @ streams.cost[:, 0]))

    most_sweeps = tuning.MOST_WORK / (len(values) * len(strides) + tuning.SWEEP_WORK)
    memory = tuning.SWEEP_LEAD_TIMES * event_rate * streams.lead_time.max()
    sweeps = max(int(min(memory, most_sweeps / tuning.ROOM_FOR_POLICIES)), tuning.FEWEST_SWEEPS)
    rounding = 1e-13 * event_rate * streams.cost.max()
    refilled = _refill_rates(streams, strides)
    fixed = None if rule is None else _improve_policy(streams, strides, rule)
    for _ in range(max(int(most_sweeps / sweeps), 2)):
        shipped, cost_rate = fixed or _improve_policy(streams, strides, values)
        before = values.copy()
        low, high = _sweep(strides, shipped, refilled, cost_rate, event_rate, values, sweeps)
        if high - low <= tuning.VALUE_TOLERANCE * high + rounding:
            return Values(before, (low + high) / 2)
    note = (
        "Value iteration did not converge: it only bounds the yearly cost between "
        f"{max(low, 0):,.0f} and {high:,.0f}. Very unequal lead times cause this."
    )
    logging.getLogger(__name__).warning(note)
    if not high - low <= tuning.ACCEPTED_GAP * low:
        raise NotConvergedError(note)
    return Values(before, (low + high) / 2, (note,))


def _refill_rates(streams: Streams, strides: np.ndarray) -> np.ndarray:
    """(I, states) The rate at which replenishments reach each site."""
    levels = streams.base_stock[:, None]
    stock = np.arange(state_count(streams)) // strides[:, None] % (levels + 1)
    return (levels - stock) / streams.lead_time[:, None]


@kernel
def next_state(stock: np.ndarray, base_stock: np.ndarray) -> None:
    """Step `stock` on to the state with the next number, or from the last to the first."""
    for site in range(len(stock)):
        if stock[site] < base_stock[site]:
            stock[site] += 1
            return
        stock[site] = 0


@kernel
def _improve_policy(
    streams: Streams, strides: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """In each state, the rates of shipment and cost under the best sources for `values` (eq. 4)."""
    source, cost, rate = streams.source, streams.cost, streams.rate
    sites = len(strides)
    shipped, cost_rate = np.zeros((sites + 1, len(values))), np.zeros(len(values))
    stock, marginal = np.zeros(sites, np.int64), np.zeros(sites + 1)
    for state in range(len(values)):
        for site in range(sites):
            less = state - strides[site]
            marginal[site] = values[less] - values[state] if stock[site] else np.inf
        least = marginal.min()
        for stream in range(len(rate)):
            best, best_total = 0, np.inf
            for rank in range(sites + 1):
                if cost[stream, rank] + least >= best_total:
                    break
                total = cost[stream, rank] + marginal[source[stream, rank]]
                if total < best_total:
                    best, best_total = rank, total
            shipped[source[stream, best], state] += rate[stream]
            cost_rate[state] += rate[stream] * cost[stream, best]
        next_state(stock, streams.base_stock)
    return shipped, cost_rate


@kernel
def _sweep(
    strides: np.ndarray,
    shipped: np.ndarray,
    refilled: np.ndarray,
    cost_rate: np.ndarray,
    event_rate: float,
    values: np.ndarray,
    sweeps: int,
) -> tuple[float, float]:
    """Take `sweeps` steps of eq. 2 on the uniformised chain; return the first's range of change."""
    low = high = 0.0
    for sweep in range(sweeps):
        change = cost_rate.copy()
        # Rates are 0 wherever a shift would wrap into another site's digit, so whole arrays can
        # be shifted against each other, which the processor does several elements at a time.
        for site, step in enumerate(strides):
            _add_moves(change[step:], shipped[site, step:], values[step:], values[:-step])
            _add_moves(change[:-step], refilled[site, :-step], values[:-step], values[step:])
        if sweep == 0:
            low, high = change.min(), change.max()
        reference = change[-1]
        for state in range(len(values)):
            values[state] += (change[state] - reference) / event_rate
    return low, high


@kernel
def _add_moves(change: np.ndarray, rate: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
    """Add one kind of transition to the change in each state's value (eq. 2)."""
    for state in range(len(change)):
        change[state] += rate[state] * (after[state] - before[state])
