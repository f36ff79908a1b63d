"""The search for a cheap whole plan among a limited number of parts.

Settling alone does well when many parts take small steps. Where a few dear parts decide, it
matters which of them are rounded up. So the search pushes one or two parts to a choice that they
would make at other prices, lets the rest settle around that, and keeps what is cheaper.
"""

from typing import NamedTuple

import numpy as np

from optimisation.solver.columns import Menus, Picks, cheapest, costs_of, levels_of, shortfalls_of
from optimisation.solver.dual import Priced
from optimisation.solver.rounding import SPREADS, settle

# The search stops this close to the bound, or after a fixed amount of work: never by the clock.
_CLOSE_ENOUGH = 1e-3
_MOST_TRIES = 200
_MOST_CANDIDATES_SEEN = 2e6


class _Plan(NamedTuple):
    picks: Picks
    score: tuple[float, float]
    """By how much the targets are missed, and then the cost."""


def land(
    menus: Menus, priced: Priced, change_cost: float, excess: np.ndarray, effort: float
) -> tuple[Picks, bool]:
    """Picks that remove the `excess` left by the best picks at these prices, and if they do."""
    prices = priced.prices
    start, _, totals = cheapest(menus, prices, change_cost)
    other_cost = priced.bound - prices @ excess - totals[0] - change_cost * totals[1]
    other_excess, everyone = excess - totals[2:], np.arange(len(start.option))

    def settled(picks: Picks, *rounds: tuple[np.ndarray, np.ndarray]) -> _Plan:
        left = other_excess + shortfalls_of(menus, picks, len(prices))
        for order, spreads in rounds:
            settle(menus, prices, change_cost, picks, left, order, spreads)
        moved = levels_of(menus, picks) != menus.previous
        changes = moved[:, :2].any(axis=1).sum() + moved[:, 2:].sum()
        cost = other_cost + costs_of(menus, picks).sum() + change_cost * changes
        return _Plan(picks, (float(np.maximum(left, 0).sum()), float(cost)))

    best, random = settled(start, (everyone, SPREADS)), np.random.default_rng(0)
    candidates = len(menus.entries) + len(menus.options)
    for _ in range(int(effort * min(_MOST_TRIES, _MOST_CANDIDATES_SEEN / candidates))):
        if best.score <= (0.0, priced.bound * (1 + _CLOSE_ENOUGH)):
            break
        shifts = random.normal() + random.normal(size=len(prices))
        other = cheapest(
            menus, prices * np.exp(shifts * random.choice([0.05, 0.2, 0.8])), change_cost
        )[0]
        picks, pushed = _pushed(menus, best.picks, other, random)
        rest = random.permutation(np.delete(everyone, pushed))
        plan = settled(picks, (rest, SPREADS[random.integers(4, 16) :]), (everyone, SPREADS[-1:]))
        best = min(best, plan, key=lambda each: each.score)
    return best.picks, best.score[0] == 0


def _pushed(
    menus: Menus, picks: Picks, other: Picks, random: np.random.Generator
) -> tuple[Picks, np.ndarray]:
    """The picks with one or two parts, likely dear ones, moved to their `other` picks."""
    stake = np.abs(costs_of(menus, other) - costs_of(menus, picks)).sum(axis=1)
    pushed = np.argsort(-stake * random.random(len(stake)) ** 3)[: random.integers(1, 3)]
    option, entry = picks.option.copy(), picks.entry.copy()
    option[pushed], entry[pushed] = other.option[pushed], other.entry[pushed]
    return Picks(option, entry), pushed
