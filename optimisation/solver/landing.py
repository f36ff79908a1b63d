"""The search for a cheap whole plan among a limited number of parts."""

from typing import NamedTuple

import numpy as np

from optimisation.solver.menus import Menus, Picks, cheapest, costs_of, levels_of
from optimisation.solver.prices import Priced
from optimisation.solver.rounding import SPREADS, settle

# The search stops this close to the bound, or after looking at this many candidates.
_CLOSE_ENOUGH = 5e-4
_MOST_WORK = 6e7


class _Plan(NamedTuple):
    picks: Picks
    excess: np.ndarray
    score: tuple[float, float]
    """By how much the targets are missed, and then the cost."""


def land(
    menus: Menus, priced: Priced, change_cost: float, excess: np.ndarray, effort: float
) -> tuple[Picks, bool]:
    """Picks that take away the `excess` which the best picks at these prices leave; and if so."""
    picks, _, totals = cheapest(menus, priced.prices, change_cost)
    elsewhere = priced.bound - priced.prices @ excess - totals[0] - change_cost * totals[1]
    everyone = np.arange(len(picks.option))

    def settled(plan: _Plan, order: np.ndarray, spreads: np.ndarray) -> _Plan:
        picks, left = Picks(*map(np.copy, plan.picks)), plan.excess.copy()
        settle(menus, priced.prices, change_cost, picks, left, order, spreads)
        changes = (levels_of(menus, picks) != menus.previous)[:, 1:].sum()
        cost = elsewhere + costs_of(menus, picks).sum() + change_cost * changes
        return _Plan(picks, left, (float(np.maximum(left, 0).sum()), float(cost)))

    best = settled(_Plan(picks, excess, (0, 0)), everyone, SPREADS)
    return best.picks, best.score[0] == 0
