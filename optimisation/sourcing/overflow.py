"""The static rule as Erlang loss systems that overflow into each other.

This is algorithm 1 of Tiemessen et al. (2012) and, with no horizon, algorithm 2.
"""

from typing import NamedTuple

import numpy as np

from optimisation.jit.kernels import kernel
from optimisation.sourcing import parameters as tuning
from optimisation.sourcing.streams import Streams


class Tree(NamedTuple):
    """The streams' lists of sources, merged for as long as they agree.

    A region's contracts ask much the same sites in the same order, and neighbouring regions
    start alike, so the tree is several times smaller than the lists. Node 0 is the root, and a
    parent comes before its children.
    """

    base_stock: np.ndarray
    lead_time: np.ndarray
    parent: np.ndarray
    site: np.ndarray
    rate: np.ndarray
    """Requests a year that would come to this node if all the sites before it were empty."""
    cost_rate: np.ndarray
    """What they would cost, served here."""
    on_time_rate: np.ndarray
    """(nodes, K) How many of them would be on time, by contract."""


def build_tree(streams: Streams, contracts: int) -> Tree:
    """Merge the lists rank by rank."""
    sources = len(streams.location) + 1
    node = np.zeros(streams.source.shape, np.int64)
    rows, above = np.arange(len(node)), np.zeros(len(node), np.int64)
    keys = np.array([sources - 1])
    for rank in range(sources):
        site = streams.source[rows, rank]
        new, position = np.unique(above * sources + site, return_inverse=True)
        node[rows, rank] = len(keys) + position
        keys = np.concatenate([keys, new])
        rows = rows[site < sources - 1]
        above = node[rows, rank]

    stream, ranks = np.nonzero(node)
    at, rate = node[stream, ranks], streams.rate[stream]
    totals, on_time = np.zeros((2, len(keys))), np.zeros((len(keys), contracts))
    np.add.at(totals[0], at, rate)
    np.add.at(totals[1], at, rate * streams.cost[stream, ranks])
    np.add.at(on_time, (at, streams.contract[stream]), rate * streams.on_time[stream, ranks])
    # Unsigned indices spare the kernels a test for negative ones.
    parent, site = np.divmod(keys.astype(np.uint32), np.uint32(sources))
    return Tree(streams.base_stock, streams.lead_time, parent, site, totals[0], totals[1], on_time)


@kernel
def erlang_loss(base_stock: int, load: float, on_hand: int) -> tuple[float, float]:
    """The Erlang loss probability B (eq. 8), and the extra requests lost from `on_hand` (eq. 9).

    Equations 11 and 12 have a closed form. One more unit outstanding, from m, loses a further
    B(S) / B(m) requests. So the extra is the sum over m of that ratio times
    P(at most m outstanding) - [m >= S - on_hand]. Both factors are products of terms of at most
    1, which Horner's rule gathers along Erlang's recursion without overflow.
    """
    loss, steady, ahead = 1.0, 0.0, 0.0
    for servers in range(1, base_stock + 1):
        ratio = load / (servers + load * loss)
        loss *= ratio
        steady = (steady + 1) * ratio * (1 - loss)
        ahead = (ahead + (servers > base_stock - on_hand)) * ratio
    return loss, steady - ahead


@kernel
def solve_overflow(
    tree: Tree, stock: np.ndarray, horizon: float, empty: np.ndarray
) -> tuple[float, bool]:
    """Algorithm 1: the yearly cost over `horizon` years from `stock`, and whether it converged.

    `empty` (I + 1,) holds the first guess at each source's stockout probability, and is left
    holding the result. An infinite horizon gives the steady state.
    """
    parent, node_site, rate = tree.parent, tree.site, tree.rate
    passed_on, offered = np.ones(len(parent)), np.zeros(len(empty))
    for iteration in range(tuning.MOST_ITERATIONS):
        offered[:] = 1e-9  # Equation 10 divides by this rate, and has a limit at 0.
        for node in range(1, len(parent)):  # eq. 13
            reach = passed_on[parent[node]]
            offered[node_site[node]] += reach * rate[node]
            passed_on[node] = reach * empty[node_site[node]]
        step = 1.0 if iteration < tuning.UNDAMPED_ITERATIONS else tuning.DAMPING
        moved = 0.0
        for site in range(len(stock)):  # eq. 10
            load = offered[site] * tree.lead_time[site]
            loss, extra = erlang_loss(tree.base_stock[site], load, stock[site])
            change = min(max(loss + extra / (offered[site] * horizon), 0.0), 1.0) - empty[site]
            empty[site] += step * change
            moved = max(moved, abs(change))
        if moved <= tuning.OVERFLOW_TOLERANCE:
            break
    return np.sum(served_shares(tree, empty) * tree.cost_rate), moved <= tuning.OVERFLOW_TOLERANCE


@kernel
def served_shares(tree: Tree, empty: np.ndarray) -> np.ndarray:
    """The share of each node's requests that reach it and find stock (eq. 13)."""
    parent, site = tree.parent, tree.site
    passed_on, served = np.ones(len(parent)), np.zeros(len(parent))
    for node in range(1, len(parent)):
        reach = passed_on[parent[node]]
        passed_on[node] = reach * empty[site[node]]
        served[node] = reach - passed_on[node]
    return served
