"""Whole plans for single parts, and what is believed of each: the columns of the master problem."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from optimisation.policy import Policy
from optimisation.problem.supply_modes import MODES
from optimisation.problem.targets import Targets
from optimisation.solver.columns import Menus
from optimisation.solver.master import Choice, solve_menus

GUESSED, TRIED, CHECKED = range(3)
"""Where figures come from: the quick estimate, a short simulation, or the method of the report."""


class Candidates(NamedTuple):
    """A row for each candidate: one part's supply model and levels, with their figures.

    `cost` is yearly. `shortfall` and its `variance` have a column for each channel.
    """

    part: np.ndarray
    mode: np.ndarray
    reorder_point: np.ndarray
    order_quantity: np.ndarray
    cost: np.ndarray
    shortfall: np.ndarray
    variance: np.ndarray
    known: np.ndarray

    def take(self, rows: np.ndarray) -> "Candidates":
        return Candidates(*(column[rows] for column in self))

    @property
    def policy(self) -> Policy:
        return Policy(self.reorder_point, self.order_quantity, np.array(MODES)[self.mode])

    @property
    def keys(self) -> np.ndarray:
        """A 64-bit hash of the part, the supply model and the levels."""
        keys = np.zeros(len(self.part), np.uint64)
        for column in (self.part, self.mode, *self.reorder_point.T, *self.order_quantity.T):
            keys = (keys ^ (column + 2).astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            keys ^= keys >> np.uint64(29)
        return keys

    def values(self, prices: np.ndarray) -> np.ndarray:
        """Cost plus shortfall at these (P, C) prices."""
        return self.cost + (self.shortfall * prices[self.part]).sum(axis=1)


def unknown(part: np.ndarray, mode: np.ndarray, levels: Policy, channels: int) -> Candidates:
    """Candidates whose figures are yet to be worked out."""
    count = len(part)
    figures = (np.zeros(count), np.zeros((count, channels)), np.zeros((count, channels)))
    points, lots = levels.reorder_point, levels.order_quantity
    return Candidates(part, mode, points, lots, *figures, np.full(count, GUESSED))


def merge(pieces: Iterable[Candidates]) -> Candidates:
    """Sorted by part, each candidate once: as it is best known, or else as it was first given."""
    joined = Candidates(*map(np.concatenate, zip(*pieces, strict=True)))
    keys = joined.keys
    order = np.lexsort((-joined.known, keys, joined.part))
    return joined.take(order[ranks(keys[order]) == 0])


def ranks(groups: np.ndarray) -> np.ndarray:
    """Each element's place in its run of equal elements."""
    places = np.arange(len(groups))
    starts = np.append(True, groups[1:] != groups[:-1])[: len(groups)]
    return places - np.maximum.accumulate(np.where(starts, places, 0))


def best_of(groups: np.ndarray, values: np.ndarray, count: int = 1) -> np.ndarray:
    """The rows with the lowest values in each group, by group."""
    order = np.lexsort((values, groups))
    return order[ranks(groups[order]) < count]


def choose(pool: Candidates, targets: Targets, allowed: np.ndarray, effort: float) -> Choice:
    """One candidate for each part, to meet the targets at least cost."""
    row = targets.binding_row
    menus = Menus.from_columns(pool.part, pool.cost, pool.shortfall, row, targets.weight)
    return solve_menus(menus, allowed, effort)


def pair_prices(targets: Targets, prices: np.ndarray) -> np.ndarray:
    """(P, C) What each pair's shortfall costs, at these prices for the targets."""
    return np.append(prices, 0.0)[targets.binding_row] * targets.weight
