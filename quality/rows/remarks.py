"""What is said of a file's rows without holding it against them. It is stored with the file."""

from typing import Any

import polars as pl

from quality.findings import MAX_EXAMPLES, Severity, some

Remark = dict[str, Any]
"""`check`, `count` and `examples`."""

WORDING: dict[str, tuple[Severity, str]] = {
    "cancelled": ("note", "left out as cancelled, or as a draft or quotation."),
    "unknown_status": (
        "warning",
        "used, though the status is not known. Say what it means in sources.{table}.values, "
        'such as {{ status = {{ Z1 = "cancelled", Z2 = "done" }} }}.',
    ),
    "respelt": ("note", "matched to a name that differs only in letter case."),
    "sub_location": ("note", "of a sub-location counted at the location that it lies in."),
    "repeated_row": ("warning", "left out for repeating another row in every respect."),
    "price_breaks": ("note", "left out as price breaks: the smallest quantity's row is used."),
    "equal_deliveries": (
        "warning",
        "added to an equal row of the same order line, as a further delivery. If they are "
        "repeats, take them out of the export.",
    ),
    "serial_rows": (
        "warning",
        "for one unit taken as lines of their own, though they repeat an order, part and day. If "
        "there is a row for each serial number, name that column `serial` in "
        "sources.{table}.columns.",
    ),
    "base_added_up": ("warning", "added up, as they list a base unit by unit or in parts."),
    "unnamed_bins": (
        "warning",
        "added up as bins or lots, as only a column that is not read can tell them apart. If "
        "that is right, name it `bin` in sources.{table}.columns. If not, export one row a pair.",
    ),
}


def remark(check: str, rows: pl.DataFrame, why: pl.Expr) -> list[Remark]:
    """A remark on `rows` with an example for each of the first reasons, or none without rows."""
    if rows.is_empty():
        return []
    cases = rows.select("row", why=why).unique("why", keep="first", maintain_order=True)
    examples = some(f"row {row:,}: {text}" for row, text in cases.head(MAX_EXAMPLES).iter_rows())
    return [{"check": check, "count": rows.height, "examples": examples}]
