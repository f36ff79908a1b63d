"""Derives parts or their prices from a ledger, and settles a lead time that no file gives."""

from collections.abc import Sequence

import polars as pl

from flows.connect.columns import DECIMALS
from flows.connect.derived import Derived, label
from flows.connect.draft import Draft
from flows.connect.ledger import without_description
from flows.connect.questions import Ask, Choice, Key
from flows.connect.sheets import Field, Sheet
from quality.findings import counted
from warehouse.sources import Export
from warehouse.sources.prices import PRICES
from warehouse.sources.request import quoted
from warehouse.sources.vocabulary import plain
from warehouse.sources.vocabulary.spelling import spellings

# All chosen by judgement: the number of latest rows whose median is a part's price, the lead time
# that is offered for want of any, and the share of order lines whose parts must have receipts
# for the lead time of the others not to matter.
LATEST_ROWS, USUAL_DAYS, WELL_MEASURED = 5, 30, 0.95

# Headers of a row's whole value, those at cost first.
_AMOUNTS = spellings(
    "cost amount actual, cost amount, total cost, line cost, LINECOST, stock value difference, "
    "DMBTR, amount in LC, amount in local currency, amt in loc cur, Betrag Hauswähr, Betrag in "
    "Hauswährung, Betrag in HW, Einstandsbetrag tatsächl, Einstandsbetrag, tot werk kosten, "
    "kostenbedrag werkelijk, kostenbedrag, coût total réel, coût total, montant DI, importe coste "
    "real, importe ML, total value, value, amount, line amount, waarde, bedrag, Wert, Betrag, "
    "valeur, valeur totale, montant, valor, valor total, importe"
)
_PRICE: Key = ("sources", PRICES, "columns", "price")
_PER: Key = ("sources", PRICES, "price_per")
LEAD_TIME = ("sources", "parts", "defaults", "lead_time_days")


def price_columns(sheet: Sheet, draft: Draft) -> dict[str, str]:
    """The ledger's headers that prices follow from: `money`, for `price_per` units."""
    source = draft.source("order_lines")
    known, lines = sheet.known("parts"), sheet.known("order_lines", source)
    quantity = lines.get("quantity") or lines.get("quantity_out")
    found = {n: known[n].header for n in ("description", "currency", "price_per") if n in known}
    per_row = {"price_per": quantity.header} if quantity else {}
    amounts = [
        f for name in _AMOUNTS for f in sheet.fields if plain(f.header) == name and f.is_number
    ]
    if not draft.has(_PRICE):
        if "price" in known:
            return found | {"money": known["price"].header}
        if amounts and quantity:
            return found | per_row | {"money": amounts[0].header}
        _ask_for_price(sheet, [f for f in sheet.fields if f not in lines.values()], quantity, draft)
    given = draft.source(PRICES)
    if not (money := given.columns.get("price")):
        return {}
    return found | {"money": money} | ({"price_per": given.price_per} if given.price_per else {})


def _ask_for_price(
    sheet: Sheet, fields: Sequence[Field], quantity: Field | None, draft: Draft
) -> None:
    numbers = [field for field in fields if field.header and field.is_number]
    numbers.sort(key=lambda field: -field.share(DECIMALS))
    choices = []
    for field in numbers:
        name, price = quoted(field.header), {_PRICE: field.header}
        choices.append(Choice(f"{name} is the price of one unit", price))
        if quantity:
            choices.append(Choice(f"{name} is the row's value", price | {_PER: quantity.header}))
    if choices:
        text = (
            f"No file has prices. Does a column of {sheet.name} give them? After answering in the "
            "file, run `volplan connect` again."
        )
        choices.append(Choice("none", {_PRICE: ""}))
        draft.settle(Ask(text, tuple(choices), tuple(f.shown() for f in numbers)), suppose=False)


def derive_parts(
    movements: pl.DataFrame, table: str, header: str, derived: Derived, draft: Draft
) -> None:
    """Write `table`, the parts or only their prices. A part without any price gets a blank."""
    price = pl.col("money") / pl.col("price_per").fill_null(1)
    rows = (
        movements.with_columns(without_description(movements["part"]), price=price)
        .drop_nulls("part")
        .sort("date", maintain_order=True)
        .with_columns(pl.col("part").first().over(pl.col("part").str.to_lowercase()))
        .with_columns(price=pl.when(pl.col("price").is_finite(), pl.col("price") > 0).then("price"))
    )
    # A price holds for one unit and currency: those that the part most often has.
    priced = rows.drop_nulls("price").with_columns(n=pl.len().over("part", "unit", "currency"))
    prices = (
        priced.group_by("part", "unit", "currency", maintain_order=True)
        .agg(pl.col("price").tail(LATEST_ROWS).median().round_sig_figs(6), pl.col("n").first())
        .sort("n", descending=True, maintain_order=True)
        .unique("part", keep="first")
    )
    parts = rows.group_by("part").agg(pl.col("description").drop_nulls().last())
    parts = parts.join(prices.drop("n"), "part", how="left").sort("part")
    filled = [name for name in ("unit", "currency", "description") if parts[name].count()]
    parts = parts.select("part", "price", *filled, lead_time_days=None)
    if table == PRICES:
        parts = parts.drop("lead_time_days")
    if (standing := derived.standing(table)) is not None:
        known = standing.to_series(0).str.to_lowercase().implode()
        parts = parts.filter(~pl.col("part").str.to_lowercase().is_in(known))
    derived.write(table, parts)
    if parts.height:
        cases = ", ".join(
            f"{p} {price:g}" for p, price in parts["part", "price"].drop_nulls()[:3].rows()
        )
        draft.account.append(
            f"{label(table)}: {'' if standing is None else 'added '}{counted(parts.height, 'part')}"
            f", priced by {quoted(header)} in each one's last {LATEST_ROWS} rows: {cases}."
        )


def settle_lead_time(export: Export, draft: Draft) -> None:
    """One figure for the parts without any. Receipts correct it part by part in every plan."""

    def rows_of(table: str, *columns: str) -> pl.DataFrame:
        frames = [file.rows.select(columns) for file in export.files if file.table == table]
        return pl.concat(frames) if frames else pl.DataFrame(schema=dict.fromkeys(columns, pl.Date))

    orders = rows_of("replenishments", "part", "ordered_on", "received_on")
    orders = orders.drop_nulls(["ordered_on", "received_on"])
    usual = (orders["received_on"] - orders["ordered_on"]).dt.total_days().median()
    text = "No file gives the parts' lead times. How many days does a supplier usually take?"
    if not isinstance(usual, float):
        hint = "One figure for all parts is rough: add a part master or purchase orders if you can."
        draft.settle(Ask.number(text, LEAD_TIME, USUAL_DAYS, [hint]))
        return
    parts = without_description(rows_of("order_lines", "part")["part"].cast(pl.String))
    measured = parts.is_in(without_description(orders["part"]).implode()).sum() / max(len(parts), 1)
    why = (
        f"The median of {counted(orders.height, 'receipt')} is {usual:g} days. Parts with "
        f"{measured:.0%} of the order lines have receipts of their own, which count in each plan."
    )
    if measured >= WELL_MEASURED:
        draft.decide(LEAD_TIME, round(usual), why)
    else:
        draft.settle(Ask.number(text, LEAD_TIME, round(usual), [why]))
