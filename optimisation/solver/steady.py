"""Keeping levels as they were, unless a change is worth something.

Every change of a level is charged the same amount. The charge is the highest that keeps the true
cost within the allowance above the fresh plan's.
"""

import numpy as np

from optimisation.solver.columns import Menus, cheapest, levels_of
from optimisation.solver.lagrangian import Relaxation
from optimisation.solver.master import Chosen, choose, find_prices, totals_of

# A change that saves more than this many times the mean cost of a stocked pair is always made.
_HIGHEST_CHARGE = 1.0


def steadied(relaxation: Relaxation, fresh: Chosen, allowance: float, effort: float) -> Chosen:
    """A plan that meets the targets with few changes, for at most `allowance` more than `fresh`."""
    stocked = (fresh.levels[:, :2].sum(axis=1) > 0).sum() + (fresh.levels[:, 2:] >= 0).sum()
    charge = _charge_for(
        relaxation, 0.9 * allowance, _HIGHEST_CHARGE * fresh.cost / max(stocked, 1)
    )
    menus, allowed, band = relaxation.menus, relaxation.allowed, relaxation.band
    priced = relaxation.priced
    for _ in range(6):
        if relaxation.band[1].any():
            start = np.maximum(priced.prices, 1e-4 * relaxation.priced.prices.max())
            priced = find_prices(menus, allowed, start, band, 0.05, 2e-4, charge)
        plan = choose(menus, allowed, priced, effort / 4, charge)
        if plan.feasible and plan.cost <= fresh.cost + allowance:
            return plan
        charge *= 0.6 if plan.cost <= fresh.cost + 1.5 * allowance else 0.3
    return fresh


def _charge_for(relaxation: Relaxation, loss: float, highest: float) -> float:
    """The charge at which keeping levels loses this much, with shortfall valued at its price."""
    prices = relaxation.priced.prices

    def worth(charge: float) -> float:
        totals = totals_of(relaxation.menus, prices, charge)
        return totals[0] + prices @ totals[2:]

    limit, low, high = worth(0.0) + loss, highest * 1e-5, highest
    if worth(highest) <= limit:
        return highest
    for _ in range(8):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if worth(middle) <= limit else (low, middle)
    return low


def unchanged(relaxation: Relaxation, most_cost: float) -> Chosen | None:
    """The previous plan, as far as it is still allowed, if it meets the targets cheaply enough."""
    prices = relaxation.priced.prices
    charge = 1e6 * (most_cost + prices.sum()) + 1.0
    answers = relaxation.menus.collect(_kept, prices, charge)
    totals = np.sum([answer[1] for answer in answers], axis=0)
    if totals[0] > most_cost or (totals[2:] > relaxation.allowed).any():
        return None
    return Chosen(
        np.concatenate([answer[0] for answer in answers]).astype(np.int64), totals[0], True
    )


def _kept(menus: Menus, prices: np.ndarray, charge: float) -> tuple[np.ndarray, np.ndarray]:
    picks, _, totals = cheapest(menus, prices, charge)
    return levels_of(menus, picks), totals
