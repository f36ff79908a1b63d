"""Which way each row of a ledger moves stock, as far as its cells say."""

import polars as pl

from warehouse.sources.layout.header import Header
from warehouse.sources.layout.marks import typed
from warehouse.sources.request import Refusal, Request, quoted
from warehouse.sources.vocabulary import plain
from warehouse.sources.vocabulary.movements import DIRECTIONS

_MINUS = r"^[^0-9]*[-−–(]|[0-9] ?-[^0-9]*$"


def sign_of(column: str) -> pl.Expr:
    """The sign of a number that is still text: 0 for a blank."""
    text = pl.col(column)
    sign = pl.when(text.str.contains(_MINUS)).then(-1).otherwise(1)
    return pl.when(text.str.contains("[1-9]")).then(sign).otherwise(0)


def usual_sign(signs: pl.Expr) -> pl.Expr:
    return pl.when(signs.sum() < 0).then(-1).otherwise(1)


def states_directions(cells: pl.DataFrame) -> bool:
    return "debit_credit" in cells or "quantity_out" in cells


def with_directions(cells: pl.DataFrame, header: Header, request: Request) -> pl.DataFrame:
    """Add `sign`. It is 1 into stock and -1 out of it if the file `states_directions`.

    Otherwise it is that of the quantity. Separate columns for in and out become `quantity`.
    """
    if "quantity_out" in cells:
        return _from_two_columns(cells)
    if "quantity" not in cells:
        return cells.with_columns(sign=pl.lit(1))
    if "debit_credit" not in cells:
        return cells.with_columns(sign=sign_of("quantity"))
    marks, signs = cells["debit_credit"], {}
    for mark in marks.drop_nulls().unique(maintain_order=True):
        direction = {"+": "in", "-": "out"}.get(mark) or DIRECTIONS.get(plain(mark))
        if not direction:
            raise Refusal(
                f"{header.label('debit_credit')} {quoted(mark)} is neither debit nor credit. "
                + request.advice("columns.debit_credit", '"" to go by the signs instead,'),
                cells["row"].filter(marks == mark)[0],
            )
        signs[mark] = 1 if direction == "in" else -1
    stated = pl.col("debit_credit").replace_strict(signs, default=None, return_dtype=pl.Int32)
    return cells.with_columns(sign=stated.fill_null(sign_of("quantity")))


def _from_two_columns(cells: pl.DataFrame) -> pl.DataFrame:
    """The rarer sign in either column is a reversal."""
    absent = {"quantity_in": pl.String, typed("quantity_in"): pl.Boolean}
    absent[typed("quantity_out")] = pl.Boolean
    cells = cells.with_columns(
        pl.lit(None, t).alias(n) for n, t in absent.items() if n not in cells
    )
    into, out = sign_of("quantity_in"), sign_of("quantity_out")
    leaves = pl.when((out != 0) | (into == 0))
    return cells.with_columns(
        leaves.then(typed("quantity_out")).otherwise(typed("quantity_in")).alias(typed("quantity")),
        quantity=leaves.then(pl.coalesce("quantity_out", "quantity_in")).otherwise("quantity_in"),
        sign=leaves.then(-out * usual_sign(out)).otherwise(into * usual_sign(into)),
    )
