"""What planners decided: a list that only grows, kept in the store.

A run can have the store locked for a while, and a planner must not wait for that. So a journal
beside the store repeats the list. Pages read it while the store is busy, and a decision that is
made meanwhile waits in it until the store is free. In all else the store counts, so that restoring
a backup restores its decisions.
"""

import json
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock, Timeout

from warehouse.errors import InputError, OutsideError
from warehouse.files import write_atomically
from warehouse.store.clock import now
from warehouse.store.database import Store, log_of
from warehouse.store.settings import StoreSettings

KEEP, ACCEPT, SET = LEVEL_KINDS = ("keep", "accept", "set")
PLANNED_DEMAND, NEW_PART, END_PART, SETTING = ENTRY_KINDS = (
    "planned_demand",
    "new_part",
    "end_part",
    "setting",
)
DEALT_WITH, WITHDRAWAL = "dealt_with", "withdrawal"

_ROW = pl.Schema(
    {
        **dict.fromkeys(("id", "kind", "subject"), pl.String()),
        "made_at": pl.Datetime("us", "UTC"),
        **dict.fromkeys(("made_by", "reason", "part", "location"), pl.String()),
        **dict.fromkeys(("since", "until"), pl.Date()),
        **dict.fromkeys(("values", "replaces"), pl.String()),
    }
)


class StaleError(InputError):
    """What the planner acted on has changed since. The message says how, and by whom."""


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The last decision on a `subject` stands, unless it is a withdrawal."""

    id: str = field(default_factory=lambda: secrets.token_hex(5))
    kind: str
    subject: str
    made_at: datetime = field(default_factory=now)
    made_by: str
    reason: str = ""
    part: str | None = None
    location: str | None = None
    since: date | None = None
    until: date | None = None  # The last day on which it holds.
    values: Mapping[str, Any] = field(default_factory=dict)
    replaces: str | None = None  # The decision on this subject that the planner saw.

    def holds_on(self, day: date) -> bool:
        return (self.since or day) <= day <= (self.until or day)


def read(store: Store, wait: bool = False) -> list[Decision]:
    """Every decision, oldest first. Without `wait`, the journal answers for a busy store."""
    # The journal goes first: a decision may move from it to the store in between.
    copied, waiting = _journal(store)
    stored = _stored(store) if wait else _unless_busy(_stored, store)
    return _joined(copied if stored is None else stored, waiting)


def add(store: Store, decide: Callable[[list[Decision]], Sequence[Decision]]) -> list[Decision]:
    """Add all that `decide` returns, or nothing. No other is added while it looks at the list."""
    with _journal_locked(store):
        new = list(decide(read(store)))
        _bring_in_line(store, new)
    return new


def catch_up(store: Store) -> None:
    """Move waiting decisions into the store, waiting for it if need be, and renew the journal."""
    copied, waiting = _journal(store)
    if waiting:
        _insert(store, waiting)
    if waiting or copied != _stored(store):
        with _journal_locked(store):
            _bring_in_line(store, [])


def journal_of(store: Store) -> Path:
    return store.path.with_name(f"{store.path.name}.decisions")


def _bring_in_line(store: Store, new: Sequence[Decision]) -> None:
    copied, waiting = _journal(store)
    waiting = (*waiting, *new)
    if waiting and _unless_busy(lambda free: _insert(free, waiting), store):
        copied, waiting = tuple(_joined(copied, waiting)), ()
    if (stored := _unless_busy(_stored, store)) is not None:
        copied = stored
    everything = _joined(copied, waiting)
    rows = _as_rows(everything).with_columns(stored=pl.int_range(pl.len()) < len(copied))
    with write_atomically(journal_of(store)) as draft:
        rows.write_parquet(draft)


def _joined(stored: Sequence[Decision], waiting: Sequence[Decision]) -> list[Decision]:
    known = {decision.id for decision in stored} if waiting else ()
    return [*stored, *(decision for decision in waiting if decision.id not in known)]


def _unless_busy(work: Callable[[Store], Any], store: Store) -> Any:
    try:
        return work(Store(store.path, StoreSettings(wait_seconds=0)))
    except OutsideError as error:
        if error.passing:
            return None
        raise


@contextmanager
def _journal_locked(store: Store) -> Iterator[None]:
    """Nothing that waits is done under this lock, so it is only ever held for a moment."""
    path = journal_of(store)
    lock = FileLock(path.with_name(f"{path.name}.turn"))
    try:
        lock.acquire(timeout=30)
    except Timeout:
        message = f"Another program has held {path} for 30 seconds. Nothing was changed."
        raise OutsideError(message, passing=True) from None
    except OSError as error:
        raise OutsideError(f"Could not write {path}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def _insert(store: Store, decisions: Sequence[Decision]) -> bool:
    """Safe to repeat."""
    rows = _as_rows(decisions).with_row_index("place", offset=1)
    rows = rows.with_columns(pl.col("made_at").dt.replace_time_zone(None))
    with store.transaction() as connection:
        connection.register("incoming", rows.to_arrow())
        connection.execute(
            "INSERT INTO decisions BY NAME SELECT * EXCLUDE (place), "
            "place + (SELECT coalesce(max(number), 0) FROM decisions) AS number "
            "FROM incoming WHERE id NOT IN (SELECT id FROM decisions)"
        )
    return True


_last_read: dict[Path, tuple[object, tuple[Decision, ...]]] = {}


def _stored(store: Store) -> tuple[Decision, ...]:
    """The store is opened only when its files have changed, so pages cannot keep a run out."""
    stamp = _stamp(store.path), _stamp(log_of(store.path))
    if stamp[0] is None:
        return ()
    seen, decisions = _last_read.get(store.path, (None, ()))
    if seen != stamp:
        with store.connect(read_only=True) as connection:
            rows = connection.sql("SELECT * EXCLUDE (number) FROM decisions ORDER BY number").pl()
        decisions = _from_rows(rows.with_columns(pl.col("made_at").dt.replace_time_zone("UTC")))
        _last_read[store.path] = stamp, decisions
    return decisions


def _journal(store: Store) -> tuple[tuple[Decision, ...], tuple[Decision, ...]]:
    """Its copy of the store's decisions, and those that wait for the store."""
    path = journal_of(store)
    stamp = _stamp(path)
    return _read_journal(path, stamp) if stamp else ((), ())


@lru_cache(maxsize=1)
def _read_journal(path: Path, _stamp: object) -> tuple[tuple[Decision, ...], tuple[Decision, ...]]:
    try:
        rows = pl.read_parquet(path.read_bytes())
        return _from_rows(rows.filter("stored")), _from_rows(rows.filter(~pl.col("stored")))
    except (OSError, pl.exceptions.PolarsError) as error:
        raise OutsideError(
            f"{path} cannot be read: {error}. If it is damaged, delete it: the store has every "
            "decision but those made while the last run was busy."
        ) from None


def _stamp(path: Path) -> tuple[int, ...] | None:
    with suppress(FileNotFoundError):
        status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


def _as_rows(decisions: Sequence[Decision]) -> pl.DataFrame:
    rows = [vars(each) | {"values": json.dumps(each.values, allow_nan=False)} for each in decisions]
    return pl.DataFrame(rows, schema=_ROW)


def _from_rows(rows: pl.DataFrame) -> tuple[Decision, ...]:
    return tuple(
        Decision(**row | {"values": json.loads(row["values"])})
        for row in rows.select(_ROW.names()).iter_rows(named=True)
    )
