"""Writes, lists and undoes loads. A load is what one export changed in the store."""

import json
from dataclasses import dataclass, field
from datetime import date, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from warehouse.errors import InputError, OutsideError
from warehouse.store.clock import now, to_stored
from warehouse.store.contents import ANNOUNCED, FileRecord, read_revision
from warehouse.store.database import Store
from warehouse.store.merge.history import Merged
from warehouse.store.schema import HISTORIES, quoted
from warehouse.tables import TABLES

_BATCH_ROWS = 983_040  # eight of DuckDB's row groups


@dataclass(eq=False)
class Change:
    """A load that is ready to be written. It is valid while the store is at `revision`."""

    revision: tuple[int, int]
    files: list[FileRecord] = field(default_factory=list)  # all that make up the load
    new_files: list[FileRecord] = field(default_factory=list)
    masters: dict[str, pl.DataFrame] = field(default_factory=dict)  # rows of the new files
    histories: dict[str, Merged] = field(default_factory=dict)
    set_aside: list[pl.DataFrame] = field(default_factory=list)
    listed_locations: list[str] = field(default_factory=list)
    announced: pl.DataFrame = field(default_factory=ANNOUNCED.to_frame)


@dataclass(frozen=True)
class Load:
    """A load as `volplan loads` lists it. Times are UTC."""

    number: int
    loaded_at: datetime
    run_id: str
    as_of: date
    changes: dict[str, dict[str, int]]  # by table
    undone_at: datetime | None


def write_load(store: Store, change: Change, run_id: str, as_of: date) -> int:
    """Write the whole load or nothing, and return its number."""
    with store.transaction() as con:
        if read_revision(con) != change.revision:
            raise OutsideError(
                "Another run changed the store while this export was being checked. Nothing was "
                "loaded: run again.",
                passing=True,
            )
        load = change.revision[0] + 1
        con.execute(
            "INSERT INTO loads VALUES (?, ?, ?, ?, ?, NULL)",
            [load, to_stored(now()), run_id, as_of, json.dumps(_summary(change))],
        )
        _write_files(con, change, load)
        for name, rows in change.masters.items():
            _insert(con, f"kept.{quoted(name)}", rows)
        for name, merged in change.histories.items():
            _write_history(con, f"kept.{quoted(name)}", merged, load)
        for rows in change.set_aside:
            _insert(con, "quarantine", rows)
        _write_announced(con, change.announced, load)
        con.execute(
            "UPDATE onboarded SET listed_in = ? "
            "WHERE listed_in IS NULL AND list_contains(?::VARCHAR[], location)",
            [load, change.listed_locations],
        )
    return load


def list_loads(store: Store) -> list[Load]:
    """Every load, oldest first."""
    with store.connect(read_only=True) as con:
        rows = con.execute("SELECT * FROM loads ORDER BY load").fetchall()
    return [
        Load(n, at, run, day, json.loads(what), undone) for n, at, run, day, what, undone in rows
    ]


def undo_loads(store: Store, first: int | None = None) -> list[int]:
    """Undo the last load, or load `first` and all after it, as each builds on the one before."""
    standing = [load.number for load in list_loads(store) if load.undone_at is None]
    if not standing:
        raise InputError("There is no load to undo.")
    if first is not None and first not in standing:
        raise InputError(f"There is no load {first} to undo. `volplan loads` lists them.")
    since = [standing[-1] if first is None else first]
    its_files = "file IN (SELECT file FROM files WHERE added_in >= ?)"
    with store.transaction() as con:
        for place in ("announced", *(f"kept.{quoted(name)}" for name in HISTORIES)):
            con.execute(f"DELETE FROM {place} WHERE added_in >= ?", since)
            con.execute(f"UPDATE {place} SET removed_in = NULL WHERE removed_in >= ?", since)
        for name in (name for name in TABLES if name not in HISTORIES):
            con.execute(f"DELETE FROM kept.{quoted(name)} WHERE {its_files}", since)
        con.execute(f"DELETE FROM quarantine WHERE {its_files}", since)
        con.execute("DELETE FROM files WHERE added_in >= ?", since)
        con.execute("DELETE FROM load_files WHERE load >= ?", since)
        con.execute("UPDATE onboarded SET listed_in = NULL WHERE listed_in >= ?", since)
        undone = con.execute(
            "UPDATE loads SET undone_at = ? WHERE load >= ? AND undone_at IS NULL RETURNING load",
            [to_stored(now()), *since],
        ).fetchall()
    return sorted(load for (load,) in undone)


def _summary(change: Change) -> dict[str, dict[str, int]]:
    summary: dict[str, dict[str, int]] = {}
    for file in change.new_files:
        counts = summary.setdefault(file.table, {"read": 0})
        counts["read"] += file.rows_read
    for name, merged in change.histories.items():
        for what in ("added", "corrected", "deleted"):
            summary[name][what] = sum(getattr(tally, what) for tally in merged.tallies)
    return summary


def _write_files(con: DuckDBPyConnection, change: Change, load: int) -> None:
    records = [
        vars(file)
        | {"added_in": load}
        | {"reading": json.dumps(file.reading), "warnings": json.dumps(file.warnings)}
        for file in change.new_files
    ]
    _insert(con, "files", pl.DataFrame(records, infer_schema_length=None))
    used = pl.DataFrame({"file": sorted({file.file for file in change.files})})
    _insert(con, "load_files", used.with_columns(load=load))


def _write_history(con: DuckDBPyConnection, place: str, merged: Merged, load: int) -> None:
    for rows, setting in (
        (merged.removed, f"removed_in = {load:d}"),
        (merged.moved, "source = i.source"),
    ):
        if rows.height:
            con.register("incoming", rows.to_arrow())
            con.execute(
                f"UPDATE {place} AS k SET {setting} FROM incoming i WHERE k.entry = i.entry"
            )
            con.unregister("incoming")
    first = con.execute(f"SELECT coalesce(max(entry), 0) + 1 FROM {place}").fetchall()[0][0]
    entries = pl.int_range(first, first + merged.added.height)
    _insert(con, place, merged.added.with_columns(entry=entries, added_in=load))


def _write_announced(con: DuckDBPyConnection, rows: pl.DataFrame, load: int) -> None:
    same = " AND ".join(f"a.{name} IS NOT DISTINCT FROM i.{name}" for name in ANNOUNCED)
    con.register("incoming", rows.to_arrow())
    con.execute(
        f"UPDATE announced a SET removed_in = {load:d} "
        f"WHERE removed_in IS NULL AND NOT EXISTS (FROM incoming i WHERE {same})"
    )
    con.execute(
        f"INSERT INTO announced BY NAME SELECT *, {load:d} AS added_in FROM incoming i "
        f"WHERE NOT EXISTS (FROM announced a WHERE removed_in IS NULL AND {same})"
    )
    con.unregister("incoming")


def _insert(con: DuckDBPyConnection, place: str, rows: pl.DataFrame) -> None:
    for batch in rows.iter_slices(_BATCH_ROWS):
        con.register("incoming", batch.to_arrow())
        con.execute(f"INSERT INTO {place} BY NAME SELECT * FROM incoming")
        con.unregister("incoming")
