"""Finds the receipts of purchase orders in the ledger, by the orders' numbers."""

from collections.abc import Sequence

import polars as pl

from flows.connect.columns import Columns
from flows.connect.draft import Draft
from flows.connect.questions import Ask, Choice
from flows.connect.recognition import is_ledger
from flows.connect.sheets import Field, Sheet
from warehouse.receipts import order_number

LEDGER_ORDER = ("sources", "replenishments", "ledger_order_column")
_ORDER = ("sources", "replenishments", "columns", "order_id")
# The least share of the orders' lines that the ledger must have under their number and part. It
# may cover fewer years than they do. Chosen by judgement.
_LEAST_SHARE = 0.2


def settle_receipts(orders: Columns, ledgers: Sequence[Sheet]) -> None:
    """Have the ledger's receipts read, if the orders have no receipt dates of their own."""
    draft = orders.draft
    if ledgers and not (draft.has(LEDGER_ORDER) or _has_receipt_dates(orders.found)):
        _link(orders, ledgers[-1])
    is_linked = bool(draft.source("replenishments").ledger_order_column)
    orders.settle_delivery("promised_on" if is_linked else "received_on")
    if is_linked or _has_receipt_dates(orders.found) or draft.is_open(LEDGER_ORDER):
        return
    draft.account.append(f"{orders.sheet.name} has no receipt dates, so measures no lead time.")
    if "ordered_on" in orders.found and any(map(is_ledger, ledgers)):
        text = (
            f"The order numbers of {orders.sheet.name} are not in {ledgers[-1].name}. Plan on the "
            "master's lead times, unchecked?"
        )
        hint = (
            "To have them measured, export the ledger with each receipt's purchase order, or add "
            "a list of receipts that has it to sources.replenishments.file. Then connect again."
        )
        draft.settle(Ask(text, (Choice("yes", {LEDGER_ORDER: ""}),), (hint,)))


def _link(orders: Columns, ledger: Sheet) -> None:
    draft = orders.draft
    if not (links := _links(orders.sheet, ledger, orders.found, draft)):
        return
    own, theirs = links[0]
    if "order_id" not in orders.found:
        draft.decide(_ORDER, own.header, f"The ledger has these numbers. {own.shown()}")
    rivals = [field for mine, field in links if mine is own]
    if len(rivals) == 1:
        why = f"The ledger has the receipts of {orders.sheet.name} under these numbers."
        draft.decide(LEDGER_ORDER, theirs.header, why)
    else:
        text = f"Which column of {ledger.name} is the purchase order of a receipt?"
        headers = [field.header for field in rivals]
        draft.settle(Ask.one_of(text, LEDGER_ORDER, headers, [field.shown() for field in rivals]))


def _has_receipt_dates(known: dict[str, Field]) -> bool:
    """A list of receipts has them as its posting date."""
    if "received_on" in known:
        return bool(known["received_on"].names)
    has_kinds = bool(known.keys() & {"movement", "to_location"})
    return has_kinds and "posted_on" in known and "promised_on" not in known


def _links(
    orders: Sheet, ledger: Sheet, known: dict[str, Field], draft: Draft
) -> list[tuple[Field, Field]]:
    """The pairs of columns that have the same numbers for the same parts, the best first."""
    lines = ledger.known("order_lines", draft.source("order_lines"))
    if "part" not in lines or not (is_ledger(ledger) or "movement" in lines):
        return []
    by_part = "part" in known

    def numbers(field: Field, found: dict[str, Field]) -> pl.DataFrame:
        rows = pl.DataFrame({"number": field.text, "part": found["part"].text if by_part else ""})
        return rows.select(order_number(pl.all())).drop_nulls().unique()

    def free(sheet: Sheet, *taken: dict[str, Field]) -> list[Field]:
        read = {
            f
            for found in taken
            for name, f in found.items()
            if name not in ("order_id", "movement_detail")
        }
        return [f for f in sheet.fields if f.header and f not in read and not f.is_date]

    theirs = {field: numbers(field, lines) for field in free(ledger, lines)}
    shares = {}
    for own in [known["order_id"]] if "order_id" in known else free(orders, known):
        mine = numbers(own, known)
        # A plant or a line number is the same for all the orders of a part.
        is_number = len(own.values) ** 2 >= orders.rows
        for field, rows in theirs.items():
            common = mine.join(rows, ["number", "part"], how="semi").height
            if is_number and common >= max(_LEAST_SHARE * mine.height, 1):
                shares[own, field] = common
    best = max(shares.values(), default=0)
    return sorted((link for link in shares if 2 * shares[link] > best), key=lambda k: -shares[k])
