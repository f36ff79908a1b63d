"""Joins the rows of an order line that was delivered in parts, or booked by serial number."""

import polars as pl

from quality.findings import MAX_EXAMPLES, Finding, counted, some
from quality.rows.duplicates import sharing

# The three limits are chosen by judgement.
MAX_GAP_DAYS = 270
"""After a longer pause, an order number has come round again."""
MAX_DELIVERIES, MAX_SPREAD_DAYS = 3, 90
"""A line that is drawn on more days than this, over a longer time, is a standing order."""

_NUMBER = ("order_id", "line")
_DEMAND = (*_NUMBER, "part", "location", "stream")


def join_deliveries(lines: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """One row for each order line, on its first date. `lines` are sorted by date, in stock units.

    Rows belong together if they share `order_id` and `line`. Without `line`, those of one order,
    part and day do if they have a `serial`. Returns stay as they are.
    """
    if lines["line"].null_count() == lines["serial"].null_count() == lines.height:
        return lines, []
    numbered = pl.col("line").is_not_null() | pl.col("serial").is_not_null()
    issued = numbered & pl.col("order_id").is_not_null() & (pl.col("quantity") > 0)
    at = sharing(lines, [pl.col(name) for name in _NUMBER], issued)
    if at.is_empty():
        return lines, []
    joined = (
        _with_first_day(lines[at].with_columns(at=at))
        .group_by(*_DEMAND, "first_day", maintain_order=True)
        .agg("at", pl.col("quantity").sum().round(9))
        .filter(pl.col("at").list.len() > 1)
    )
    if joined.is_empty():
        return lines, []
    later = joined["at"].list.slice(1).explode()
    quantity = lines["quantity"].clone().scatter(joined["at"].list.first(), joined["quantity"])
    kept = pl.repeat(True, lines.height, eager=True).scatter(later, False)
    return lines.with_columns(quantity).filter(kept), [_finding(joined, len(later))]


def _with_first_day(rows: pl.DataFrame) -> pl.DataFrame:
    """Add the day of the line that each row belongs to."""
    day = pl.col("date").to_physical()
    rows = rows.with_columns(
        use=(day.diff().fill_null(0) > MAX_GAP_DAYS).cum_sum().over(_NUMBER),
    )
    # Where every export counts its orders from 1, one number stands for several parts.
    is_number = pl.col("line").is_not_null() & (
        pl.col("part").n_unique().over(*_NUMBER, "use") == 1
    )
    standing = (day.n_unique() > MAX_DELIVERIES) & (day.max() - day.min() > MAX_SPREAD_DAYS)
    line = (*_DEMAND, "use")
    return rows.with_columns(
        first_day=pl.when(is_number & ~standing.over(line))
        .then(pl.col("date").min().over(line))
        .otherwise("date")
    )


def _finding(joined: pl.DataFrame, count: int) -> Finding:
    cases = joined.head(MAX_EXAMPLES).select("order_id", "part", "at", "quantity", "first_day")
    examples = some(
        f'order "{order}", part "{part}": {len(at)} rows are one line of {quantity:g} on {day}'
        for order, part, at, quantity, day in cases.iter_rows()
    )
    message = (
        f"order_lines: {counted(count, 'row')} added to the first row of "
        f"{counted(joined.height, 'line')}, as further deliveries or serial numbers."
    )
    return Finding("order_lines", "joined_rows", "note", message, count, examples)
