"""The tables that `connect` makes, in the workspace's folder `derived`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from flows.connect.questions import Key
from flows.workspace import Workspace
from warehouse.errors import InputError
from warehouse.files import checksum, write_atomically
from warehouse.sources.discovery import DERIVED

_RECORD, _SUPPOSED = ".checksums.json", ".supposed.json"
# The settings of the order lines that decide which parts and locations there are.
_SHAPING = ("file", "columns", "defaults", "places")


def label(table: str) -> str:
    return f"{DERIVED}/{table}.csv"


@dataclass(frozen=True)
class Derived:
    """A table is made afresh until it is edited or loaded. From then on it is only added to:
    the user's figures stay, and so do the parts that a shorter export no longer has.
    """

    workspace: Workspace

    @property
    def folder(self) -> Path:
        return self.workspace.root / DERIVED

    def path(self, table: str) -> Path:
        return self.folder / f"{table}.csv"

    def is_edited(self, table: str) -> bool:
        return checksum(self.path(table)) != self._checksums().get(table)

    def standing(self, table: str) -> pl.DataFrame | None:
        """The rows that must stay, as text. None if the table can be made afresh."""
        is_kept = self.is_edited(table) or self.workspace.store_file.exists()
        return self.rows(table) if is_kept else None

    def rows(self, table: str) -> pl.DataFrame | None:
        if not (path := self.path(table)).exists():
            return None
        try:
            rows = pl.read_csv(path, infer_schema=False, separator=self._separator(table))
        except pl.exceptions.PolarsError:
            raise InputError(f"Save {path} as CSV in UTF-8, or remove it.") from None
        return rows.select(pl.all().str.replace(r'^="(.*)"$', "$1"))

    def write(self, table: str, rows: pl.DataFrame) -> None:
        """Write a table, or add `rows` below those that stand."""
        self._write(table, rows, self.standing(table))

    def add(self, table: str, rows: pl.DataFrame) -> None:
        self._write(table, rows, self.rows(table))

    def _write(self, table: str, rows: pl.DataFrame, standing: pl.DataFrame | None) -> None:
        path, edited = self.path(table), self.is_edited(table)
        # The reader takes ="..." off again, and a spreadsheet does not run what is in it.
        text = pl.col(pl.String)
        rows = rows.with_columns(text.str.replace(r'^([=+\-@][^"]*)$', '="$1"'))
        if standing is None:
            content, edited = rows.write_csv(float_scientific=False).encode(), False
        else:
            blanks = (pl.lit(None).alias(name) for name in standing.columns if name not in rows)
            separator = self._separator(table)
            added = rows.with_columns(blanks).select(standing.columns)
            lines = added.write_csv(
                include_header=False,
                separator=separator,
                decimal_comma=separator == ";",
                float_scientific=False,
            )
            content = path.read_bytes().rstrip(b"\r\n") + b"\n" + lines.encode()
            if rows.is_empty():
                return
        self.folder.mkdir(parents=True, exist_ok=True)
        with write_atomically(path) as temporary:
            temporary.write_bytes(content)
        if not edited:
            record = self._checksums() | {table: checksum(path)}
            (self.folder / _RECORD).write_text(json.dumps(record), encoding="utf-8")

    def record_supposed(self, supposed: Mapping[Key, Any]) -> None:
        """Keep the defaults of open questions that the tables were derived with."""
        shaping = [
            [key, value]
            for key, value in supposed.items()
            if key[1] == "order_lines" and key[2] in _SHAPING
        ]
        if shaping and any(self.folder.glob("*.csv")):
            (self.folder / _SUPPOSED).write_text(json.dumps(shaping), encoding="utf-8")
        else:
            (self.folder / _SUPPOSED).unlink(missing_ok=True)

    def supposed(self) -> dict[Key, Any]:
        try:
            pairs = json.loads((self.folder / _SUPPOSED).read_text(encoding="utf-8"))
            return {tuple(key): value for key, value in pairs}
        except (OSError, ValueError, TypeError):
            return {}

    def _separator(self, table: str) -> str:
        """A spreadsheet may have saved the table with semicolons."""
        return ";" if b";" in self.path(table).read_bytes().partition(b"\n")[0] else ","

    def _checksums(self) -> dict[str, str | None]:
        try:
            return dict(json.loads((self.folder / _RECORD).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return {}
