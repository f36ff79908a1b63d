"""Merges a file of replenishments into the history: orders arrive, slip, or are cancelled."""

import numpy as np

from warehouse.store.merge.coverage import covered, rewritten
from warehouse.store.merge.working_set import NO_DAY, NONE, Pairs, Pool, Rows, Tally

_ORDER = ("supplier", "part", "order_id")
_TERMS = ("ordered_on", "promised_on", "quantity")


def merge_orders(pool: Pool, name: str, new: Rows, siblings: Rows) -> Tally:
    """Recognise repeated, received and corrected orders, and delete those that are gone."""
    old = pool.held()
    (was_open, was_received), (now_open, received) = _by_state(pool, old), _by_state(pool, new)
    written_on = _last_event(pool, new)

    same, corrected = pair_orders(pool, old, new)
    both = same + corrected
    terms = (*_ORDER, *_TERMS, "received_on")
    unchanged = pool.keys(terms, both.old) == pool.keys(terms, both.new)
    still_open = int((unchanged & (pool.day[both.old] == NO_DAY)).sum())
    if not (_delivered_in_parts(pool, was_received) or _delivered_in_parts(pool, received)):
        known_until = pool.day[was_received].max(initial=0)
        mended = np.concatenate([received[pool.day[received] <= known_until], now_open])
        corrected += pool.pair(_numbered(pool, was_received), mended, (*_ORDER, *_TERMS))

    period = _covered_receipts(pool, was_received, received, siblings)
    deleted = pool.unpaired(period)
    if written_on >= _last_event(pool, old[~np.isin(old, deleted)]) or len(period):
        everything = len(period) >= max(1, 0.9 * len(was_received))
        # Where no receipt is ever exported, an order can only close by leaving the list.
        everything |= not len(was_received) and not len(received)
        gone = _cancelled(pool, was_open, new, siblings, still_open, everything, written_on)
        deleted = np.concatenate([deleted, gone])
    return pool.settle(name, new, same, corrected, deleted)


def pair_orders(pool: Pool, old: Rows, new: Rows) -> tuple[Pairs, Pairs]:
    """Orders that are held already, and those that were received, amended or cancelled since."""
    (was_open, was_received), (now_open, received) = _by_state(pool, old), _by_state(pool, new)
    same = pool.pair(old, new, pool.rows.columns)
    corrected = pool.pair(old, new, (*_ORDER, *_TERMS, "received_on"))
    corrected += pool.pair(
        _numbered(pool, was_received), received, (*_ORDER, "ordered_on", "received_on")
    )
    corrected += _same_order(pool, was_open, new)
    # An export from before the receipt cannot reopen an order.
    since = was_received[pool.day[was_received] > _last_event(pool, new)]
    return same + _same_order(pool, since, now_open), corrected


def _by_state(pool: Pool, rows: Rows) -> tuple[Rows, Rows]:
    """The open orders, and those received."""
    return rows[pool.day[rows] == NO_DAY], rows[pool.day[rows] < NO_DAY]


def _last_event(pool: Pool, rows: Rows) -> int:
    """The last day on which one of the orders was placed or received."""
    days = [pool.values(on, rows).to_physical().max() for on in ("ordered_on", "received_on")]
    return max((day for day in days if isinstance(day, int)), default=0)


def _numbered(pool: Pool, rows: Rows) -> Rows:
    return rows[pool.given("order_id", rows)]


def _same_order(pool: Pool, old: Rows, new: Rows) -> Pairs:
    """Pair orders on the most that they have in common, then on less."""
    pairs = pool.pair(old, new, (*_ORDER, *_TERMS))
    pairs += pool.pair(old, new, (*_ORDER, "ordered_on", "promised_on"))
    pairs += pool.pair(old[pool.given("ordered_on", old)], new, (*_ORDER, "ordered_on", "quantity"))
    return pairs + pool.pair(_numbered(pool, old), new, _ORDER)


def _delivered_in_parts(pool: Pool, received: Rows) -> bool:
    keys = pool.keys((*_ORDER, *_TERMS), _numbered(pool, received))
    return len(np.unique(keys)) < len(keys)


def _covered_receipts(pool: Pool, old: Rows, new: Rows, siblings: Rows) -> Rows:
    if not len(new):
        return NONE
    days = pool.day[old]
    old = old[(days >= pool.day[new].min()) & (days <= pool.day[new].max())]
    old = old[_of_its_suppliers(pool, old, new)]
    if (first := pool.values("ordered_on", new).min()) is not None:
        # The export may be of the orders placed since some day.
        old = old[(pool.values("ordered_on", old) >= first).fill_null(True).to_numpy()]
    afresh = rewritten(pool, old, new)
    return afresh if len(afresh) else covered(pool, old, new, siblings)


def _of_its_suppliers(pool: Pool, old: Rows, new: Rows) -> np.ndarray:
    """Whether the file speaks of each row's supplier. Rows without one count as one supplier's."""
    unnamed = ~pool.given("supplier", old) & (not pool.given("supplier", new).all())
    return pool.among("supplier", old, new) | unnamed


def _cancelled(
    pool: Pool,
    was_open: Rows,
    new: Rows,
    siblings: Rows,
    still_open: int,
    everything: bool,
    written_on: int,
) -> Rows:
    """Open orders missing from a file that lists the open orders. Kept, they grow ever later."""
    missing = pool.unpaired(was_open)
    placed = pool.values("ordered_on", missing).to_physical().fill_null(0).to_numpy()
    missing = missing[placed <= written_on]
    # Another file of the export may hold the open orders, or those of other suppliers.
    elsewhere = np.isin(pool.source[missing], siblings)
    repeats_them = np.isin(pool.source[missing], pool.source[was_open[~pool.free[was_open]]])
    missing = missing[~elsewhere | (repeats_them & _of_its_suppliers(pool, missing, new))]
    if still_open >= len(missing):
        return missing
    return missing[~np.isin(pool.source[missing], siblings)] if everything else NONE
