"""A file that was loaded before and now reads otherwise: its new rows replace its old ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from warehouse.sources.export import content_of
from warehouse.store.contents import Catalogue, FileRecord
from warehouse.store.merge.working_set import NONE, Pool, Rows, source_id


@dataclass(frozen=True)
class Earlier:
    """The loads of a file's content under other settings or rules."""

    loads: tuple[tuple[str, int], ...]  # the file's name, and the load
    rows: int  # how many it gave the history the last time
    superseded: bool = False  # a file that came after it has left the export


def loaded_before(catalogue: Catalogue, file: FileRecord) -> list[FileRecord]:
    """The records of the same content, under any name, oldest first."""
    content = content_of(file.fingerprint)
    records = (record for record in catalogue.files if record.table == file.table)
    return [record for record in records if content_of(record.fingerprint) == content]


def earlier_reading(
    catalogue: Catalogue, file: FileRecord, export: Sequence[FileRecord]
) -> Earlier | None:
    """How `file` was loaded before, or None unless it was then read or judged in another way."""
    records = loaded_before(catalogue, file)
    if not records:
        # A query has no content but its rows, so another reading of the same rows looks new.
        last = [r for r in catalogue.in_use(file.table) if r.name == file.name]
        if file.name.endswith(" query") and last and _reading(last[0]) != _reading(file):
            return Earlier((), last[0].rows_kept)
        return None
    if _reading(records[-1]) == _reading(file):
        return None
    present = {content_of(other.fingerprint) for other in export}
    superseded = any(
        other.table == file.table
        and other.added_in > records[0].added_in
        and content_of(other.fingerprint) not in present
        for other in catalogue.files
    )
    return Earlier(tuple((r.name, r.added_in) for r in records), records[-1].rows_kept, superseded)


def _reading(file: FileRecord) -> tuple[str, str]:
    return file.fingerprint.removeprefix(content_of(file.fingerprint)), file.rules


def withdraw(
    pool: Pool, added_in: np.ndarray, earlier: Earlier, new: Rows, alike: Sequence[str]
) -> Rows:
    """Take the rows that a file gave before out of the history. `new` is what it gives now.

    Those that its own loads added are known. The others it repeated from earlier files of its
    name, which may have given more. Their number is known too, and they are taken to be those
    that it still has, going by the columns `alike`, and then the latest.
    """
    count = len(added_in)
    added, repeated = np.zeros(count, bool), np.zeros(count, bool)
    for name, load in earlier.loads:
        named = pool.alive[:count] & (pool.source[:count] == source_id(name))
        added |= named & (added_in == load)
        repeated |= named & (added_in < load)
    own, others = np.flatnonzero(added), np.flatnonzero(repeated & ~added)
    wanted = earlier.rows - len(own)
    if wanted <= 0:
        others = NONE
    elif len(others) > wanted:
        pool.pair(own, new, alike)
        still = pool.pair(others, new, alike).old
        rest = pool.unpaired(others)
        pool.free[:] = True
        if len(new):
            rest = rest[pool.day[rest] >= pool.day[new].min()]
        latest = rest[np.argsort(pool.day[rest], kind="stable")][::-1]
        others = np.concatenate([still, latest])[:wanted]
    withdrawn = np.concatenate([own, others])
    pool.alive[withdrawn] = False
    return withdrawn


def not_overtaken(pool: Pool, withdrawn: Rows, new: Rows, alike: Sequence[str]) -> Rows:
    """The rows of a superseded file that no later one has spoken for."""
    if not len(new):
        return new
    later = pool.held(int(pool.day[new].min()))
    pool.pair(withdrawn, new, alike)
    wanted = ~pool.free[new] | (pool.day[new] < pool.day[later].min(initial=pool.day.max()))
    pool.free[:] = True
    return new[wanted] if len(later) else new


def reinstate(pool: Pool, withdrawn: Rows, new: Rows) -> Rows:
    """Let withdrawn rows stand for the new ones that equal them, so that the store stays small."""
    same = pool.pair(withdrawn, new[pool.alive[new]], pool.rows.columns)
    pool.alive[same.old], pool.alive[same.new] = True, False
    pool.source[same.old] = pool.source[same.new]
    pool.free[:] = True
    return same.old
