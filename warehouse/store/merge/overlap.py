"""Whether lines without an order number repeat another file's, or only look like them.

Files that overlap agree on nearly all lines of the days that they share. Files that divide those
days between them, by customer or by the hour, agree on a few by chance.
"""

import numpy as np

from warehouse.store.merge.coverage import FEW
from warehouse.store.merge.working_set import NONE, Pool, Rows

FACTS = ("date", "part", "location", "quantity")
_CLEAR = 0.9


def without_lookalikes(pool: Pool, old: Rows, new: Rows, siblings: Rows) -> tuple[Rows, int]:
    """`old` less the lines of files that `new` complements, and how many repeats are in doubt."""
    if not len(old) or (not len(siblings) and np.ptp(pool.day[old])):
        return old, 0
    if not len(bare := new[~pool.given("order_id", new)]):
        return old, 0
    theirs = old[~pool.given("order_id", old)]
    lookalikes, doubtful = [NONE], 0
    for source in np.unique(pool.source[theirs[pool.among("part", theirs, bare)]]):
        lines = theirs[pool.source[theirs] == source]
        one_day = np.ptp(pool.day[lines]) == 0
        # Beyond that, a file that has left the export is taken for an earlier version of this one.
        if not one_day and source not in siblings:
            continue
        held, incoming = _common_ground(pool, lines, bare)
        if not (equal := _count_equal(pool, held, incoming, FACTS)):
            continue
        possible = _most_repeats(pool, held, incoming)
        if 2 * equal < possible and not _requantified(pool, held, incoming):
            lookalikes.append(np.setdiff1d(lines, _seam(pool, held, incoming) if one_day else NONE))
        elif equal < min(_CLEAR * possible, possible - FEW):
            doubtful += equal
    return old[~np.isin(old, np.concatenate(lookalikes))], doubtful


def _common_ground(pool: Pool, held: Rows, new: Rows) -> tuple[Rows, Rows]:
    """The lines of both files for the days, parts and locations that both know."""
    whole = np.flatnonzero(pool.alive & (pool.source == pool.source[held[0]]))
    days = pool.day[whole]
    incoming = new[(pool.day[new] >= days.min()) & (pool.day[new] <= days.max())]
    for column in ("part", "location"):
        held = held[pool.among(column, held, new)]
        incoming = incoming[pool.among(column, incoming, whole)]
    return held, incoming


def _count_equal(pool: Pool, held: Rows, new: Rows, columns: tuple[str, ...]) -> int:
    pairs = pool.pair(held, new, columns)
    pool.unpair(pairs)
    return len(pairs)


def _most_repeats(pool: Pool, held: Rows, new: Rows) -> int:
    """How many lines would be equal if the files overlapped. Either may start or end at noon."""
    days = pool.day[held], pool.day[new]
    first, last = min(side.min() for side in days), max(side.max() for side in days)
    edges = [first + 1, max(last, first + 1)]  # the first day, those between, and the last
    counts = [np.bincount(np.digitize(side, edges), minlength=3) for side in days]
    return int(np.minimum(*counts).sum())


def _seam(pool: Pool, held: Rows, new: Rows) -> Rows:
    """The last held lines, as far as the new file opens with the same ones in the same order."""
    held = held[-len(new) :]
    tail, head = pool.keys(FACTS, held), pool.keys(FACTS, new)
    for start in np.flatnonzero(tail == head[0]):
        if np.array_equal(tail[start:], head[: len(tail) - start]):
            return held[start:]
    return NONE


def _requantified(pool: Pool, held: Rows, new: Rows) -> bool:
    """Whether the files agree but for their quantities, as after a change of unit."""
    return _count_equal(pool, held, new, FACTS[:3]) >= _CLEAR * max(len(held), len(new))
