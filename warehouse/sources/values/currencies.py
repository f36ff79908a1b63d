"""Brings amounts of money into one currency, or asks for the rates that would."""

from collections.abc import Collection

import polars as pl

from warehouse.sources.request import Conventions, Question, Refusal, listed, quoted
from warehouse.sources.values.cells import Cells
from warehouse.sources.vocabulary import CURRENCIES

# People put these signs before some of their own prices and not before others.
_CASUAL_SIGNS = ("EUR", "USD", "GBP")


def currency_code(text: str) -> str:
    """Such as `EUR` for `€`. One that is not known stays as it is, in capitals."""
    return CURRENCIES.get(text.strip().lower(), text.strip().upper())


def in_own_currency(
    amounts: pl.Series,
    cells: Cells,
    signs: pl.Series,
    column: pl.Series | None,
    conventions: Conventions,
) -> tuple[pl.Series, list[str]]:
    """The amounts converted, and the currencies that they were in.

    An amount's currency is its sign's, or else the header's. Where the header names none, the
    currency `column` comes first, as it can tell one dollar from another.
    """
    if cells.unit or column is None:
        named = signs.fill_null(cells.unit) if cells.unit else signs
    else:
        named = column.replace({text: currency_code(text) for text in column.drop_nulls().unique()})
        named = named.fill_null(signs)
    priced = named.filter((amounts != 0).fill_null(False))
    counts = priced.drop_nulls().value_counts().rows()
    found = [code for code, _ in sorted(counts, key=lambda pair: (-pair[1], pair[0]))]
    if not found:
        return amounts, []
    rates = {currency_code(code): rate for code, rate in conventions.rates.items()}
    unrated = [code for code in found if code not in rates]
    mostly_bare = 2 * priced.null_count() > len(priced)
    if conventions.currency:
        own = currency_code(conventions.currency)
    elif unrated and (not mostly_bare or (column is None and unrated[0] in _CASUAL_SIGNS)):
        own = unrated[0]
    else:
        own = None
    if missing := [code for code in unrated if code != own]:
        row = cells.rows.filter((named == missing[0]).fill_null(False))[0]
        raise ask_for_rates(f"{cells.label} is", missing, own, row)
    factors = named.replace_strict(rates | {own or "": 1.0}, default=1.0, return_dtype=pl.Float64)
    if (factors == 1).all():
        return amounts, found
    return (amounts * factors).round(10), found


def ask_for_rates(
    subject: str, currencies: Collection[str], own: str | None, row: int | None = None
) -> Refusal:
    worth = f"worth in {own}" if own else "worth in your own currency"
    rates = ", ".join(f"{quoted(code)} = ..." for code in currencies)
    lines = [f"currency = {quoted(own) if own else '...'}", f"rates = {{ {rates} }}"]
    return Refusal(
        f"{subject} in {listed(list(currencies))} here, and in {own or 'another currency'} "
        f"elsewhere. Set the rate, what one unit is {worth}, in sources.rates in "
        "volplan.toml:\n    " + "\n    ".join(["[sources]", *lines]),
        row,
        [
            Question(f"What is one {code} {worth}?", ("sources", "rates", code))
            for code in currencies
        ],
    )
