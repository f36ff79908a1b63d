"""Sorts the rows of newly read files into those to keep and those to set aside."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np
import polars as pl

from quality.findings import MAX_EXAMPLES, some
from quality.gx.expectations import failing_rows
from quality.rows.duplicates import conflict_rule, identity, with_versions
from quality.rows.remarks import Remark
from quality.rows.rules import Context, reference_columns, rules_for, shown
from quality.rows.spelling import respell
from quality.rows.statuses import mark_cancelled
from warehouse.sources import SourceFile
from warehouse.store.contents import SET_ASIDE
from warehouse.tables import Table

_BREACH = pl.Schema(
    {"at": pl.UInt32} | dict.fromkeys(("check", "action", "reason", "column"), pl.String)
)
_FILE_ROW = ["file", "row"]
_POSITION = ["on_hand", "on_order", "owed"]


@dataclass(frozen=True, eq=False)
class Screened:
    """The verdict on one table's new files. Frames have the columns `file` and `row`.

    A row whose only fault is an unknown reference is set aside, and kept as well: it comes into
    use when a later export lists its part or location. A cancelled row is never set aside: it is
    kept, marked as such, if it is sound.
    """

    kept: pl.DataFrame
    rejected: pl.DataFrame
    unsure: pl.DataFrame  # kept, but a figure of the stock position is unreadable
    set_aside: pl.DataFrame
    warnings: dict[int, list[dict]]  # by file: check, count, examples
    fatal: pl.DataFrame  # file, row, check, reason


def screen(table: Table, files: Mapping[int, SourceFile], context: Context) -> Screened:
    """Check the rows of `files`, which are keyed by their number in the store."""
    prepared = {number: _prepared(table, file, context) for number, file in files.items()}
    rows = _stacked({number: rows for number, (rows, _) in prepared.items()})
    faults = _stacked({number: file.faults for number, file in files.items()})
    breaches = _breaches(table, rows, faults, context)
    if table.name == "locations":
        # A site that silently dropped out of the plan would lose all its stock.
        breaches = breaches.with_columns(action=pl.lit("stop"))
    breaches = breaches.hstack(rows.select(_FILE_ROW)[breaches["at"]])
    keep = np.ones(rows.height, bool)
    if "cancelled" in rows:
        is_cancelled = rows["cancelled"].gather(breaches["at"]).is_not_null()
        unsound = (pl.col("action") != "warn") & (pl.col("check") != "unknown_reference")
        keep[breaches.filter(is_cancelled, unsound)["at"].to_numpy()] = False
        breaches = breaches.filter(~is_cancelled)

    bad = breaches.filter(pl.col("action") != "warn")
    verdicts = bad.group_by("at", maintain_order=True).agg(
        pl.col("check")
        .sort_by(pl.col("check") == "unknown_reference", maintain_order=True)
        .first(),
        pl.col("reason").unique(maintain_order=True).str.join("; "),
    )
    rejected = verdicts.filter(pl.col("check") != "unknown_reference")["at"]
    keep[rejected.to_numpy()] = False
    keep[breaches.filter(check="unreadable_receipt")["at"].to_numpy()] = False
    mere_warnings = breaches.filter(action="warn").join(
        bad, "at", how="anti", maintain_order="left"
    )
    columns = [*table.schema, *_FILE_ROW]
    mended = _without_bad_cells(table, rows, mere_warnings.filter(check="bad_cell"), context)
    warnings = _warnings(mere_warnings)
    return Screened(
        kept=mended.select(columns).filter(keep),
        rejected=rows.select(columns)[rejected],
        unsure=rows.select(columns)[mere_warnings.filter(pl.col("column").is_in(_POSITION))["at"]],
        set_aside=_set_aside(table, rows[verdicts["at"]], verdicts),
        warnings={file: said + warnings.get(file, []) for file, (_, said) in prepared.items()},
        fatal=breaches.filter(action="stop").select(*_FILE_ROW, "check", "reason"),
    )


def _prepared(
    table: Table, file: SourceFile, context: Context
) -> tuple[pl.DataFrame, list[Remark]]:
    """A file's rows with the listed names, their cancellations marked, and no mere repeats."""
    rows, remarks = respell(file.rows, context.names)
    if "cancelled" in rows:
        docstatus = '"docstatus" as status' in file.reading.get("columns", "").lower()
        rows, on_status = mark_cancelled(table.name, rows, docstatus)
        remarks += on_status
    if "shipped_on" in file.columns:
        rows = _with_shipping_known(rows, file.faults)
    rows, on_repeats = with_versions(table, rows, file.reading.get("columns not read", ""))
    return rows, remarks + on_repeats


def _with_shipping_known(rows: pl.DataFrame, faults: pl.DataFrame) -> pl.DataFrame:
    """A blank means "still owed" only in a file that has the column, and if it is truly blank."""
    unreadable = faults.filter(column="shipped_on")["row"].implode()
    known = pl.col("shipping_known").fill_null(True) & ~pl.col("row").is_in(unreadable)
    known |= pl.col("shipped_on").is_not_null()
    return rows.with_columns(shipping_known=pl.when(known).then(True))


def _without_bad_cells(
    table: Table, rows: pl.DataFrame, cells: pl.DataFrame, context: Context
) -> pl.DataFrame:
    """Blank the bad `cells`. A part gets the value that it had in the last load."""
    for (name,), bad in cells.group_by("column"):
        values = pl.repeat(None, bad.height, dtype=rows[name].dtype, eager=True)
        if table.name == "parts":
            parts = rows.select("part")[bad["at"]]
            values = parts.join(context.last_parts, "part", "left", maintain_order="left")[name]
        for blanked in (name, *(["shipping_known"] if name == "shipped_on" else [])):
            cleared = rows[blanked].clone().scatter(bad["at"], values if blanked == name else None)
            rows = rows.with_columns(cleared)
    return rows


def _stacked(frames: Mapping[int, pl.DataFrame]) -> pl.DataFrame:
    numbered = (rows.with_columns(file=pl.lit(file, pl.Int32)) for file, rows in frames.items())
    return pl.concat(numbered, rechunk=False)


def _breaches(
    table: Table, rows: pl.DataFrame, faults: pl.DataFrame, context: Context
) -> pl.DataFrame:
    """One row for each rule that a row breaks, and for each unreadable cell."""
    rules = rules_for(table, context)
    if identity(table):
        rules.append(conflict_rule(table, context.settings.conflicting_duplicate))
    unreadable = _unreadable(table, rows, faults)
    found = [unreadable.select(_BREACH.names())]
    for rule, positions in failing_rows(rows, rules):
        if rule.check == "missing_value":  # "unreadable" says more than "blank"
            cause = {"column": rule.column} if rule.column else {"check": rule.check}
            explained = unreadable.filter(**cause)["at"].implode()
            positions = positions.filter(~positions.is_in(explained))
        reasons = rows[positions].with_columns(reason=rule.reason).select("reason")
        found.append(
            reasons.with_columns(
                at=positions,
                check=pl.lit(rule.check),
                action=pl.lit(rule.action),
                column=pl.lit(rule.column, pl.String),
            ).select(_BREACH.names())
        )
    return pl.concat(found).sort("at", maintain_order=True)


def _unreadable(table: Table, rows: pl.DataFrame, faults: pl.DataFrame) -> pl.DataFrame:
    if faults.is_empty():
        return pl.DataFrame(schema=_BREACH)
    column, reason = pl.col("column"), pl.col("reason")
    needed = column.is_in(table.required)
    for names in table.one_of:
        needed |= column.is_in(names) & pl.all_horizontal(pl.col(names).is_null())
    check = (
        pl.when(needed)
        .then(pl.lit("missing_value"))
        .when(column == "received_on")  # a blank there would mean that the order is still open
        .then(pl.lit("unreadable_receipt"))
        .otherwise(pl.lit("unreadable_value"))
    )
    quoted = pl.format('{} "{}" {}', column, pl.col("value").fill_null("").str.head(80), reason)
    places = rows.select(*_FILE_ROW, *chain(*table.one_of)).with_row_index("at")
    return faults.join(places, _FILE_ROW, maintain_order="left").select(
        "at",
        "column",
        check=check,
        action=pl.when(check == "missing_value")
        .then(pl.lit("quarantine"))
        .otherwise(pl.lit("warn")),
        reason=pl.when(reason.str.starts_with(column)).then(reason).otherwise(quoted),
    )


def _set_aside(table: Table, rows: pl.DataFrame, verdicts: pl.DataFrame) -> pl.DataFrame:
    cells = (pl.concat_str(pl.lit(f"{column.name}="), shown(column)) for column in table.columns)
    references = [column.name for column in reference_columns(table)]
    awaited = pl.struct(references).struct.json_encode() if references else pl.lit(None, pl.String)
    return rows.with_columns(
        check=verdicts["check"],
        reason=verdicts["reason"],
        values=pl.concat_str(cells, separator="; ", ignore_nulls=True),
        awaited=pl.when(verdicts["check"] == "unknown_reference").then(awaited),
    ).select(SET_ASIDE.names())


def _warnings(breaches: pl.DataFrame) -> dict[int, list[dict]]:
    grouped = breaches.group_by("file", "check", maintain_order=True).agg(
        pl.col("at").n_unique(), pl.col("row", "reason").head(MAX_EXAMPLES)
    )
    warnings: dict[int, list[dict]] = {}
    for file, check, count, rows, reasons in grouped.iter_rows():
        examples = some(f"row {row:,}: {why}" for row, why in zip(rows, reasons, strict=True))
        warnings.setdefault(file, []).append({"check": check, "count": count, "examples": examples})
    return warnings
