"""The figures to hold against the ERP: the demand that is planned on, and where every row went."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from textwrap import wrap

import polars as pl

from quality.export.validation import Verdict
from quality.findings import counted
from warehouse.snapshot import Snapshot
from warehouse.sources.export import fates_in
from warehouse.sources.ledger.movements import KINDS_OF_TABLE, UNTYPED
from warehouse.store.contents import FileRecord
from warehouse.tables import TABLES

# What fits on a screen or two.
_MOST_PAIRS, _MOST_LOCATIONS, _MOST_FILES, _WIDTH = 24, 25, 10, 100

_FIGURES = ("lines", "units", "value", "returns", "units_returned")
_NAMES = {
    "issue": "issues",
    "return": "returns",
    "receipt": "receipts",
    "supplier_return": "returns to suppliers",
    "transfer": "transfers",
    "count": "count corrections",
    "ignore": "ignored",
    "filtered": "filtered out",
}
_REMARKS = {"cancelled": "cancelled", "repeated_row": "repeats of another row"}
_USED = "used"


def demand_totals(snapshot: Snapshot) -> pl.DataFrame:
    """Order lines and returns by year and location, in stock units and at today's prices."""
    quantity = pl.col("quantity")
    issued, returned = quantity.clip(lower_bound=0), -quantity.clip(upper_bound=0)
    by_part = (
        snapshot.order_lines.lazy()
        .group_by("location", "part", year=pl.col("date").dt.year())
        .agg(
            lines=(quantity >= 0).sum(),
            units=issued.sum(),
            returns=(quantity < 0).sum(),
            units_returned=returned.sum(),
        )
    )
    return (
        by_part.join(snapshot.parts.lazy().select("part", "price"), "part", how="left")
        .with_columns(value=pl.col("units") * pl.col("price"))
        .group_by("year", "location")
        .agg(pl.col(_FIGURES).sum().round(6) + 0)
        .sort("year", "location")
        .collect(engine="streaming")
    )


def fates_of(file: FileRecord, quarantine: pl.DataFrame) -> dict[str, int]:
    """Where the rows below a file's header went. Each row has one fate.

    A wide file's rows each hold several order lines, so those are not traced further here.
    """
    fates = fates_in(file.reading) or {"read": file.rows_read}
    own = ("read", "broken", UNTYPED, *KINDS_OF_TABLE.get(file.table, ()))
    taken = sum(count for fate, count in fates.items() if fate in own)
    others = {_NAMES.get(fate, fate): count for fate, count in fates.items() if fate not in own}
    if _is_wide(file):
        return {"with a line for each period": taken} | others
    found = _fates_of_rows_read(file, quarantine)
    found["reversed, reversing or without a type"] = taken - file.rows_read
    return {fate: count for fate, count in (found | others).items() if count}


def history_of(verdict: Verdict) -> dict[str, int]:
    """The steps from the rows that the export gives to the lines and returns planned on."""
    quarantine, lines = verdict.inputs.quarantine, verdict.inputs.snapshot.order_lines
    files = [file for file in verdict.files if file.table == "order_lines"]
    given = sum(_fates_of_rows_read(file, quarantine)[_USED] for file in files)
    counts = {f.check: f.count for f in verdict.findings if f.table == "order_lines"}
    joined, later = counts.get("joined_rows", 0), counts.get("after_as_of", 0)
    stored = verdict.history_rows - given
    steps = {
        "used from this export": given,
        "more in the store from earlier exports, net of overlaps": max(stored, 0),
        "listed in two files, or corrected by a later export": min(stored, 0),
        "merged into another line, as deliveries or serial numbers": -joined,
        "from exploding kits into their parts": lines.height
        + joined
        + later
        - verdict.history_rows,
        "dated on or after the as-of date": -later,
    }
    return {step: count for step, count in steps.items() if count}


def reconcile(verdict: Verdict, as_of: date, unchanged: Collection[str] = ()) -> Iterator[str]:
    """The reconciliation as lines of text. `unchanged` names the files that were not read again."""
    snapshot = verdict.inputs.snapshot
    if verdict.files:
        yield "Where every row went"
        for table in TABLES:
            if files := [file for file in verdict.files if file.table == table]:
                yield from _rows_of_table(files, verdict, unchanged)
        yield ""
    if snapshot.order_lines.is_empty():
        return
    totals = demand_totals(snapshot)
    yield "From rows to order lines"
    for at, (step, count) in enumerate(history_of(verdict).items()):
        yield f"  {count:>{'+' if at else ''}11,}  {step}"
    lines, returns = int(totals["lines"].sum()), int(totals["returns"].sum())
    outcome = f"planned on: {counted(lines, 'line')} of demand and {counted(returns, 'return')}"
    yield f"  {f'= {lines + returns:,}':>11}  {outcome}"
    yield ""
    yield from _demand(totals, as_of)


def _is_wide(file: FileRecord) -> bool:
    return any("There is a column for each" in w.get("message", "") for w in file.warnings)


def _fates_of_rows_read(file: FileRecord, quarantine: pl.DataFrame) -> dict[str, int]:
    """From the file's record alone, so that a file which is skipped gives the same."""
    gone = {
        fate: sum(warning["count"] for warning in file.warnings if warning["check"] == check)
        for check, fate in _REMARKS.items()
    }
    gone["quarantined"] = quarantine.filter(table=file.table, file=file.name).height
    return {_USED: file.rows_read - sum(gone.values())} | gone


def _rows_of_table(
    files: Sequence[FileRecord], verdict: Verdict, unchanged: Collection[str]
) -> Iterator[str]:
    table, quarantine = files[0].table, verdict.inputs.quarantine
    accounts: list[tuple[str, Mapping[str, int]]] = [
        (file.name + (" (unchanged)" if file.name in unchanged else ""), fates_of(file, quarantine))
        for file in files
    ]
    if len(accounts) > _MOST_FILES:
        total = sum((Counter(fates) for _, fates in accounts), Counter[str]())
        accounts = [(f"{len(files):,} files from {files[0].name}", total)]
    for name, fates in accounts:
        terms = " + ".join(_term(n, fate).replace(" ", "\0") for fate, n in fates.items())
        text = f"{name} as {table}: {counted(sum(fates.values()), 'row')} = {terms or '0 used'}"
        lines = wrap(text, _WIDTH, initial_indent="  ", subsequent_indent=" " * 6)
        yield from (line.replace("\0", " ") for line in lines)
        if "prices" in (reading := files[0].reading):
            yield f"      Prices {reading['prices']}."
    used = sum(fates.get(_USED, 0) for _, fates in accounts)
    in_plan = getattr(verdict.inputs.snapshot, table).height
    if table != "order_lines" and in_plan != used and not verdict.stops:
        cause = (
            "with rows of one key joined, and onboarded ones added"
            if table == "locations"
            else "with rows of one key joined"
            if TABLES[table].key
            else "with the store's earlier ones, and without overlaps and later orders"
        )
        if table == "replenishments" and any(
            f.check == "joined_receipts" for f in verdict.findings
        ):
            cause = "once the receipts are joined to their orders"
        yield f"      The plan has {counted(in_plan, 'row')}, {cause}."


def _term(count: int, fate: str) -> str:
    return f"{count:,} {re.sub(r's(?= |$)', '', fate, count=1) if count == 1 else fate}"


def _demand(totals: pl.DataFrame, as_of: date) -> Iterator[str]:
    """Every year and location if that is short. Else each year, and one year's locations."""
    totals = totals.cast({"year": pl.String})
    sums = pl.col(_FIGURES).sum()
    years = totals.group_by("year", maintain_order=True).agg(sums)
    whole = totals.select(pl.lit("Total").alias("year"), sums)
    yield "Demand, in stock units and at today's prices"
    if totals.height <= _MOST_PAIRS:
        subtotals = years.with_columns(location=pl.lit("all"))
        several = totals["location"].n_unique() > 1
        rows = pl.concat([totals, subtotals if several else subtotals.clear()], how="diagonal")
        rows = pl.concat([rows.sort("year", maintain_order=True), whole], how="diagonal")
        yield from _table(rows)
    else:
        past = years["year"].filter(years["year"] < str(as_of.year))
        year = (past if len(past) else years["year"])[-1]
        sites = totals.filter(year=year).sort("lines", "location", descending=[True, False])
        rest = sites[_MOST_LOCATIONS:]
        others = rest.select(sums, year=pl.lit(year), location=pl.lit(f"{rest.height} others"))
        years = years.with_columns(location=pl.lit("all"))
        shown = [years, whole, sites[:_MOST_LOCATIONS], others[: rest.height]]
        yield from _table(pl.concat(shown, how="diagonal"))
        yield "  `volplan check --out DIR` writes every year and location to reconciliation.csv."
    yield ""


def _table(rows: pl.DataFrame) -> Iterator[str]:
    figures = _FIGURES if rows["returns"].sum() else _FIGURES[:3]
    names = [(name or "")[:30] for name in rows["location"]]
    width = max(map(len, ["location", *names]))
    heads = "".join(f"{figure.replace('_', ' '):>15}" for figure in figures)
    yield f"  year   {'location':<{width}}{heads}"
    for row, name in zip(rows.iter_rows(named=True), names, strict=True):
        cells = "".join(f"{_figure(row[figure], figure):>15}" for figure in figures)
        yield f"  {row['year']:<7}{name:<{width}}{cells}"


def _figure(value: float, name: str) -> str:
    return f"{value:,.0f}" if name == "value" else f"{value:,.2f}".removesuffix(".00")
