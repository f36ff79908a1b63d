"""Which held rows a file would have listed, if they still existed.

An export does not say whether it is complete. Its first and last date cannot tell either: one
back-dated line makes a week's file span a year. The evidence is that a complete file repeats what
is already held, so a period counts as covered only where it does.
"""

import numpy as np

from warehouse.store.merge.working_set import NONE, Pool, Rows

FEW = 3
"""So few rows prove nothing either way."""


def covered(pool: Pool, old: Rows, new: Rows, siblings: Rows) -> Rows:
    """Those of `old`, the rows held for the file's dates, that lie in a period it covers in full.

    `siblings` are the sources of the export's other files.
    """
    old = _without_complements(pool, old, siblings)
    old = _without_cut_days(pool, old, new)
    if not len(old) or pool.free[old].all():
        return NONE
    days = pool.day[old]
    first, last = _best_period(days, ~pool.free[old])
    inside = (days >= first) & (days <= last)
    # A file that repeats a period and goes on past it covers the last few held rows as well.
    if (days > last).sum() <= max(FEW, inside.sum() / 10):
        inside, last = days >= first, days.max()
    elif inside.mean() < 0.5:
        return NONE
    incoming = new[(pool.day[new] >= first) & (pool.day[new] <= last)]
    repeated = (~pool.free[old[inside]]).sum()
    enough = 2 * repeated >= inside.sum() and 2 * repeated + FEW >= len(incoming)
    return old[inside] if enough else NONE


def rewritten(pool: Pool, old: Rows, new: Rows) -> Rows:
    """The rows of an earlier version of this file, if it tells their period afresh.

    That is a file of the same name with about as many rows for the same weeks and parts, yet few
    that match: the export was redefined, or its dates were mended.
    """
    own = old[pool.source[old] == pool.source[new[0]]]
    if len(own) < 10 or pool.free[own].mean() <= 0.5:
        return NONE
    first, last = pool.day[own].min(), pool.day[own].max()
    if last - first < 14 or 2 * (pool.day[new] <= last).sum() < len(own):
        return NONE
    listed = pool.among("part", own, new) | ~pool.given("part", own)
    return own if listed.mean() >= 0.5 else NONE


def _without_complements(pool: Pool, old: Rows, siblings: Rows) -> Rows:
    """Leave out the export's other files, unless this one repeats them: they divide the work."""
    if not len(siblings) or not len(old):
        return old
    sources, index = np.unique(pool.source[old], return_inverse=True)
    repeated = np.bincount(index, ~pool.free[old]) / np.bincount(index)
    return old[(~np.isin(sources, siblings) | (repeated >= 0.5))[index]]


def _without_cut_days(pool: Pool, old: Rows, new: Rows) -> Rows:
    """Spare what the file lacks on its first and last day, when it may start or end at noon."""
    first, last = pool.day[new].min(), pool.day[new].max()
    days = pool.day[pool.alive]
    days = days[days < np.iinfo(days.dtype).max]
    if not len(days):
        return old
    cut = [
        day for day, is_cut in ((first, days.min() < first), (last, days.max() > last)) if is_cut
    ]
    return old[~(pool.free[old] & np.isin(pool.day[old], cut))]


def _best_period(days: np.ndarray, repeated: np.ndarray) -> tuple[int, int]:
    """The run of days with the most evidence: a repeated row counts 2, a missing one -1."""
    origin = int(days.min())
    total = np.concatenate([[0], np.cumsum(np.bincount(days - origin, np.where(repeated, 2, -1)))])
    end = int(np.argmax(total - np.minimum.accumulate(total)))
    return origin + int(np.argmin(total[:end])) if end else origin, origin + end - 1
