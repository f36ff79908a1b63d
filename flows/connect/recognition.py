"""Tells from one sheet's headers and content which table it holds."""

from itertools import combinations

import polars as pl

from flows.connect.columns import Lists, overlapping
from flows.connect.sheets import Sheet
from warehouse.sources.vocabulary import plain
from warehouse.sources.vocabulary.erp_headers import PURCHASE_ORDERS
from warehouse.sources.vocabulary.movements import meaning_of_code
from warehouse.sources.vocabulary.spelling import spellings
from warehouse.tables import TABLES

# Two dates in a row that lie this far apart are an order and its receipt. Chosen by judgement.
_LEAST_LEAD_TIME_DAYS = 7

# Tables that their required headers give away, with one of these where those are not enough.
_PLAIN_TABLES = {
    "region_demand": (),
    "demand_rates": (),
    "deliveries": (),
    "contracts": (),
    "lanes": (),
    "components": (),
    "units": (),
    "overrides": ("min_reorder_point", "max_reorder_point"),
    "suppliers": ("delivery_days",),
}


def table_in(sheet: Sheet, lists: Lists) -> str | None:
    """The table that a sheet's headers and content point to, if any."""
    lines, orders = sheet.known("order_lines"), sheet.known("replenishments")
    parts, stock = sheet.known("parts"), sheet.known("stock")
    has_part = "part" in lines | parts | stock or bool(overlapping(sheet.fields, lists.parts))
    if sheet.is_wide:
        return "order_lines"
    is_history = bool(sheet.dates) and bool({"quantity", "quantity_out"} & lines.keys())
    if not is_history and "lead_time_days" in parts and has_part:
        return "parts"
    for table, telling in _PLAIN_TABLES.items():
        found = sheet.known(table).keys()
        is_told = not telling or (found & set(telling) and "on_hand" not in stock)
        if found >= set(TABLES[table].required) and is_told and not is_history:
            return table
    if is_ledger(sheet):
        return "order_lines"
    dated = orders.keys() & {"ordered_on", "promised_on", "received_on"}
    if sheet.dates and dated and ("supplier" in orders or (has_part and "received_on" in orders)):
        return "replenishments"
    if not is_history and has_part:
        if stock.keys() & {"on_hand", "on_order", "reorder_point"}:
            return "stock"
        if "price" in parts and (not sheet.dates or parts.get("part", parts["price"]).is_key):
            return "parts"
    is_list = any(field.is_key for field in overlapping(sheet.fields, lists.parts))
    if sheet.dates and (is_history or ((has_part or not lists.parts) and not is_list)):
        return "replenishments" if _is_bought(sheet) else "order_lines"
    if not has_part and "location" in sheet.known("locations"):
        return "locations" if sheet.known("locations").keys() & {"role", "lead_time_days"} else None
    return None


def is_misnamed(sheet: Sheet, table: str, lists: Lists) -> bool:
    """Whether a sheet lacks columns of the table that it is named after, and is all of another."""

    def fits(name: str) -> bool:
        required = set(TABLES[name].required)
        return bool(required) and sheet.known(name).keys() >= required

    other = table_in(sheet, lists)
    return bool(TABLES[table].required) and not fits(table) and bool(other and fits(other))


def is_ledger(sheet: Sheet) -> bool:
    lines = sheet.known("order_lines")
    codes = lines["movement"].values if "movement" in lines else pl.Series()
    has_issues = any(meaning_of_code(code) == "issue" for code in codes)
    has_route = "to_location" in lines and bool(lines.keys() & {"from_location", "location"})
    return bool(sheet.dates) and (has_issues or has_route or "quantity_out" in lines)


def are_receipts_of(sheet: Sheet, orders: Sheet) -> bool:
    """Whether a sheet has only the days on which the orders of another came, by their numbers."""
    mine, theirs = sheet.known("replenishments"), orders.known("replenishments")
    of_orders = {"ordered_on", "promised_on"}
    is_bare = mine.keys() & {"received_on", "posted_on"} and mine.keys().isdisjoint(of_orders)
    is_open = theirs.keys() & of_orders and "received_on" not in theirs
    if not (is_bare and is_open and "order_id" in mine and "order_id" in theirs):
        return False
    return bool(mine["order_id"].names & theirs["order_id"].names)


def _is_bought(sheet: Sheet) -> bool:
    """Whether rows are receipts, or have a supplier, or else dates that lie weeks apart."""
    lines = sheet.known("order_lines")
    if "movement" in lines:
        kinds = {meaning_of_code(code) for code in lines["movement"].values}
        return "receipt" in kinds and kinds <= {"receipt", "supplier_return", "ignore"}
    orders = sheet.known("replenishments")
    if "order_id" in orders and plain(orders["order_id"].header) in spellings(PURCHASE_ORDERS):
        return True
    if "supplier" in orders and "location" not in lines:
        return True
    gaps = [
        (a.days - b.days).dt.total_days().abs().median() for a, b in combinations(sheet.dates, 2)
    ]
    is_far = any(isinstance(gap, float) and gap >= _LEAST_LEAD_TIME_DAYS for gap in gaps)
    return is_far and ("date" not in lines or "supplier" in orders)
