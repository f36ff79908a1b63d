"""Gives order lines their sign: an issue is positive, and a return negative."""

import polars as pl

from warehouse.sources.layout.header import Header
from warehouse.sources.request import Refusal, Request, listed, quoted
from warehouse.sources.vocabulary import plain
from warehouse.sources.vocabulary.spelling import meanings

MOVEMENTS = meanings(
    {"issue": "goods issue, uitgifte, verbruik", "return": "retour, reversal, storno"}
)

# A short file may hold only returns, if the settings say which sign an issue has.
MOST_RETURNS_IN_A_SHORT_FILE = 20

_IS_ISSUE = pl.col("effect") == "issue"


def classify(cells: pl.DataFrame, header: Header, request: Request) -> pl.DataFrame:
    """Add `effect` (issue, return or ignore) where the movement types say what the rows are.

    It is null for a row whose type is blank.
    """
    if "movement" not in cells:
        return cells
    types = cells["movement"].fill_null("")
    mapping = {code.casefold(): kind for code, kind in request.source.movements.items()}
    fallback = mapping.get("*")
    effects = {
        code: mapping.get(code.casefold(), fallback or MOVEMENTS.get(plain(code)))
        for code in types.unique(maintain_order=True)
    }
    if not mapping and "" in effects:
        effects[""] = "issue"
    unknown = [code for code, effect in effects.items() if code and effect is None]
    if not unknown and effects:
        return cells.with_columns(effect=types.replace_strict(effects, return_dtype=pl.String))
    if not effects or (not mapping and len(effects.keys() - {""}) == 1):
        return cells
    raise Refusal(
        f"is {header.label('movement')} {listed([quoted(code) for code in unknown])} an issue, a "
        f"return or something to ignore? {request.advice('movements')}",
        cells["row"].filter(types == unknown[0])[0],
    )


def signed(quantity: pl.Series, cells: pl.DataFrame, header: Header, request: Request) -> pl.Series:
    """The quantities with volplan's sign. Refuses a file that would be mostly returns."""
    lines = cells.select("row", "^effect$", quantity=quantity)
    value = pl.col("quantity")
    issues_negative = request.source.sign == "issues_negative"
    if "effect" not in lines:
        lines = lines.with_columns(effect=pl.lit("issue", pl.Enum(["issue", "return"])))
    elif request.source.sign is None:
        # The rarer sign among the issues marks a correction.
        issues_negative = lines.select(value.filter(_IS_ISSUE).sign().sum() < 0).item()
    lines = lines.with_columns(
        quantity=pl.when(_IS_ISSUE)
        .then(0.0 - value if issues_negative else value)
        .when(pl.col("effect") == "return")
        .then(0.0 - value.abs())
    )
    _refuse_mostly_returns(lines.filter(_IS_ISSUE), header, request)
    return lines["quantity"]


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
