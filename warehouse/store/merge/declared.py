"""Merges a file whose kind the settings declare, so that nothing needs to be guessed."""

import numpy as np

from warehouse.sources.export import is_whole
from warehouse.store.merge.lines import MAX_MOVE_DAYS, in_scope, pair_repeats
from warehouse.store.merge.orders import pair_orders
from warehouse.store.merge.working_set import NO_DAY, Pool, Rows, Tally

_LINE = ("order_id", "line", "is_return")


def replace_lines(pool: Pool, name: str, new: Rows, siblings: Rows) -> Tally:
    """The file has every line from its first day to its last.

    Lines that files of other names brought stay, if it does not mention their location or stream.
    """
    old = pool.held(int(pool.day[new].min()), int(pool.day[new].max()))
    own = pool.source[old] == pool.source[new[0]]
    others = in_scope(pool, old[~own], new)
    if is_whole(name):  # Its period has no ends.
        old = pool.held()
        own = pool.source[old] == pool.source[new[0]]
    old = np.concatenate([old[own], others])
    same, corrected = pair_repeats(pool, old, new)
    # A line that was moved into the period leaves its old date, unless that was a first delivery.
    moved = pool.unpaired(new)
    moved = moved[pool.given("line", moved) & pool.given("order_id", moved)]
    if len(moved):
        earlier = pool.unpaired(_near(pool, moved))
        later = earlier[pool.day[earlier] > pool.day[new].max()]
        corrected += pool.pair(later, moved, (*_LINE, "part", "location", "quantity"))
    deleted = pool.unpaired(old)
    lost = pool.demand(deleted) - pool.demand(pool.unpaired(new))
    tally = pool.settle(name, new, same, corrected, deleted)
    tally.restated, tally.lost = len(old), max(0, lost) if len(deleted) else 0
    return tally


def update_lines(pool: Pool, name: str, new: Rows, siblings: Rows) -> Tally:
    """The file's rows take the place of those with the same order and line, or order and part."""
    first = int(pool.day[new].min())
    same, corrected = pair_repeats(pool, pool.held(first, int(pool.day[new].max())), new)
    repeated = (same + corrected).new
    numbered = new[pool.given("order_id", new)]
    old = pool.unpaired(_near(pool, numbered))
    old = old[pool.given("order_id", old)]
    replaced = np.zeros(len(old), bool)
    lined = pool.given("line", numbered)
    for key, rows in ((_LINE, numbered[lined]), ((*_LINE, "part"), numbered[~lined])):
        keys = pool.keys(key, old)
        # A window that repeats a line's last delivery says nothing of those before its first day.
        goes_on = np.isin(keys, pool.keys(key, repeated)) | pool.given("serial", old)
        replaced |= np.isin(keys, pool.keys(key, rows)) & ~(goes_on & (pool.day[old] < first))
    corrected += pool.pair(old[replaced], numbered, _LINE)
    return pool.settle(name, new, same, corrected, pool.unpaired(old[replaced]))


def replace_orders(pool: Pool, name: str, new: Rows, siblings: Rows) -> Tally:
    """The file has every order of its period.

    It may have been selected by any of its dates, so an order is in the period if all of its
    dates are. A file without open orders says nothing of those, nor one without receipts of them.
    """
    old = pool.held()
    if is_whole(name):  # It is never out of date, so it may even take a receipt back.
        same = pool.pair(old, new, pool.rows.columns)
        corrected = pool.pair(old, new, ("order_id", "part", "ordered_on"))
    else:
        same, corrected = pair_orders(pool, old, new)
    old = pool.unpaired(old)
    inside = np.isin(pool.day[old] == NO_DAY, np.unique(pool.day[new] == NO_DAY))
    for column in ("ordered_on", "promised_on", "received_on"):
        days = pool.values(column, new)
        if days.null_count() < len(days):
            held = pool.values(column, old)
            inside &= held.is_between(days.min(), days.max()).fill_null(True).to_numpy()
        else:
            inside &= ~pool.given(column, old)
    own = pool.source[old] == pool.source[new[0]]
    inside &= own | pool.among("supplier", old, new) | ~pool.given("supplier", old)
    inside |= own & is_whole(name)
    return pool.settle(name, new, same, corrected, old[inside])


def update_orders(pool: Pool, name: str, new: Rows, siblings: Rows) -> Tally:
    """The file's rows take the place of those with the same order and part.

    Receipts from before its first stay: they are the order's earlier deliveries.
    """
    old = pool.held()
    same, corrected = pair_orders(pool, old, new)
    old = pool.unpaired(old)
    key = ("order_id", "part")
    listed = np.isin(pool.keys(key, old), pool.keys(key, new)) & pool.given("order_id", old)
    replaced = old[listed & (pool.day[old] >= pool.day[new].min())]
    corrected += pool.pair(replaced, new, key)
    return pool.settle(name, new, same, corrected, pool.unpaired(replaced))


def _near(pool: Pool, new: Rows) -> Rows:
    """Held lines that may have the order number of one of `new`."""
    if not len(new):
        return new
    days = pool.day[new]
    return pool.held(int(days.min()) - MAX_MOVE_DAYS, int(days.max()) + MAX_MOVE_DAYS, sharing=new)
