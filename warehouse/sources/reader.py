"""Reads every table of an export."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import polars as pl

from warehouse.sources.export import Export, SourceFile
from warehouse.sources.settings import SourceSettings
from warehouse.tables import TABLES


def read_export(
    folder: Path | None,
    settings: SourceSettings,
    skip: Callable[[str, str, str], bool] | None = None,
) -> Export:
    """Read the clean CSV files in `folder`."""
    files = []
    for table in TABLES.values():
        for path in sorted(folder.glob(f"{table.name}.csv*")) if folder else ():
            fingerprint = hashlib.sha256(path.read_bytes()).hexdigest()
            if skip and skip(table.name, path.name, fingerprint):
                empty = pl.DataFrame(schema={**table.schema, "row": pl.Int64})
                files.append(
                    SourceFile(table.name, path.name, fingerprint, {}, (), empty, skipped=True)
                )
                continue
            cells = pl.read_csv(path, infer_schema=False)
            typed = []
            for column in table.columns:
                text = pl.col(column.name) if column.name in cells else pl.lit(None, pl.String)
                if column.kind == "flag":
                    text = text.str.to_lowercase().is_in(["yes", "true", "1"])
                elif column.kind == "date":
                    text = text.str.to_date("%Y-%m-%d")
                typed.append(text.cast(column.dtype).alias(column.name))
            rows = cells.select(*typed, row=pl.int_range(2, pl.len() + 2))
            present = tuple(name for name in table.schema if name in cells)
            if rows.height:
                files.append(SourceFile(table.name, path.name, fingerprint, {}, present, rows))
    return Export(tuple(files))
