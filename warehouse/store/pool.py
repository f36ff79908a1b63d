"""The rows of a history table while files are merged into it, and ways to pair them up."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Rows = NDArray[np.int64]
"""Positions in a pool."""

NONE: Rows = np.empty(0, np.int64)
NO_DAY = np.iinfo(np.int32).max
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
        self._blocks = [
            (start, stop, self.day[start:stop].min(), self.day[start:stop].max())
            for start, stop in zip(self.bounds[:-1], self.bounds[1:], strict=True)
            if stop > start
        ]

    def held(self, first_day: int = -NO_DAY, last_day: int = NO_DAY) -> Rows:
        """The living rows dated from `first_day` to `last_day`."""
        found = [NONE]
        for start, stop, earliest, latest in self._blocks:
            if earliest <= last_day and latest >= first_day:
                day = self.day[start:stop]
                inside = self.alive[start:stop] & (day >= first_day) & (day <= last_day)
                found.append(start + np.flatnonzero(inside))
        return np.concatenate(found)

    def unpaired(self, rows: Rows) -> Rows:
        return rows[self.free[rows]]

    def values(self, column: str, rows: Rows) -> pl.Series:
        """A column of the table at `rows`; `is_return` tells returns from issues."""
        if column == "is_return":
            return self.values("quantity", rows) < 0
        return self.rows[column].gather(rows)

    def given(self, column: str, rows: Rows) -> NDArray[np.bool_]:
        return self.rows[column].is_not_null().gather(rows).to_numpy()

    def among(self, column: str, rows: Rows, others: Rows) -> NDArray[np.bool_]:
        """Whether each of `rows` has a value that one of `others` has too. Blanks have not."""
        listed = self.values(column, others).unique().implode()
        return self.values(column, rows).is_in(listed).fill_null(False).to_numpy()

    def keys(self, columns: Sequence[str], rows: Rows) -> NDArray[np.uint64]:
        """A 64-bit hash of each row's values. Two of 10 M rows collide once in 300,000 loads."""
        key = np.zeros(len(rows), np.uint64)
        for column in columns:
            key ^= self.values(column, rows).hash().to_numpy()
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

    def part(self, pairs: Pairs) -> None:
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
