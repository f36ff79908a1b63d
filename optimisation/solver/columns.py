"""Each part's candidates, and the best of them at given prices of shortfall."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimisation.distributions import runs_of
from optimisation.jit.kernels import inner, kernel

# Columns of an option: R, Q, cost, and then the shortfall of each channel that central serves.
OPTION_COST, OPTION_SHORT = 2, 3
# Columns of an entry, after its R.
ENTRY_COST, ENTRY_SHORT = 1, 2


class Menus(NamedTuple):
    """A part takes one of its central `options`, and under it one of the `entries` of each local.

    The entries of option o at local j (of J) start at `entry_start[o * J + j]`. A shortfall is
    weighted, and counts towards the target in `option_row` or `entry_row`.
    """

    option_start: np.ndarray
    options: np.ndarray
    entry_start: np.ndarray
    entries: np.ndarray
    option_row: np.ndarray
    entry_row: np.ndarray
    previous: np.ndarray
    """(P, 2 + J) The levels that cost nothing to keep: central's R and Q, then each local's R."""
    part: np.ndarray
    """(P,) Each part's position in the network."""

    @staticmethod
    def from_columns(
        part: np.ndarray,
        cost: np.ndarray,
        shortfall: np.ndarray,
        row: np.ndarray,
        weight: np.ndarray,
    ) -> "Menus":
        """Whole plans as options, sorted by `part`, with `row` and `weight` as in `Targets`."""
        weighted = shortfall * np.where(row < 0, 0.0, weight)[part]
        return Menus(
            option_start=np.searchsorted(part, np.arange(len(row) + 1)),
            options=np.column_stack([np.zeros((len(part), 2)), cost, weighted]),
            entry_start=np.zeros(1, np.int64),
            entries=np.zeros((0, 3)),
            option_row=np.maximum(row, 0).astype(np.int32),
            entry_row=np.zeros((len(row), 0), np.int32),
            previous=np.zeros((len(row), 2)),
            part=np.arange(len(row)),
        )


class Picks(NamedTuple):
    """The option of each part, and (P, J) the entry of each of its locals."""

    option: np.ndarray
    entry: np.ndarray


def take(menus: Menus, parts: np.ndarray) -> Menus:
    """The menus of these parts alone."""
    option_start, options = runs_of(menus.option_start, parts)
    locals_ = menus.entry_row.shape[1]
    lists = (options[:, None] * locals_ + np.arange(locals_)).ravel()
    entry_start, entries = runs_of(menus.entry_start, lists)
    by_part = (array[parts] for array in menus[4:])
    return Menus(
        option_start, menus.options[options], entry_start, menus.entries[entries], *by_part
    )


def join(pieces: Sequence[Menus]) -> Menus:
    """The menus of several blocks as one."""

    def joined(name: str) -> np.ndarray:
        arrays = [getattr(piece, name) for piece in pieces]
        if name.endswith("_start"):
            return np.cumsum(np.concatenate([[0], *map(np.diff, arrays)]))
        return np.concatenate(arrays)

    return Menus(*map(joined, Menus._fields))


def levels_of(menus: Menus, picks: Picks) -> np.ndarray:
    """(P, 2 + J) In the layout of `Menus.previous`."""
    return np.column_stack([menus.options[picks.option, :2], menus.entries[picks.entry, 0]])


def costs_of(menus: Menus, picks: Picks) -> np.ndarray:
    """(P, 1 + J) The cost at each location."""
    central = menus.options[picks.option, OPTION_COST]
    return np.column_stack([central, menus.entries[picks.entry, ENTRY_COST]])


def shortfalls_of(menus: Menus, picks: Picks, rows: int) -> np.ndarray:
    """The total shortfall of each row."""
    central = menus.options[picks.option, OPTION_SHORT:].ravel()
    local = menus.entries[picks.entry, ENTRY_SHORT].ravel()
    total = np.bincount(menus.option_row.ravel(), central, rows)
    return total + np.bincount(menus.entry_row.ravel(), local, rows)


@inner
def option_cost(menus: Menus, part: int, option: int, change_cost: float) -> float:
    same = menus.options[option, 0] == menus.previous[part, 0]
    same &= menus.options[option, 1] == menus.previous[part, 1]
    return menus.options[option, OPTION_COST] + (0.0 if same else change_cost)


@kernel
def cheapest(
    menus: Menus, prices: np.ndarray, change_cost: float
) -> tuple[Picks, np.ndarray, np.ndarray]:
    """Each part's best choice, its worth, and the totals: cost, changes, and each shortfall.

    Given the prices, parts are independent; given central's level, so are a part's locals.
    """
    count, locals_ = menus.entry_row.shape
    options, entries, entry_start = menus.options, menus.entries, menus.entry_start
    picks = Picks(np.zeros(count, np.int64), np.zeros((count, locals_), np.int64))
    worths, totals = np.full(count, np.inf), np.zeros(2 + len(prices))
    best_entry = np.zeros(locals_, np.int64)
    for part in range(count):
        for option in range(menus.option_start[part], menus.option_start[part + 1]):
            worth = option_cost(menus, part, option, change_cost)
            for i in range(menus.option_row.shape[1]):
                worth += prices[menus.option_row[part, i]] * options[option, OPTION_SHORT + i]
            for j in range(locals_):
                if worth >= worths[part]:
                    break
                price, old = prices[menus.entry_row[part, j]], menus.previous[part, 2 + j]
                least, best, at = np.inf, 0, option * locals_ + j
                for entry in range(entry_start[at], entry_start[at + 1]):
                    value = entries[entry, ENTRY_COST] + price * entries[entry, ENTRY_SHORT]
                    value += 0.0 if entries[entry, 0] == old else change_cost
                    if value < least:
                        least, best = value, entry
                worth += least
                best_entry[j] = best
            if worth < worths[part]:
                worths[part], picks.option[part] = worth, option
                for j in range(locals_):
                    picks.entry[part, j] = best_entry[j]
        option = picks.option[part]
        totals[0] += options[option, OPTION_COST]
        totals[1] += option_cost(menus, part, option, np.inf) == np.inf
        for i in range(menus.option_row.shape[1]):
            totals[2 + menus.option_row[part, i]] += options[option, OPTION_SHORT + i]
        for j in range(locals_):
            entry = picks.entry[part, j]
            totals[0] += entries[entry, ENTRY_COST]
            totals[1] += entries[entry, 0] != menus.previous[part, 2 + j]
            totals[2 + menus.entry_row[part, j]] += entries[entry, ENTRY_SHORT]
    return picks, worths, totals


def totals_at(menus: Menus, prices: np.ndarray, change_cost: float) -> np.ndarray:
    """Cost, changes and each row's shortfall when every part takes its best."""
    return cheapest(menus, prices, change_cost)[2]
