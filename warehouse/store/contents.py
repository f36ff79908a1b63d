"""Reads what the store holds."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from warehouse.store.schema import HISTORIES, column_list, quoted
from warehouse.tables import TABLES

_BATCH_ROWS = 1_000_000
SET_ASIDE = pl.Schema(
    {
        "file": pl.Int32,
        "row": pl.Int64,
        "check": pl.String,
        "reason": pl.String,
        "values": pl.String,
        "awaited": pl.String,  # JSON: the references of a row that only waits for those
    }
)
ANNOUNCED = pl.Schema(
    {
        name: TABLES["planned_demand"].schema[name]
        for name in ("date", "part", "location", "quantity", "order_id")
    }
)
"""Planned work as some load listed it, kept so that its order lines are never forecast."""


@dataclass(frozen=True)
class FileRecord:
    """One version of a file: enough to account for it later without reading it again."""

    file: int
    table: str
    name: str
    fingerprint: str
    rules: str  # a digest of the settings that judged its rows
    rows_read: int
    last_date: date | None
    reading: dict[str, str]
    warnings: list[dict]
    rows_kept: int = 0  # the rows that were fit to be stored
    added_in: int = 0  # the load, once there is one


@dataclass(frozen=True)
class Catalogue:
    """Every file loaded so far, oldest first, and those that made up the last load."""

    files: tuple[FileRecord, ...]
    current: frozenset[int]
    revision: tuple[int, int]  # loads made and loads undone: differs after any change

    def in_use(self, table: str) -> list[FileRecord]:
        return [file for file in self.files if file.table == table and file.file in self.current]

    def find(self, table: str, name: str, fingerprint: str, rules: str) -> FileRecord | None:
        """The record of a file that need not be read again.

        That is a file of the last load, or an older export of a history: merging it again would
        take back the corrections that came after it.
        """
        later_until = date.min
        for file in reversed(self.files):
            if file.table != table:
                continue
            if file.fingerprint == fingerprint:
                if file.file in self.current and (file.name, file.rules) == (name, rules):
                    return file
                outdated = file.last_date is not None and file.last_date < later_until
                if outdated and file.file not in self.current and file.rules == rules:
                    return file
            later_until = max(later_until, file.last_date or date.min)
        return None


@dataclass(frozen=True, eq=False)
class Contents:
    """The store's content, read in one go so that the connection can close."""

    catalogue: Catalogue
    tables: dict[str, pl.DataFrame]  # masters with `file` and `row`, histories with `entry`
    ever_listed: dict[str, pl.Series]
    onboarded: pl.DataFrame
    set_aside: pl.DataFrame
    announced: pl.DataFrame  # with `left_on`, the as-of date of the first load without the row


def read_catalogue(con: DuckDBPyConnection) -> Catalogue:
    records = con.execute(
        'SELECT file, "table", name, fingerprint, rules, rows_read, last_date, reading, warnings, '
        "rows_kept, added_in FROM files ORDER BY file"
    ).fetchall()
    current = con.execute(
        "SELECT file FROM load_files WHERE load = (SELECT max(load) FROM load_files)"
    ).fetchall()
    return Catalogue(
        tuple(
            FileRecord(
                file, table, name, mark, rules, rows, last, json.loads(how), json.loads(said), *rest
            )
            for file, table, name, mark, rules, rows, last, how, said, *rest in records
        ),
        frozenset(file for (file,) in current),
        read_revision(con),
    )


def read_revision(con: DuckDBPyConnection) -> tuple[int, int]:
    made, undone = con.execute("SELECT count(*), count(undone_at) FROM loads").fetchall()[0]
    return made, undone


def read_contents(con: DuckDBPyConnection, also: list[int], tables: Collection[str]) -> Contents:
    """The rows of `tables`, with the quarantine of the last load and of the files `also`."""
    catalogue = read_catalogue(con)
    referenced = {column.references for table in TABLES.values() for column in table.columns}
    return Contents(
        catalogue,
        tables={name: _read_table(con, name, catalogue, name in tables) for name in TABLES},
        ever_listed={name: _ever_listed(con, name) for name in TABLES if name in referenced},
        onboarded=con.sql("SELECT * FROM onboarded ORDER BY location").pl(),
        set_aside=con.sql(
            "SELECT * FROM quarantine WHERE list_contains(?::INTEGER[], file)",
            params=[sorted({*catalogue.current, *also})],
        ).pl(),
        announced=con.sql(
            "SELECT a.* EXCLUDE (added_in, removed_in), as_of AS left_on "
            "FROM announced a LEFT JOIN loads ON load = removed_in"
        ).pl(),
    )


def _read_table(
    con: DuckDBPyConnection, name: str, catalogue: Catalogue, wanted: bool
) -> pl.DataFrame:
    place = f"kept.{quoted(name)}"
    if name not in HISTORIES:
        files = [file.file for file in catalogue.in_use(name)]
        if not files or not wanted:
            return pl.DataFrame(schema={**TABLES[name].schema, "file": pl.Int32, "row": pl.Int64})
        return con.sql(
            f'SELECT {column_list(name)}, file, "row" FROM {place} '
            "WHERE file >= ? AND list_contains(?::INTEGER[], file)",
            params=[min(files), files],
        ).pl()
    return _read_history(con, name, wanted)


def _read_history(con: DuckDBPyConnection, name: str, wanted: bool) -> pl.DataFrame:
    origin = {"entry": pl.Int64, "source": pl.UInt32, "added_in": pl.Int32}
    empty = pl.DataFrame(schema={**TABLES[name].schema, **origin})
    if not wanted:
        return empty
    # Most optional columns are blank throughout, and fetching them would take as long as any.
    counting = ", ".join(f"count({quoted(column)})" for column in empty.columns)
    counts = con.execute(f"SELECT {counting} FROM kept.{quoted(name)}").fetchall()[0]
    if not (filled := [column for column, n in zip(empty.columns, counts, strict=True) if n]):
        return empty
    query = f"SELECT {', '.join(map(quoted, filled))} FROM kept.{quoted(name)}"
    # Batch by batch, or DuckDB, Arrow and Polars would each hold the whole history.
    batches = con.sql(f"{query} WHERE removed_in IS NULL").to_arrow_reader(_BATCH_ROWS)
    blanks = empty.drop(filled).clear(min(_BATCH_ROWS, max(counts)))
    frames = (pl.DataFrame(batch).hstack(blanks.head(len(batch))) for batch in batches)
    rows = pl.concat([empty, *(frame.select(empty.columns) for frame in frames)], rechunk=False)
    return rows if rows["entry"].is_sorted() else rows.sort("entry")


def _ever_listed(con: DuckDBPyConnection, table: str) -> pl.Series:
    key = quoted(TABLES[table].key[0])
    return con.sql(f"SELECT DISTINCT {key} FROM kept.{quoted(table)}").pl().to_series()
