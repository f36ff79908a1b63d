"""Merges a file of order lines into the history, so that no line counts twice."""

import numpy as np

from warehouse.store.merge.coverage import FEW, covered, rewritten
from warehouse.store.merge.overlap import FACTS, without_lookalikes
from warehouse.store.merge.working_set import NO_PAIRS, NONE, Pairs, Pool, Rows, Tally

_NUMBER = ("order_id", "line", "serial", "is_return")  # a return may carry its issue's number
_LABELS = ("order_id", "line", "stream")
_DETAILS = ("unit", "status", "cancelled", "serial")
_SHIPPING = ("shipped_on", "shipping_known")
MAX_MOVE_DAYS = 400  # a correction can mend a date by a year, but order numbers come round again


def merge_lines(pool: Pool, name: str, new: Rows, siblings: Rows) -> Tally:
    """Recognise repeated and corrected lines, and delete those that the file shows to be gone."""
    first, last = int(pool.day[new].min()), int(pool.day[new].max())
    old = in_scope(pool, pool.held(first, last), new)
    old, doubtful = without_lookalikes(pool, old, new, siblings)
    same, corrected = pair_repeats(pool, old, new)
    relabelled = _relabelled(pool, old, new)
    poorer = pool.given("order_id", relabelled.old) & ~pool.given("order_id", relabelled.new)
    details = ("unit", "cancelled")
    poorer &= pool.keys(details, relabelled.old) == pool.keys(details, relabelled.new)
    same += relabelled.where(poorer)
    repeated = len(same) + len(corrected)
    corrected += relabelled.where(~poorer)
    corrected += _by_number(pool, new, first, last, repeated)

    period, requantified = _restated(pool, old, new, siblings, len(same) + len(corrected))
    corrected += requantified
    deleted = _unless_filtered(pool, pool.unpaired(period), new, len(period))
    if len(period):
        moved, withdrawn = _outside(pool, new, period)
        corrected, deleted = corrected + moved, np.concatenate([deleted, withdrawn])
    extra = pool.unpaired(new)
    back_dated = 0 if len(period) else _back_dated(pool, old, new)
    if not len(period):
        known = same + corrected
        doubtful += _doubtful(pool, known.where(~np.isin(pool.source[known.old], siblings)), extra)
    made_up = (pool.day[extra] <= pool.day[period].max()).sum() if len(period) else 0
    tally = pool.settle(name, new, same, corrected, deleted)
    tally.restated, tally.lost = len(period), max(0, pool.demand(deleted) - int(made_up))
    tally.doubtful, tally.back_dated = doubtful, back_dated
    return tally


def pair_repeats(pool: Pool, old: Rows, new: Rows) -> tuple[Pairs, Pairs]:
    """Lines that are held already, and those that only have another status, unit or shipping."""
    line = (*FACTS, *_LABELS)
    same = pool.pair(old, new, (*line, *_DETAILS, *_SHIPPING))
    if pool.filled(_SHIPPING):  # A file that does not know of a shipment does not take it back.
        shipped = pool.given("shipped_on", old)
        same += pool.pair(old[shipped], new[~pool.given("shipped_on", new)], (*line, *_DETAILS))
        same += pool.pair(old, new[~pool.given("shipping_known", new)], (*line, *_DETAILS))
    elif not pool.filled(_DETAILS):
        return same, NO_PAIRS
    changed = pool.pair(old, new, (*line, "serial", "cancelled"))
    changed += pool.pair(old, new, (*line, "serial"))
    # Two serial numbers are two units, but an export may gain or lose the column.
    changed += pool.pair(old[~pool.given("serial", old)], new, line)
    return same, changed + pool.pair(old, new[~pool.given("serial", new)], line)


def _restated(pool: Pool, old: Rows, new: Rows, siblings: Rows, known: int) -> tuple[Rows, Pairs]:
    """The held rows of the period that the file covers, and those of them with a new quantity."""
    # Without a number, another quantity is a correction only where the file is complete.
    guessed = _unnumbered(pool, old, new, ("date", "part", "location", "is_return"))
    beside = np.isin(pool.source[guessed.old], siblings)
    if beside.sum() > max(FEW, known) and pool.free[old].mean() > 0.1:
        # Files that share out a busy period look alike by chance.
        pool.unpair(guessed.where(beside))
        guessed = guessed.where(~beside)
    period = rewritten(pool, old, new)
    if not len(period) and (known or len(set(pool.day[guessed.old])) > 1):
        period = covered(pool, old, new, siblings)
    confirmed = np.isin(guessed.old, period)
    pool.unpair(guessed.where(~confirmed))
    return period, guessed.where(confirmed)


def _outside(pool: Pool, new: Rows, period: Rows) -> tuple[Pairs, Rows]:
    """The few lines of this file's earlier version that lie outside what it now covers.

    Mending the date of the first or last line, or the location of a site's only line, changes the
    extent of the file itself. Returns the lines that moved, and the last ones that were withdrawn.
    """
    own = np.flatnonzero(pool.alive & pool.free & (pool.source == pool.source[new[0]]))
    own = own[~np.isin(own, period)]
    days, first, last = pool.day[own], pool.day[new].min(), pool.day[new].max()
    earlier, later, between = (
        own[days < first],
        own[days > last],
        own[(days >= first) & (days <= last)],
    )
    late = pool.unpaired(new)
    late = late[pool.day[late] <= pool.day[period].max()]
    moved = NO_PAIRS
    for strays, mended in ((earlier, "date"), (later, "date"), (between, "location")):
        if len(strays) <= FEW:
            moved += pool.pair(strays, late, [c for c in (*FACTS, "order_id") if c != mended])
    is_whole = len(later) <= FEW and len(own) < len(period)
    return moved, in_scope(pool, pool.unpaired(later), new) if is_whole else NONE


def _back_dated(pool: Pool, old: Rows, new: Rows) -> int:
    """Lines without a number that enter days already held, if that looks like correcting them."""
    own = old[pool.source[old] == pool.source[new[0]]]
    if not len(own):
        return 0
    late = pool.unpaired(new)
    late = late[(pool.day[late] <= pool.day[own].max()) & ~pool.given("order_id", late)]
    alike = pool.pair(own, late, FACTS[:3])
    pool.unpair(alike)
    mostly_old = 2 * (pool.day[late] < pool.day[own].max()).sum() > len(new)
    return len(late) if mostly_old or 2 * len(alike) > len(late) else 0


def _doubtful(pool: Pool, pairs: Pairs, extra: Rows) -> int:
    """Pairs that may be chance: no line number, and scattered among lines that are new."""
    days = pool.day[pairs.new[~pool.given("line", pairs.new)]]
    if len(days) <= FEW:
        return 0
    between = (pool.day[extra] > days.min()) & (pool.day[extra] < days.max())
    return len(days) if between.sum() > len(days) else 0


def in_scope(pool: Pool, old: Rows, new: Rows) -> Rows:
    """A file says nothing about locations and streams that it does not mention."""
    if not len(old):
        return old
    old = old[pool.among("location", old, new)]
    if pool.given("stream", new).any():
        old = old[pool.among("stream", old, new) | ~pool.given("stream", old)]
    return old


def _unnumbered(pool: Pool, old: Rows, new: Rows, columns: tuple[str, ...]) -> Pairs:
    """Pair lines of which at least one has no order number."""
    old, new = pool.unpaired(old), pool.unpaired(new)
    if not len(old):
        return NO_PAIRS
    pairs = pool.pair(old[~pool.given("order_id", old)], new, columns)
    return pairs + pool.pair(old, new[~pool.given("order_id", new)], columns)


def _relabelled(pool: Pool, old: Rows, new: Rows) -> Pairs:
    """The same lines, in an export that gained or lost a column or numbers its rows afresh."""
    pairs = _unnumbered(pool, old, new, FACTS)
    old, new = pool.unpaired(old), pool.unpaired(new)
    if len(old) <= FEW:
        return pairs
    for added in ("line", "stream"):
        if pool.given(added, old).any() != pool.given(added, new).any():
            pairs += pool.pair(old, new, (*FACTS, "order_id"))
    days = pool.day[old]
    old, new = pool.unpaired(old), pool.unpaired(new[pool.day[new] <= days.max()])
    renumbered = pool.pair(old, new, FACTS)
    # Equal lines under other numbers are other orders, unless nearly all of both sides agree.
    whole_days = max((pool.day[old] > days.min()).sum(), (pool.day[new] < days.max()).sum())
    if len(renumbered) > FEW and days.max() > days.min() and len(renumbered) >= 0.9 * whole_days:
        return pairs + renumbered
    pool.unpair(renumbered)
    return pairs


def _by_number(pool: Pool, new: Rows, first: int, last: int, repeated: int) -> Pairs:
    """Lines that keep their order and line number, and change in one respect."""
    new = pool.unpaired(new)
    new = new[pool.given("order_id", new)]
    if not len(new):
        return NO_PAIRS
    old = pool.unpaired(pool.held(first - MAX_MOVE_DAYS, last + MAX_MOVE_DAYS, sharing=new))
    old = old[pool.among("order_id", old, new)]
    if not len(old):
        return NO_PAIRS
    new = new[pool.among("order_id", new, old)]
    lined = new[pool.given("line", new)]
    held_until = pool.day[pool.alive].max()

    sure = pool.pair(old, new, (*_NUMBER, "date", "part", "location"))
    likely = pool.pair(old, lined, (*_NUMBER, "date", "location"))
    likely += pool.pair(old, lined, (*_NUMBER, "date", "part"))
    likely += _redated(pool, old, new, held_until)

    # Where every export counts its orders from 1, a shared number means nothing.
    shared = np.isin(pool.keys(_NUMBER, lined), pool.keys(_NUMBER, old))
    strangers = (shared & pool.free[lined]).sum() + (pool.day[likely.new] > held_until).sum()
    strangers += (~pool.given("line", new) & pool.free[new]).sum()
    if strangers > FEW and 2 * strangers > repeated + len(new):
        pool.unpair(likely)
        return sure
    return sure + likely


def _redated(pool: Pool, old: Rows, new: Rows, held_until: int) -> Pairs:
    """Lines whose date was corrected, as against further deliveries of a line that is held.

    A further delivery is dated after the first, and no earlier than the history's last day. If it
    has the same quantity too, it is one only in a history that has split deliveries.
    """
    line = (*_NUMBER, "part", "location")
    # Without a line number, a later date on a known order is one more call on that order.
    new = new[pool.given("line", new) | (pool.day[new] <= held_until)]
    if _drawn_in_instalments(pool, old) or _drawn_in_instalments(pool, new):
        # Only a row that is alone with its number on both sides can be followed.
        old, new = _alone(pool, old, line), _alone(pool, new, line)
        old = old[pool.given("line", old)]
    pairs = pool.pair(old, new, line)
    further = (pool.day[pairs.new] > pool.day[pairs.old]) & (pool.day[pairs.new] >= held_until)
    further &= pool.given("line", pairs.new) & ~pool.given("serial", pairs.new)
    equal = pool.keys(["quantity"], pairs.old) == pool.keys(["quantity"], pairs.new)
    # A cancelled row for another quantity is the rest of the line, and leaves its delivery alone.
    cleared = (pool.values("quantity", pairs.new) == 0).to_numpy()
    further &= ~(pool.given("cancelled", pairs.new) & (equal | cleared))
    further &= ~pool.given("cancelled", pairs.old)
    if (further & equal).any() and not (further & ~equal).any():
        known = np.concatenate([pool.held(held_until - MAX_MOVE_DAYS), new])
        known = known[pool.given("line", known) & ~np.isin(known, pairs.new)]
        further &= _drawn_in_instalments(pool, known)
    pool.unpair(pairs.where(further))
    return pairs.where(~further)


def _alone(pool: Pool, rows: Rows, columns: tuple[str, ...]) -> Rows:
    _, index, counts = np.unique(pool.keys(columns, rows), return_inverse=True, return_counts=True)
    return rows[counts[index] == 1]


def _drawn_in_instalments(pool: Pool, rows: Rows) -> bool:
    """Whether one order line is seen on several dates, so that a new date is no correction."""
    line = (*_NUMBER, "part", "location")
    return len(np.unique(pool.keys(line, rows))) < len(np.unique(pool.keys((*line, "date"), rows)))


def _unless_filtered(pool: Pool, missing: Rows, new: Rows, restated: int) -> Rows:
    """A file that lacks many parts altogether was filtered by part, and deletes nothing."""
    if not len(missing):
        return NONE
    unlisted = missing[~pool.among("part", missing, new)]
    if pool.demand(unlisted) <= max(FEW, restated / 20):
        return missing
    # Unless their lines are all there under other part numbers.
    renamed = pool.pair(unlisted, new, ("date", "location", "quantity", "order_id"))
    pool.unpair(renamed)
    return missing if len(renamed) >= 0.9 * len(unlisted) else NONE
