"""How to get from today's stock to the plan (Raesen 2009, section 8.2.3).

Raesen uses up what is no longer wanted. In a network, one site's surplus can also fill another's
shortage. Raesen also lets a slow new part wait for its first demand. That line would be missed,
and the targets with it, so here every level is ordered up to at once.
"""

from dataclasses import dataclass

import numpy as np

_DIGITS = 6
"""Of a lot, so that 0.1 + 0.2 litres stand at 0.3."""


@dataclass(frozen=True)
class Stock:
    """An element for each pair. Of two sites with an equal claim, the earlier comes first."""

    part: np.ndarray  # numbered from 0
    is_central: np.ndarray
    reorder_point: np.ndarray
    order_quantity: np.ndarray
    usable: np.ndarray  # on the shelf
    position: np.ndarray
    lines_served: np.ndarray
    keep: np.ndarray  # units of surplus that the site will soon use itself


@dataclass(frozen=True)
class Actions:
    """The moves, and for each pair what is left to do after them."""

    moves: np.ndarray  # rows of the giving pair, the taking pair and the units
    order: np.ndarray
    surplus: np.ndarray
    position: np.ndarray
    drawn: np.ndarray  # at central, by the locals' orders


def lots_to_order(point: np.ndarray, lot: np.ndarray | int, position: np.ndarray) -> np.ndarray:
    """The fewest lots that lift the position above R; with R = -1, that cover what is owed."""
    short = ((point.clip(0) - position) / lot).round(_DIGITS)
    return np.where(point < 0, np.ceil(short), np.floor(short) + 1).clip(0)


def decide(stock: Stock) -> Actions:
    """Settles the locals first, so that central's own order allows for what they draw."""
    point, lot, local = stock.reorder_point, stock.order_quantity, ~stock.is_central
    shelf, position = stock.usable.astype(float), stock.position.astype(float)

    def order() -> np.ndarray:
        return lots_to_order(point, lot, position) * lot

    def surplus() -> np.ndarray:
        return np.minimum(shelf, position - point - lot).clip(0)

    def move(takers: np.ndarray) -> np.ndarray:
        # A move needs to bring only what lifts the position above the reorder point.
        wanted = lots_to_order(point, 1, position) * takers
        moves = _match(stock, np.floor(surplus() - stock.keep).clip(0) * local, wanted)
        for units in (shelf, position):
            np.add.at(units, moves[:, :2], moves[:, 2:] * [-1, 1])
        return moves

    across = move(local)
    drawn = np.bincount(stock.part, order() * local)[stock.part] * ~local
    position -= drawn
    moves = np.vstack([across, move(~local)])
    return Actions(moves, order(), surplus(), position, drawn)


def _match(stock: Stock, spare: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """With givers, largest first, and takers, busiest first, laid end to end along a line of
    units, each overlap is one move."""
    dealt = np.minimum(np.bincount(stock.part, spare), np.bincount(stock.part, wanted))
    sides = []
    for units, priority in ((spare, spare), (wanted, stock.lines_served)):
        rows = np.flatnonzero((units > 0) & (dealt[stock.part] > 0))
        rows = rows[np.lexsort((-priority[rows], stock.part[rows]))]
        part, ends = stock.part[rows], units[rows].cumsum()
        ends -= (ends - units[rows])[np.searchsorted(part, part)]
        sides.append((rows, (dealt.cumsum() - dealt)[part] + np.minimum(ends, dealt[part])))
    cuts = np.union1d(sides[0][1], sides[1][1])
    pairs = [rows[np.searchsorted(ends, cuts)] for rows, ends in sides]
    return np.column_stack([*pairs, np.diff(cuts, prepend=0)]).astype(np.int64)
