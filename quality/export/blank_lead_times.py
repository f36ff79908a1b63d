"""Lets a part's receipts stand in for a lead time that the master leaves blank."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from quality.findings import counted
from quality.rows.receipts import join_receipts
from quality.rows.statuses import mark_cancelled, standing
from warehouse.snapshot import conform
from warehouse.sources import SourceFile
from warehouse.sources.request import listed, quoted

_PART, _DAYS = pl.col("part"), pl.col("lead_time_days")


def with_blanks_measured(
    masters: Sequence[SourceFile], export: Sequence[SourceFile], stored: pl.DataFrame
) -> list[SourceFile]:
    """`masters` with a 0, which is an unfilled figure, for each blank that receipts measure.

    The receipts are those of the `export` and the `stored` ones. Other blanks stay bad rows.
    """
    if not any(not file.skipped and file.rows["lead_time_days"].has_nulls() for file in masters):
        return list(masters)
    new = (file.rows for file in export if file.table == "replenishments" and not file.skipped)
    orders = [stored, *(mark_cancelled("replenishments", rows)[0] for rows in new)]
    is_return = (pl.min_horizontal("quantity", "received_quantity") < 0).fill_null(False)
    timed = (pl.col("received_on") > pl.col("ordered_on")) & ~is_return
    known = pl.concat(conform("replenishments", standing(rows)) for rows in orders)
    measured = join_receipts(known)[0].filter(timed)["part"]
    return [file if file.skipped else _filled(file, measured) for file in masters]


def _filled(file: SourceFile, measured: pl.Series) -> SourceFile:
    unreadable = file.faults.filter(column="lead_time_days")["row"]
    blank = _DAYS.is_null() & ~pl.col("row").is_in(unreadable.implode())
    blank &= _PART.is_in(measured.implode())
    parts = file.rows.filter(blank)["part"].unique(maintain_order=True)
    if parts.is_empty():
        return file
    note = (
        f"the lead time of {counted(len(parts), 'part')} is blank, and is measured from the "
        f"receipts: {listed([quoted(part) for part in parts], 5)}."
    )
    rows = file.rows.with_columns(lead_time_days=pl.when(blank).then(0.0).otherwise(_DAYS))
    return replace(file, rows=rows, notes=(*file.notes, note))
