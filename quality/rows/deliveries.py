"""Joins the rows of an order line that was delivered in parts, or booked by serial number."""

import polars as pl

from quality.findings import MAX_EXAMPLES, Finding, counted, some
from quality.rows.duplicates import sharing

# The limits are chosen by judgement.
MAX_GAP_DAYS = 270
"""After a longer pause, an order number has come round again."""
MAX_DELIVERIES, MAX_SPREAD_DAYS = 3, 90
"""A line that is drawn on more days than this, over a longer time, is a standing order."""
MAX_BUSY_DAYS, MIN_SET_SIZE = 0.2, 1.5
"""Serial numbers without an order are a set if the part moves on at most this share of all days,
and with this many units a day. Independent lines would then average 1.12 a day at most."""
MIN_REPEATS, NEARLY_ALL, COMMON = 10, 0.9, 0.05
"""Rows without a line number are judged on this many repeats. They are deliveries if they make up
this share of what orders draw after their first day, and worth a warning at this share of all."""
_LATEST_LINES = 150_000

_NUMBER = ("order_id", "line")
_DEMAND = (*_NUMBER, "part", "location", "stream")
_HAS_ORDER, _HAS_LINE, _HAS_SERIAL = (pl.col(name).is_not_null() for name in (*_NUMBER, "serial"))
_UNNUMBERED = _HAS_ORDER & ~_HAS_LINE & (pl.col("quantity") > 0)
_DAY = pl.col("date").to_physical()
_USE = (_DAY.diff().fill_null(0) > MAX_GAP_DAYS).cum_sum()
_STANDING = (_DAY.n_unique() > MAX_DELIVERIES) & (_DAY.max() - _DAY.min() > MAX_SPREAD_DAYS)
_COMPLETE = (  # A line is complete with its last delivery.
    pl.when(~pl.col("shipped_on").has_nulls()).then(pl.col("shipped_on").max()),
    pl.when(~pl.col("shipping_known").has_nulls()).then(True).alias("shipping_known"),
)


def join_deliveries(lines: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """One row for each order line, on its first date. `lines` are sorted by date, in stock units.

    Rows belong together if they share `order_id` and `line`. Without `line`, those of one order,
    part and day do if they have a `serial`. So do the single units of a set. Returns stay as they
    are. Those of one order and part on several days do if the orders draw little else later.
    """
    are_split, findings = _judge_repeats(lines.tail(_LATEST_LINES))
    is_shipped = lines["shipping_known"].count() > 0
    for find in (_deliveries, _sets, *([_unnumbered] if are_split else [])):
        if (rows := find(lines)).is_empty():
            continue
        joined = (
            rows.group_by(*_DEMAND, "first_day", maintain_order=True)
            .agg("at", pl.col("quantity").sum().round(9), *_COMPLETE)
            .filter(pl.col("at").list.len() > 1)
        )
        if joined.is_empty():
            continue
        later = joined["at"].list.slice(1).explode()
        first = joined["at"].list.first()
        whole = ["quantity", "shipped_on", "shipping_known"][: 3 if is_shipped else 1]
        lines = lines.with_columns(lines[n].clone().scatter(first, joined[n]) for n in whole)
        kept = pl.repeat(True, lines.height, eager=True).scatter(later, False)
        lines = lines.filter(kept)
        findings.append(_finding(joined, len(later)))
    return lines, findings


def _deliveries(lines: pl.DataFrame) -> pl.DataFrame:
    """The rows that share their number, each with its position `at` and its line's `first_day`."""
    if lines["line"].null_count() == lines["serial"].null_count() == lines.height:
        return lines.clear()
    issued = (_HAS_LINE | _HAS_SERIAL) & _HAS_ORDER & (pl.col("quantity") > 0)
    at = sharing(lines, [pl.col(name) for name in _NUMBER], issued)
    return _with_first_day(lines[at].with_columns(at=at)) if len(at) else lines.clear()


def _sets(lines: pl.DataFrame) -> pl.DataFrame:
    """Likewise for sets with a row for each unit, which lack an order or a serial, or have a line
    number for each row."""
    lacks_lines = lines["order_id"].count() > lines["line"].count()
    if not (lacks_lines or lines["serial"].count()):
        return lines.clear()
    key = ["order_id", "part", "location", "date"]
    may_be = (_HAS_SERIAL | (_HAS_ORDER & ~_HAS_LINE)) & (pl.col("quantity") > 0)
    if (at := sharing(lines, [pl.col(name) for name in key], may_be)).is_empty():
        return lines.clear()
    rows, single = lines[at].with_columns(at=at), pl.col("quantity") == 1
    # A part that is booked by the unit never has a larger row among those that repeat.
    thrice = (pl.len().over(key) > 2).any()
    by_the_unit = (single.all() & thrice).over("part")
    is_set = single & pl.when(_HAS_SERIAL).then(_HAS_ORDER).otherwise(by_the_unit)
    if rows["order_id"].has_nulls():
        rows = rows.join(_in_bursts(lines), ["part", "location"], how="left", maintain_order="left")
        is_set |= single & ~_HAS_ORDER & pl.col("in_bursts")
    return rows.filter(is_set).with_columns(line=pl.lit(None, pl.String), first_day="date")


def _unnumbered(lines: pl.DataFrame) -> pl.DataFrame:
    """Likewise for the rows of one order and part on several days, which have no line number."""
    key = ["order_id", "part", "location", "stream"]
    at = sharing(lines, [pl.col(name) for name in key], _UNNUMBERED)
    line = [*key, "use"]
    return (
        lines[at]
        .with_columns(at=at, use=_USE.over(key))
        .filter(((_DAY.n_unique() > 1) & ~_STANDING).over(line))
        .with_columns(first_day=pl.col("date").min().over(line))
    )


def _judge_repeats(lines: pl.DataFrame) -> tuple[bool, list[Finding]]:
    """Whether an order that names a part again on a later day is delivering the rest of it.

    A job that draws as it goes takes other parts later too. A split delivery brings no new ones.
    """
    rows = lines.filter(_UNNUMBERED)
    repeats = _unnumbered(rows).filter(pl.col("date") > pl.col("first_day"))
    if repeats.height < MIN_REPEATS:
        return False, []
    order = ["order_id", "location", "use"]
    new_parts = rows.with_columns(use=_USE.over("order_id", "location")).filter(
        _DAY.min().over(*order, "part") > _DAY.min().over(order)
    )
    are_split = repeats.height >= NEARLY_ALL * (repeats.height + new_parts.height)
    if (share := repeats.height / lines.height) < COMMON:
        return are_split, []
    message = f"order_lines: {share:.0%} of the rows repeat an order and part on a later day. "
    if are_split:
        message += (
            "They count as further deliveries of one line, as orders draw hardly any other part "
            "later. If each is a demand of its own, add the column `line` with a number for each."
        )
    else:
        message += (
            "They count as lines of their own, as orders draw other parts later too. If they are "
            "split deliveries, the stock is too low: name the order's line number in "
            "sources.order_lines.columns.line."
        )
    cases = repeats.head(MAX_EXAMPLES).select("order_id", "part", "first_day", "date")
    examples = some(
        f'order "{order_id}", part "{part}": on {first} and on {later}'
        for order_id, part, first, later in cases.iter_rows()
    )
    return are_split, [
        Finding("order_lines", "repeated_parts", "warning", message, repeats.height, examples)
    ]


def _in_bursts(lines: pl.DataFrame) -> pl.DataFrame:
    """Whether a pair's single units share their days far more than chance would have it."""
    day = pl.col("date").to_physical()
    span = int(lines.select(day.max() - day.min() + 1).item())
    days = day.n_unique()
    return (
        lines.filter(_HAS_SERIAL, ~_HAS_ORDER, pl.col("quantity") == 1)
        .group_by("part", "location")
        .agg(in_bursts=(days <= MAX_BUSY_DAYS * span) & (pl.len() >= MIN_SET_SIZE * days))
    )


def _with_first_day(rows: pl.DataFrame) -> pl.DataFrame:
    """Add the day of the line that each row belongs to."""
    rows = rows.with_columns(use=_USE.over(_NUMBER))
    # Where every export counts its orders from 1, one number stands for several parts.
    is_number = pl.col("line").is_not_null() & (
        pl.col("part").n_unique().over(*_NUMBER, "use") == 1
    )
    line = (*_DEMAND, "use")
    return rows.with_columns(
        first_day=pl.when(is_number & ~_STANDING.over(line))
        .then(pl.col("date").min().over(line))
        .otherwise("date")
    )


def _finding(joined: pl.DataFrame, count: int) -> Finding:
    cases = joined.head(MAX_EXAMPLES).select("order_id", "part", "at", "quantity", "first_day")
    examples = some(
        (f'order "{order}", ' if order else "")
        + f'part "{part}": {len(at)} rows are one line of {quantity:g} on {day}'
        for order, part, at, quantity, day in cases.iter_rows()
    )
    message = (
        f"order_lines: {counted(count, 'row')} added to the first row of "
        f"{counted(joined.height, 'line')}, as further deliveries or serial numbers."
    )
    return Finding("order_lines", "joined_rows", "note", message, count, examples)
