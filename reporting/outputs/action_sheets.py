"""The workbook's sheets on what to do today."""

from collections.abc import Iterator

import polars as pl

from reporting.outputs.xlsx import SheetColumn
from reporting.plan import Plan

_MONEY, _LINES = "#,##0", "#,##0.0"
_PAIR = [
    SheetColumn("part", "Part", 16),
    SheetColumn("description", "Description", 30),
    SheetColumn("criticality", "Criticality", 10),
    SheetColumn("location", "Location", 15),
]
_ORDER = [SheetColumn("supplier", "Supplier", 20), SheetColumn("order_id", "Order", 14)]
_AMOUNT = [SheetColumn("quantity", "Quantity", 10), SheetColumn("value", "Value", 11, _MONEY)]

_ACTIONS = [
    SheetColumn("action", "Action", 10),
    *_PAIR,
    SheetColumn("from_location", "Move from", 15),
    *_ORDER,
    *_AMOUNT,
    SheetColumn("by", "By", 12),
    SheetColumn("lines_gained", "Order lines gained", 10, _LINES),
    SheetColumn("reason", "Why", 95),
]
_RUN_OUTS = [
    *_PAIR,
    SheetColumn("on_hand", "On hand", 9),
    SheetColumn("runs_out_on", "Runs out on", 12),
    SheetColumn("back_on", "Back on", 12),
    *_ORDER,
    SheetColumn("lines_at_risk", "Order lines at risk", 10, _LINES),
]
_DEAD_STOCK = [
    *_PAIR,
    *_AMOUNT,
    SheetColumn("last_demand", "Last demand", 12),
    SheetColumn("age", "Without demand for", 20),
    SheetColumn("to_dispose", "To dispose of", 10),
]


def action_sheets(plan: Plan) -> Iterator[tuple[str, pl.DataFrame, list[SheetColumn]]]:
    for title, rows, columns in (
        ("Actions", plan.actions, _ACTIONS),
        ("Running out", plan.run_outs, _RUN_OUTS),
        ("Dead stock", plan.dead_stock, _DEAD_STOCK),
    ):
        yield title, rows.cast({pl.Date: pl.String}), columns
