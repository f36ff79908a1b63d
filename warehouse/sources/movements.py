"""Gives order lines their sign: an issue is positive, and a return negative."""

import polars as pl

from warehouse.sources.header import Header
from warehouse.sources.request import Refusal, Request, listed, quoted
from warehouse.sources.vocabulary import MOVEMENTS, plain

# A short file may hold only returns, if the settings say which sign an issue has.
MOST_RETURNS_IN_A_SHORT_FILE = 20


def classify(cells: pl.DataFrame, header: Header, request: Request) -> pl.DataFrame:
    """Add `effect` (issue, return or ignore) where the movement types say what the rows are."""
    if "movement" not in cells:
        return cells
    types = cells["movement"].fill_null("")
    codes = types.unique(maintain_order=True).to_list()
    mapping = {code.casefold(): kind for code, kind in request.source.movements.items()}
    effects = {
        code: mapping.get(code.casefold(), mapping.get("*", MOVEMENTS.get(plain(code))))
        for code in codes
    }
    unknown = [code for code, effect in effects.items() if effect is None]
    if not unknown:
        return cells.with_columns(effect=types.replace_strict(effects, return_dtype=pl.String))
    if not mapping and (len(codes) == 1 or request.source.sign):
        return cells
    raise Refusal(
        f"is {header.label('movement')} {listed([quoted(code) for code in unknown])} an issue, a "
        f"return or something to ignore? {request.advice('movements')}",
        cells["row"].filter(types == unknown[0])[0],
    )


def signed(quantity: pl.Series, cells: pl.DataFrame, header: Header, request: Request) -> pl.Series:
    """The quantities with volplan's sign. Refuses a file that would be mostly returns."""
    sign = request.source.sign
    value = pl.lit(quantity)
    issue = value * (-1 if sign == "issues_negative" else 1)
    is_return = pl.lit(False)
    if "effect" in cells:
        is_return = pl.col("effect") == "return"
        if sign is None:
            # Within one movement type, the rarer sign marks a correction.
            usual = pl.col("value").sign().sum().over("movement")
            issue = pl.when(usual < 0).then(-pl.col("value")).otherwise("value")
    frame = cells.with_columns(value=value).select(
        "row",
        is_return=is_return,
        quantity=pl.when(is_return).then(-pl.col("value").abs()).otherwise(issue) + 0.0,
    )
    _refuse_mostly_returns(frame.filter(~pl.col("is_return")), header, request)
    return frame["quantity"]


def _refuse_mostly_returns(lines: pl.DataFrame, header: Header, request: Request) -> None:
    negative = lines["quantity"] < 0
    returns, issues = negative.sum(), (lines["quantity"] > 0).sum()
    sign = request.source.sign
    if returns <= issues or (sign and returns <= MOST_RETURNS_IN_A_SHORT_FILE):
        return
    seen = "positive" if sign == "issues_negative" else "negative"
    advice = request.advice("sign", f'"issues_{seen}"')
    raise Refusal(
        f"{header.label('quantity')} is {seen} in {returns:,} of {lines.height:,} rows, which "
        f"would make them returns. Are issues written as {seen} numbers? {advice}",
        lines["row"].filter(negative)[0],
    )
