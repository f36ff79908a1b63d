"""The rows of a history table while files are merged into it, and ways to pair them up."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

Rows = NDArray[np.int64]
"""Positions in a pool."""

NONE: Rows = np.empty(0, np.int64)
NO_DAY = np.iinfo(np.int32).max
_BUCKETS = 1 << 20
_MIX = np.uint64(0x9E3779B97F4A7C15)


def source_id(name: str) -> int:
    """Stands for a file's name, whichever version of the file it is."""
    return zlib.crc32(name.encode(errors="replace"))


@dataclass
class Tally:
    """What one file did to the history."""

    name: str
    added: int = 0
    repeated: int = 0
    corrected: int = 0
    deleted: int = 0
    restated: int = 0  # rows held for the period that the file covers in full
    lost: int = 0  # how many fewer that period has now
    doubtful: int = 0  # taken as held already, though they may be equal by chance
    back_dated: int = 0  # taken as new, though they may be corrections
    withdrawn: int = 0  # rows that an earlier reading of the same file gave, and this one does not
    unmended: int = 0  # rows from earlier files of its name, which cannot be read again


@dataclass(frozen=True)
class Pairs:
    """Held rows, each with the incoming row that stands for it."""

    old: Rows
    new: Rows

    def __len__(self) -> int:
        return len(self.old)

    def __add__(self, other: Pairs) -> Pairs:
        return Pairs(np.concatenate([self.old, other.old]), np.concatenate([self.new, other.new]))

    def where(self, keep: NDArray[np.bool_]) -> Pairs:
        return Pairs(self.old[keep], self.new[keep])


NO_PAIRS = Pairs(NONE, NONE)


class Pool:
    """The held rows followed by those of each incoming file. Merging only marks rows.

    A row is `alive` once it is part of the history, and `free` while the file being merged has
    not paired it with another.
    """

    def __init__(self, frames: Sequence[pl.DataFrame], source: np.ndarray, dated_by: str) -> None:
        self.rows = pl.concat(frames, rechunk=False)
        self.source = source
        self.day = self.rows[dated_by].to_physical().fill_null(NO_DAY).to_numpy()
        self.bounds = np.cumsum([0, *(frame.height for frame in frames)])
        self.alive = np.arange(self.rows.height) < self.bounds[1]
        self.free = np.ones(self.rows.height, bool)
        self._is_return = self.rows["quantity"] < 0
        self._blocks = [
            (start, stop, self.day[start:stop].min(), self.day[start:stop].max())
            for start, stop in zip(self.bounds[:-1], self.bounds[1:], strict=True)
            if stop > start
        ]

    def held(
        self, first_day: int = -NO_DAY, last_day: int = NO_DAY, sharing: Rows | None = None
    ) -> Rows:
        """The living rows dated from `first_day` to `last_day`.

        With `sharing`, most rows that have no order number in common with those are left out.
        """
        seen = np.zeros(_BUCKETS, bool)
        if sharing is not None:
            seen[self._order_buckets[sharing]] = True
        found = [NONE]
        for start, stop, earliest, latest in self._blocks:
            if earliest <= last_day and latest >= first_day and self.alive[start:stop].any():
                day = self.day[start:stop]
                inside = self.alive[start:stop] & (day >= first_day) & (day <= last_day)
                if sharing is not None:
                    inside &= seen[self._order_buckets[start:stop]]
                found.append(start + np.flatnonzero(inside))
        return np.concatenate(found)

    @cached_property
    def _order_buckets(self) -> np.ndarray:
        """Hashed once, as each of hundreds of weekly files looks through the same history."""
        return (self.rows["order_id"].hash() % _BUCKETS).cast(pl.UInt32).to_numpy()

    def unpaired(self, rows: Rows) -> Rows:
        return rows[self.free[rows]]

    def values(self, column: str, rows: Rows) -> pl.Series:
        return self._column(column).gather(rows)

    def given(self, column: str, rows: Rows) -> NDArray[np.bool_]:
        return self._apply(column, rows, pl.Series.is_not_null)

    def among(self, column: str, rows: Rows, others: Rows) -> NDArray[np.bool_]:
        """Whether each of `rows` has a value that one of `others` has too. Blanks have not."""
        listed = pl.Series(self._apply(column, others, pl.Series.hash)).unique().implode()
        found = pl.Series(self._apply(column, rows, pl.Series.hash)).is_in(listed).to_numpy()
        return found & self.given(column, rows)

    def filled(self, columns: Sequence[str]) -> list[str]:
        """Those of `columns` that have any value."""
        return [name for name in columns if self.rows[name].null_count() < self.rows.height]

    def demand(self, rows: Rows) -> int:
        """How many of the order lines `rows` ask for something: no returns, and not cancelled."""
        asked = (self.values("quantity", rows) > 0).to_numpy()
        return int((asked & ~self.given("cancelled", rows)).sum())

    def _column(self, name: str) -> pl.Series:
        """A column of the table, or `is_return`, which tells returns from issues."""
        return self._is_return if name == "is_return" else self.rows[name]

    def _apply(self, column: str, rows: Rows, function: Callable[..., pl.Series]) -> np.ndarray:
        """`function` of a column at `rows`. Where those lie close together, no text is copied."""
        if len(rows) and (span := rows.max() - rows.min() + 1) < 3 * len(rows):
            first = rows.min()
            return function(self._column(column).slice(first, span)).to_numpy()[rows - first]
        return function(self.values(column, rows)).to_numpy()

    def keys(self, columns: Sequence[str], rows: Rows) -> NDArray[np.uint64]:
        """A 64-bit hash of each row's values. Two of 10 M rows collide once in 300,000 loads."""
        key = np.zeros(len(rows), np.uint64)
        for column in columns:
            if self._column(column).null_count() == self.rows.height:
                continue
            key ^= self._apply(column, rows, pl.Series.hash)
            key *= _MIX
            key ^= key >> np.uint64(29)
        return key

    def pair(self, old: Rows, new: Rows, columns: Sequence[str]) -> Pairs:
        """Pair free rows that agree on `columns`, one to one: two equal rows need two partners."""
        old, new = self.unpaired(old), self.unpaired(new)
        if not len(old) or not len(new):
            return NO_PAIRS
        old, old_keys = _numbered(old, self.keys(columns, old))
        new, new_keys = _numbered(new, self.keys(columns, new))
        place = np.searchsorted(old_keys, new_keys).clip(max=len(old) - 1)
        found = old_keys[place] == new_keys
        pairs = Pairs(old[place[found]], new[found])
        self.free[pairs.old] = self.free[pairs.new] = False
        return pairs

    def unpair(self, pairs: Pairs) -> None:
        """Take back pairs that turned out to be different rows."""
        self.free[pairs.old] = self.free[pairs.new] = True

    def settle(self, name: str, new: Rows, same: Pairs, corrected: Pairs, deleted: Rows) -> Tally:
        """Let a file's rows into the history, except those that it already holds."""
        self.alive[new] = True
        self.alive[same.new] = self.alive[corrected.old] = self.alive[deleted] = False
        self.source[same.old] = self.source[same.new]
        self.free[:] = True
        added = len(new) - len(same) - len(corrected)
        return Tally(name, added, len(same), len(corrected), len(deleted))


def _numbered(rows: Rows, keys: NDArray[np.uint64]) -> tuple[Rows, NDArray[np.uint64]]:
    """Sort by key, and make the keys of equal rows differ by their number among those."""
    order = np.argsort(keys)
    keys = keys[order]
    repeats = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    if len(repeats):
        keys[repeats] += (repeats - np.searchsorted(keys, keys[repeats])).astype(np.uint64)
    return rows[order], keys
