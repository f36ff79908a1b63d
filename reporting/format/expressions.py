"""Sentences for many rows at once: `scalars`, as Polars expressions."""

from collections.abc import Sequence

import polars as pl

NameOrExpr = str | pl.Expr


def _expr(column: NameOrExpr) -> pl.Expr:
    return pl.col(column) if isinstance(column, str) else column


def number(column: NameOrExpr) -> pl.Expr:
    """As `scalars.number`."""
    value = _expr(column).cast(pl.Float64)
    rounded = (
        pl.when(value.abs() >= 100)
        .then(value.round(0))
        .when(value.abs() >= 1)
        .then(value.round(1))
        .otherwise(value.round_sig_figs(2).round(4))
    )
    digits = rounded.cast(pl.String).str.strip_suffix(".0")
    grouped = digits.str.reverse().str.replace_all(r"\d{3}\B", "$0,").str.reverse()
    return pl.when(rounded.abs() >= 1000).then(grouped).otherwise(digits)


def percent(column: NameOrExpr) -> pl.Expr:
    """Whole per cents, with a decimal where rounding would claim 100%."""
    points = _expr(column) * 100
    rounded = pl.when(points > 99).then(points.round(1)).otherwise(points.round(0))
    return rounded.cast(pl.String).str.strip_suffix(".0") + "%"


def counted(column: NameOrExpr, noun: str) -> pl.Expr:
    shown = number(column)
    return shown + pl.when(shown == "1").then(pl.lit(f" {noun}")).otherwise(pl.lit(f" {noun}s"))


def rule(reorder_point: NameOrExpr, order_quantity: NameOrExpr) -> pl.Expr:
    """As `scalars.rule`."""
    point, lot = _expr(reorder_point), _expr(order_quantity).fill_null(1)
    when = pl.when(point < 0).then(pl.lit("when short")).otherwise("at " + number(point))
    return (
        pl.when(lot > 1)
        .then(pl.format("order {} {}", number(lot), when))
        .when(point < 0)
        .then(pl.lit("not stocked"))
        .otherwise("keep " + number(point + 1))
    )


def first_that_applies(rows: pl.DataFrame, cases: Sequence[tuple[pl.Expr, pl.Expr]]) -> pl.Series:
    """For each row, the text of the first case whose condition holds, or null.

    A chain of `when` would word every case for every row; this words each row once.
    """
    choice = pl.coalesce(pl.when(holds).then(index) for index, (holds, _) in enumerate(cases))
    numbered = rows.with_columns(_case=choice).with_row_index("_row").lazy()
    worded = pl.concat(
        numbered.filter(pl.col("_case") == index).select("_row", _text=text)
        for index, (_, text) in enumerate(cases)
    ).collect()
    texts = pl.Series("text", dtype=pl.String).extend_constant(None, rows.height)
    return texts.scatter(worded["_row"], worded["_text"]) if worded.height else texts
