"""Iterated local search for a cheap integer solution among a limited number of parts.

Where a few dear parts decide, it matters which are rounded up. So one or two are moved to their
best column at other dual prices, the rest are rounded around that, and the cheaper plan is kept.
"""

import numpy as np

from optimisation.solver import parameters as tuning
from optimisation.solver.columns import Columns, Picks, solve_subproblems
from optimisation.solver.dual import DualSolution
from optimisation.solver.rounding import SPREADS, penalty_descent

_Score = tuple[float, float]
"""By how much the targets are missed, and then the cost."""


def integer_search(
    columns: Columns, dual: DualSolution, change_cost: float, excess: np.ndarray, effort: float
) -> tuple[Picks, bool, bool]:
    """Picks to remove the subproblems' `excess`, whether they do, and whether work ran out."""
    duals = dual.prices
    best, _, totals = solve_subproblems(columns, duals, change_cost)
    other_cost = dual.bound - duals @ excess - totals[0] - change_cost * totals[1]
    other_excess, everyone = excess - totals[2:], np.arange(len(best.option))

    def rounded(picks: Picks, *rounds: tuple[np.ndarray, np.ndarray]) -> _Score:
        """Round the `picks` in place."""
        left = other_excess + columns.shortfalls(picks, len(duals))
        for order, spreads in rounds:
            penalty_descent(columns, duals, change_cost, picks, left, order, spreads)
        moved = columns.levels(picks) != columns.previous
        changes = moved[:, :2].any(axis=1).sum() + moved[:, 2:].sum()
        cost = other_cost + columns.costs(picks).sum() + change_cost * changes
        return float(np.maximum(left, 0).sum()), float(cost)

    score, random = rounded(best, (everyone, SPREADS)), np.random.default_rng(0)
    size = len(columns.entries) + len(columns.options)
    tries, fruitless = int(effort * min(tuning.MOST_TRIES, tuning.MOST_COLUMNS_SEEN / size)), 0
    enough = (0.0, dual.bound * (1 + tuning.CLOSE_ENOUGH))
    for _ in range(tries):
        if score <= enough:
            break
        shifts = random.normal() + random.normal(size=len(duals))
        shifts *= random.choice(tuning.PERTURBATIONS)
        other = solve_subproblems(columns, duals * np.exp(shifts), change_cost)[0]
        picks, perturbed = _perturbed(columns, best, other, random)
        rest = random.permutation(np.delete(everyone, perturbed))
        spreads = SPREADS[random.integers(*tuning.RESTART_SPREADS) :]
        found, fruitless = rounded(picks, (rest, spreads), (everyone, SPREADS[-1:])), fruitless + 1
        if found < score:
            best, score, fruitless = picks, found, 0
    return best, score[0] == 0, score > enough and fruitless < tuning.STALLED_TRIES


def _perturbed(
    columns: Columns, picks: Picks, other: Picks, random: np.random.Generator
) -> tuple[Picks, np.ndarray]:
    """The picks with one or two parts, likely dear ones, moved to their `other` picks."""
    stake = np.abs(columns.costs(other) - columns.costs(picks)).sum(axis=1)
    stake *= random.random(len(stake)) ** tuning.STAKE_NOISE_POWER
    perturbed = np.argsort(-stake, kind="stable")[: random.integers(1, 3)]
    option, entry = picks.option.copy(), picks.entry.copy()
    option[perturbed], entry[perturbed] = other.option[perturbed], other.entry[perturbed]
    return Picks(option, entry), perturbed
