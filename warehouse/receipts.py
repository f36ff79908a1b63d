"""What ties a ledger's receipt to its purchase order."""

import polars as pl

IS_BARE = pl.col("received_on").is_not_null() & pl.all_horizontal(
    pl.col("ordered_on", "promised_on").is_null()
)
"""A row of `replenishments` that says when goods came, and has no date of their order."""


def order_number(text: pl.Expr) -> pl.Expr:
    """Without what exports differ in: case, leading zeros, and a label as in `Order #PO12`."""
    return text.str.to_lowercase().str.replace(r"^(.*#)?\s*0*(.)", "${2}")
