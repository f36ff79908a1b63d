"""A table of reorder points, read, changed and read back in one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl
import sqlalchemy as sa

from warehouse.database import connect
from warehouse.errors import InputError
from warehouse.levels import PAIR, RULE, as_number
from warehouse.targets.settings import SqlSettings
from warehouse.targets.target import FOUND, REFUSALS, Reading, Scope

_BATCH = 50_000


class SqlTarget:
    kind = "sql"

    def __init__(self, settings: SqlSettings, timeout_seconds: float, run_id: str) -> None:
        self.name = f"SQL table {settings.table}"
        self.codes = settings.locations
        self._settings = settings
        self._timeout_seconds = timeout_seconds
        self._run_id = run_id
        renamed: dict[str, str] = {key: name for key, name in settings.columns.items() if name}
        self._columns = {name: renamed.get(name, name) for name in PAIR + RULE}

    @contextmanager
    def connect(self) -> Iterator["_Rows"]:
        with connect(
            self._settings.url_env, "publish.sql.url_env", timeout_seconds=self._timeout_seconds
        ) as connection:
            postgres = connection.dialect.name == "postgresql"
            if postgres:
                wait = f"{max(1, round(self._timeout_seconds * 1000))}ms"
                connection.execute(sa.select(sa.func.set_config("lock_timeout", wait, True)))
            table = self._table(connection)
            if postgres:  # Others may read on, but none can slip an edit in between read and write.
                name = connection.dialect.identifier_preparer.format_table(table)
                connection.exec_driver_sql(f"LOCK TABLE {name} IN SHARE ROW EXCLUSIVE MODE")
            columns = {name: table.c[theirs] for name, theirs in self._columns.items()}
            offset = 1 if self._settings.orders_when == "below" else 0
            yield _Rows(connection, table, columns, offset, self._run_id)

    def _table(self, connection: sa.Connection) -> sa.Table:
        schema, _, name = str(self._settings.table).rpartition(".")
        if not sa.inspect(connection).has_table(name, schema or None):
            table = sa.Table(
                name,
                sa.MetaData(),
                *(sa.Column(self._columns[key], sa.Unicode(200), primary_key=True) for key in PAIR),
                *(sa.Column(self._columns[key], sa.BigInteger, nullable=False) for key in RULE),
                sa.Column("run_id", sa.String(64)),
                schema=schema or None,
            )
            table.create(connection)
            return table
        table = sa.Table(
            name, sa.MetaData(), schema=schema or None, autoload_with=connection, resolve_fks=False
        )
        if missing := [column for column in self._columns.values() if column not in table.c]:
            raise InputError(
                f"{self.name} has no column {' or '.join(missing)}; it has "
                f"{', '.join(table.c.keys())}. Map the names in publish.sql.columns."
            )
        return table


class _Rows:
    def __init__(
        self,
        connection: sa.Connection,
        table: sa.Table,
        columns: dict[str, sa.Column],
        offset: int,
        run_id: str,
    ) -> None:
        self._connection = connection
        self._table = table
        self._columns = columns
        self._offset = offset
        self._stamp = {"run_id": run_id} if "run_id" in table.c else {}

    def read(self, scope: Scope) -> Reading:
        query = sa.select(*self._columns.values()).execution_options(yield_per=_BATCH)
        batches = [FOUND.to_frame()]
        for rows in self._connection.execute(query).partitions():
            # Through text, because an existing table may hold its values in any type.
            columns = [
                [None if v is None else str(v) for v in values]
                for values in zip(*rows, strict=True)
            ]
            text = pl.DataFrame(columns, dict.fromkeys(self._columns, pl.String), orient="col")
            batches.append(text.with_columns(map(as_number, RULE)))
        levels = pl.concat(batches).with_columns(pl.col("reorder_point") - self._offset)
        return Reading(levels, blank=levels.is_empty())

    def write(self, changes: pl.DataFrame) -> pl.DataFrame:
        changes = changes.with_columns(pl.col("reorder_point") + self._offset)
        given: dict[str, sa.BindParameter] = {
            name: sa.bindparam(f"new_{name}") for name in self._columns
        }

        def values(names: list[str]) -> dict[str, object]:
            return {**{self._columns[name].key: given[name] for name in names}, **self._stamp}

        same_pair = [self._columns[name] == given[name] for name in PAIR]
        for statement, rows in (
            (self._table.update().where(*same_pair).values(values(RULE)), changes.filter("exists")),
            (self._table.insert().values(values(PAIR + RULE)), changes.filter(exists=False)),
        ):
            for batch in rows.select(pl.col(PAIR + RULE).name.prefix("new_")).iter_slices(_BATCH):
                self._connection.execute(statement, batch.to_dicts())
        return REFUSALS.to_frame()
