"""Sets a ledger's reversed receipts and returns to suppliers against the receipts before them."""

import polars as pl


def net_receipts(rows: pl.DataFrame, effect: pl.Series) -> pl.DataFrame:
    """The receipts that stand. A reversal undoes the latest earlier ones of its order and part.

    One that finds none concerns a receipt from before the export, and changes nothing.
    """
    rows = rows.with_columns(pl.col("quantity").abs(), effect=effect)
    order = ["order_id", "part"]
    undone = rows.filter(effect=-1).select(order)
    touched = rows.join(undone, order, how="semi", nulls_equal=True).sort("received_on", "row")
    left: dict[int, float] = {}
    standing: dict[tuple[str, str], list[int]] = {}
    for order_id, part, row, quantity, sign in touched.select(
        *order, "row", "quantity", "effect"
    ).iter_rows():
        receipts = standing.setdefault((order_id, part), [])
        owed = 1.0 if quantity is None else quantity
        if sign > 0:
            receipts.append(row)
            left[row] = owed
        while sign < 0 and owed > 0 and receipts:
            taken = min(owed, left[receipts[-1]])
            owed, left[receipts[-1]] = round(owed - taken, 9), round(left[receipts[-1]] - taken, 9)
            if not left[receipts[-1]]:
                receipts.pop()
    rest = pl.col("row").replace_strict(left, default=None, return_dtype=pl.Float64)
    quantity = pl.when(pl.col("quantity").is_not_null()).then(pl.coalesce(rest, "quantity"))
    return (
        rows.filter(pl.col("effect") > 0, rest.ne_missing(0))
        .with_columns(quantity=quantity)
        .drop("effect")
    )
