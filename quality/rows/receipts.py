"""Gives a ledger's receipts the dates and the supplier of their purchase orders."""

import polars as pl

from quality.findings import MAX_EXAMPLES, Finding, counted, some
from warehouse.receipts import IS_BARE, order_number

# With fewer of the orders that were due found in the ledger, it is not theirs, or only in part.
# Chosen by judgement.
LEAST_FOUND = 0.5

_KEY = ["number", "of_part"]
_PLACED = pl.coalesce("ordered_on", "promised_on")
_SIZE, _AFTER, _UP_TO = pl.col("size"), pl.col("after"), pl.col("up_to")


def join_receipts(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """`replenishments` with a row for each receipt of an order line, and for each line without any.

    Receipts fill the lines of their order and part in the order of the promised dates. An order
    from before the first receipt is left out: what came of it earlier cannot be seen.
    """
    has_number = pl.col("order_id").is_not_null()
    is_line = pl.col("received_on").is_null() & has_number
    if not all(rows.select(a=(IS_BARE & has_number).any(), b=is_line.any()).row(0)):
        return rows, []
    columns = rows.columns
    start, end = rows.filter(IS_BARE)["received_on"].sort().gather([0, -1])
    rows = rows.with_row_index("at").with_columns(number=order_number(pl.col("order_id")))
    # An order that names no parts takes the receipts of any.
    names_no_part = (is_line & pl.col("part").is_null()).any().over("number")
    rows = rows.with_columns(of_part=pl.when(names_no_part).then(pl.lit("")).otherwise("part"))
    has_own_receipts = (pl.col("received_on").is_not_null() & ~IS_BARE).any().over(_KEY)
    lines = rows.filter(is_line, ~has_own_receipts)
    receipts = rows.filter(IS_BARE, has_number)
    due = lines.filter(start <= _PLACED, pl.coalesce("promised_on", "ordered_on") < end)
    unfound = due.join(receipts, _KEY, how="anti")
    findings = [_few_found(unfound, due)] if len(unfound) > LEAST_FOUND * len(due) else []
    if lines.join(receipts, _KEY, how="semi").is_empty():
        return rows.select(columns), findings

    is_early = _PLACED.min().over(_KEY) < start
    early = lines.filter(is_early)
    pieces = _pieces(lines.filter(~is_early), receipts)
    gone = pl.concat([early["at"], pieces["at"], pieces["at_came"]])
    rest = rows.filter(~pl.col("at").is_in(gone.implode()))
    joined = pl.concat([rest.select(columns), pieces.select(columns)]).sort(columns)
    count = pieces["at_came"].n_unique()
    message = f"replenishments: {counted(count, 'receipt')} joined to purchase orders by number."
    if len(early):
        message += (
            f" Not used: {counted(len(early), 'order line')} from before the first receipt, "
            f"on {start}."
        )
    cases = pieces.head(MAX_EXAMPLES).select("order_id", "part", "received_on").rows()
    examples = some(f'order "{order}", part "{part}": came on {day}' for order, part, day in cases)
    note = Finding("replenishments", "joined_receipts", "note", message, count, examples)
    return joined, [*findings, note]


def _in_turn(rows: pl.DataFrame, *dates: str) -> pl.DataFrame:
    """Each row is the units of its order and part from `after` and `up_to`."""
    size = pl.when(pl.col("quantity") > 0).then("quantity").otherwise(1.0)
    rows = rows.sort(*dates, "at", nulls_last=True).with_columns(size=size)
    return rows.with_columns(up_to=_SIZE.cum_sum().over(_KEY)).with_columns(after=_UP_TO - _SIZE)


def _pieces(lines: pl.DataFrame, receipts: pl.DataFrame) -> pl.DataFrame:
    """What each receipt brought of each line. A line's last piece carries what is still to come."""
    lines = _in_turn(lines, "promised_on", "ordered_on")
    # The last line takes whatever came in excess.
    limit = pl.when(_UP_TO.max().over(_KEY) > _UP_TO).then(_UP_TO)
    receipts = _in_turn(receipts, "received_on")
    came = pl.min_horizontal("limit", "up_to_came") - pl.max_horizontal(_AFTER, "after_came")
    pieces = (
        lines.with_columns(limit=limit)
        .join(receipts, _KEY, suffix="_came")
        .with_columns(came=came.round(9))
        .filter(pl.col("came") > 0)
        .sort("at", "after_came")
    )
    # The order may know of receipts that the ledger does not have.
    so_far = pl.max_horizontal(pl.col("came").sum().over("at"), "received_quantity")
    is_last = pl.col("at").is_last_distinct() & pl.col("quantity_came").is_not_null()
    to_come = pl.when(is_last).then((_SIZE - so_far).round(9).clip(0)).otherwise(0)
    return pieces.with_columns(
        supplier=pl.coalesce("supplier", "supplier_came"),
        part=pl.coalesce("part", "part_came"),
        received_on="received_on_came",
        quantity=pl.col("came") + to_come,
        received_quantity=pl.when(to_come > 0).then("came"),
    )


def _few_found(unfound: pl.DataFrame, due: pl.DataFrame) -> Finding:
    message = (
        f"replenishments: {len(unfound):,} of the {counted(len(due), 'order line')} that were due "
        "have no receipt under their number, and count as open unless they say otherwise. Check "
        "sources.replenishments.ledger_order_column, and that both exports cover the same sites."
    )
    cases = unfound.head(MAX_EXAMPLES).select("order_id", "part").rows()
    examples = some(f'order "{order}", part "{part}"' for order, part in cases)
    return Finding(
        "replenishments", "receipts_not_found", "warning", message, len(unfound), examples
    )
