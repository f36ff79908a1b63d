"""Puts a master table together from its files and from what the last load held."""

from collections.abc import Iterator, Sequence

import polars as pl

from quality.findings import Finding, counted, some
from warehouse.store.contents import FileRecord
from warehouse.tables import Table


def assemble(table: Table, files: Sequence[FileRecord], rows: pl.DataFrame) -> pl.DataFrame:
    """One row for each key, sorted by key. Of several files, the last by name wins."""
    if len(files) > 1:
        ranks = {file.file: rank for rank, file in enumerate(sorted(files, key=lambda f: f.name))}
        rank = pl.col("file").replace_strict(ranks, return_dtype=pl.Int32)
        rows = rows.sort(pl.col("row").is_not_null(), rank, maintain_order=True)
    if table.name == "overrides":  # all of a pair's overrides apply
        return rows.unique(list(table.schema), keep="last").sort(list(table.schema))
    return rows.unique(table.key, keep="last").sort(table.key)


def stand_ins(
    table: Table, listed: pl.DataFrame, rejected: pl.DataFrame, previous: pl.DataFrame
) -> pl.DataFrame:
    """Rows of the last load that stay although the export has no good row for them.

    A typing error in a price must not take a part out of the plan. And when an ERP stops listing
    a replaced part, its history still belongs to its successor.
    """
    gone = previous.join(listed, table.key, how="anti", nulls_equal=True)
    staying = gone.join(rejected, table.key, how="semi", nulls_equal=True)
    if table.name == "parts":
        successors = pl.concat([listed["part"], staying["part"]])
        while len(successors):
            replaced = gone.filter(pl.col("replaced_by").is_in(successors.implode()))
            replaced = replaced.join(staying, "part", how="anti")
            staying, successors = pl.concat([staying, replaced]), replaced["part"]
    return staying.with_columns(row=pl.lit(None, pl.Int64))


def master_findings(table: Table, rows: pl.DataFrame, used: pl.DataFrame) -> Iterator[Finding]:
    """Say where `used`, the assembled table, is not simply what the files' `rows` list."""
    kept = used.filter(pl.col("row").is_null())
    if kept.height:
        otherwise = " or the part was replaced" if table.name == "parts" else ""
        message = (
            f"{table.name}: {counted(kept.height, 'row')} kept from an earlier load, as the "
            f"export's row is bad{otherwise}."
        )
        yield Finding(table.name, "kept_row", "warning", message, kept.height, keys(table, kept))
    if rows["file"].n_unique() > 1:
        overruled = rows.join(used, list(table.schema), how="anti", nulls_equal=True)
        overruled = overruled.drop_nulls("row").join(used, [*table.key, "file"], how="anti")
        if count := overruled.height:
            message = (
                f"{table.name}: {counted(count, 'row')} overruled by a file with a later name, "
                "which lists the same key with other values."
            )
            examples = keys(table, overruled)
            yield Finding(table.name, "overruled_row", "warning", message, count, examples)


def keys(table: Table, rows: pl.DataFrame) -> tuple[str, ...]:
    listed = rows.select(table.key).iter_rows()
    return some(" at ".join(name for name in key if name is not None) for key in listed)
