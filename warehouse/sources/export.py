"""What reading an export gives: typed rows, and an account of how they were read."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from warehouse.sources.layout.sample import Sample
from warehouse.sources.request import Question

FAULT_SCHEMA = pl.Schema(
    {"row": pl.Int64(), "column": pl.String(), "value": pl.String(), "reason": pl.String()}
)


@dataclass(frozen=True)
class SourceFile:
    """One file, sheet or query, read as one table.

    `rows` has every column of the table, null where a cell is blank, absent or unreadable, and
    `row`, the number that a user sees in the file. `faults` lists the unreadable cells; a row
    that cannot be trusted at all has a fault in a required column. `columns` are those that the
    source has. A `skipped` source is unchanged since an earlier load, and has no rows.
    `unread` has a sample of the columns that were not read.
    """

    table: str
    name: str
    fingerprint: str
    reading: dict[str, str]
    columns: tuple[str, ...]
    rows: pl.DataFrame
    faults: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=FAULT_SCHEMA))
    notes: tuple[str, ...] = ()
    skipped: bool = False
    unread: Sample = field(default_factory=Sample)


@dataclass(frozen=True)
class Export:
    """Every source that could be read, and every reason why another could not.

    Any of the `problems` makes the export unusable. `refused` names the tables that they concern,
    `empty` those that came as a header without rows, and `notes` says what was passed over.
    `questions` has the problems that a setting would settle, as data.
    """

    files: tuple[SourceFile, ...] = ()
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    refused: tuple[str, ...] = ()
    empty: tuple[str, ...] = ()
    questions: tuple[Question, ...] = ()


FROM_TRYTON = " from Tryton"


def is_whole(name: str) -> bool:
    """Whether a source gives all that is true today, so that what it no longer gives is gone."""
    return name.endswith(FROM_TRYTON)


def fates_as_text(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{fate}: {count:,}" for fate, count in counts.items() if count)


def fates_in(reading: Mapping[str, str]) -> dict[str, int]:
    """Where the rows below a source's header went: how many met each fate. Empty lines are none.

    `reading` is a source's, or that of its record in the store. A fate is `read`, a kind of
    movement, `filtered`, `broken`, or a kind of row that is no data, such as `totals`.
    """
    pairs = (entry.split(": ") for entry in reading.get("rows", "").split(", ") if entry)
    return {fate: int(count.replace(",", "")) for fate, count in pairs}


def fingerprint_of(content: str, settings: str) -> str:
    """Half stands for a source's content, and half for the settings under which it is read."""
    return "".join(hashlib.sha256(text.encode()).hexdigest()[:32] for text in (content, settings))


def content_of(fingerprint: str) -> str:
    """The half of a fingerprint that stays the same when only the settings change."""
    return fingerprint[:32]
