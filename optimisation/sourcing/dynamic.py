"""The dynamic rule (Tiemessen et al. 2012, section 4.3)."""

import numpy as np

from optimisation.jit.kernels import kernel
from optimisation.sourcing.exact import next_state
from optimisation.sourcing.overflow import Tree, solve_overflow

NOT_CONVERGED = "The dynamic rule's estimate of later costs did not converge."


def default_horizon(tree: Tree) -> float:
    """T in years: the lead time, as the study advises, or its mean where the sites differ."""
    return float(tree.lead_time.mean()) if len(tree.lead_time) else 1.0


@kernel
def dynamic_totals(
    tree: Tree, horizon: float, stock: np.ndarray, sites: np.ndarray, cost: np.ndarray, places: int
) -> tuple[np.ndarray, bool]:
    """Each candidate's cost now plus its cost later (eq. 7), and whether all converged.

    Candidates come by rising `cost`. `sites` names the site whose stock each would lower, or is
    -1 if none. Taking a unit never lowers the later cost, so the search stops once `cost` alone
    rules a candidate out of the best `places`; the rest are left infinite.
    """
    totals = np.full(len(cost), np.inf)
    empty = np.zeros(len(stock) + 1)
    as_is, converged = solve_overflow(tree, stock, horizon, empty)
    for candidate, site in enumerate(sites):
        if np.sum(totals <= cost[candidate]) >= places:
            break
        totals[candidate] = cost[candidate]
        if site >= 0:
            after = stock.copy()
            after[site] -= 1
            later, done = solve_overflow(tree, after, horizon, empty.copy())
            totals[candidate] += horizon * max(later - as_is, 0.0)
            converged &= done
    return totals, converged


@kernel
def dynamic_table(tree: Tree, horizon: float, states: int) -> tuple[np.ndarray, bool]:
    """The estimate J(z, 0, T) in every state, and whether all iterations converged."""
    table, converged = np.empty(states), True
    stock = np.zeros(len(tree.base_stock), np.int64)
    for state in range(states):
        cost, done = solve_overflow(tree, stock, horizon, np.zeros(len(stock) + 1))
        table[state] = horizon * cost
        converged &= done
        next_state(stock, tree.base_stock)
    return table, converged
