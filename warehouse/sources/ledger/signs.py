"""Gives order lines their sign: an issue is positive, and a return negative."""

import polars as pl

from warehouse.sources.layout.header import Header
from warehouse.sources.request import Request

# A short file may hold only returns, if the settings say which sign an issue has.
MOST_RETURNS_IN_A_SHORT_FILE = 20


def signed(quantity: pl.Series, cells: pl.DataFrame, header: Header, request: Request) -> pl.Series:
    """The quantities with volplan's sign. Refuses a file that would be mostly returns."""
    lines = cells.select("row", "^is_reversed$", "^effect$", quantity=quantity)
    value = pl.col("quantity")
    if "effect" in lines:
        lines = lines.with_columns(quantity=value.abs() * pl.col("effect") + 0.0)
        issues = lines.filter((pl.col("effect") > 0) | pl.col("is_reversed"))
    else:
        if request.source.sign == "issues_negative":
            lines = lines.with_columns(quantity=0.0 - value)
        issues = lines
    _refuse_mostly_returns(issues, header, request)
    return lines["quantity"]


def _refuse_mostly_returns(lines: pl.DataFrame, header: Header, request: Request) -> None:
    negative = lines["quantity"] < 0
    returns, issues = negative.sum(), (lines["quantity"] > 0).sum()
    sign = request.source.sign
    is_settled = sign or "effect" in lines
    if returns <= issues or (is_settled and returns <= MOST_RETURNS_IN_A_SHORT_FILE):
        return
    seen = "positive" if sign == "issues_negative" else "negative"
    raise request.ask(
        f"{header.label('quantity')} is {seen} in {returns:,} of {lines.height:,} rows, which "
        f"would make them returns. Are issues written as {seen} numbers?",
        "sign",
        [f"issues_{seen}"],
        lines["row"].filter(negative)[0],
    )
