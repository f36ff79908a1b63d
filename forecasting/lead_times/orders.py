"""Purchase orders as they were known on a day, with each receipt's share of its order."""

from datetime import date

import polars as pl

from forecasting.errors import ForecastError
from forecasting.lead_times import priors
from forecasting.tables import Columns, conform, day_number

_ORDERS: Columns = {
    "supplier": pl.String,
    "part": pl.String,
    "order_id": pl.String,
    "ordered_on": pl.Date,
    "promised_on": pl.Date,
    "received_on": pl.Date,
    "quantity": pl.Float64,
    "received_quantity": pl.Float64,
    "closed": pl.Boolean,
}
_PARTS: Columns = {
    "part": pl.String,
    "lead_time_days": pl.Float64,
    "supplier": pl.String,
    "repairable": pl.Boolean,
}
UNNAMED = ""
"""The supplier of an order or a part that names none."""

ORDERED, PROMISED, RECEIVED = pl.col("ordered"), pl.col("promised"), pl.col("received")
ARRIVED = RECEIVED.is_not_null()
QUOTE = PROMISED - ORDERED


def log_time(days: pl.Expr) -> pl.Expr:
    """The scale on which times are compared (docs/methods/lead-times.md, eq. 1)."""
    return (days + priors.OFFSET_DAYS).log()


def orders_and_items(
    replenishments: pl.DataFrame | None, parts: pl.DataFrame | None, as_of: date
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each receipt or open rest, and the items whose times they measure.

    An item is a part, or the stand-in for a supplier's orders that name no part. Dates become day
    numbers. The rows of one order have the same `order`, and a `share` of its quantity each.
    """
    orders = conform(replenishments, "replenishments", _ORDERS, required=0)
    if replenishments is not None:
        for either in (("supplier", "part"), ("promised_on", "ordered_on", "received_on")):
            if not set(either) & set(replenishments.columns):
                raise ForecastError(f"replenishments has no column {' or '.join(either)}.")
    master = conform(parts, "parts", _PARTS, required=2).unique("part", maintain_order=True)
    if (master["lead_time_days"] < 0).any():
        raise ForecastError("parts: lead_time_days is below 0 in some rows.")
    orders = _known(orders, day_number(as_of))
    listed = pl.col("part").replace_strict(
        master["part"], master["supplier"], default=None, return_dtype=pl.String
    )
    orders = _with_shares(orders.with_columns(supplier=pl.coalesce("supplier", listed)))
    items = _items(master, orders)
    return _with_items(orders.with_columns(pl.col("supplier").fill_null(UNNAMED)), items), items


def _known(orders: pl.DataFrame, today: int) -> pl.DataFrame:
    """A receipt from today on has not happened yet, and nor has what its row says of it.

    A negative quantity is a return to the supplier, and no order.
    """
    days = {
        name: pl.col(f"{name}_on").cast(pl.Int64) for name in ("ordered", "promised", "received")
    }
    to_come = (today <= RECEIVED).fill_null(False)
    size = pl.when(pl.col("quantity") > 0).then("quantity")
    # A receipt's own day of entry, taken for the order date, must not undo its lateness.
    entered_late = ((RECEIVED == ORDERED) & (PROMISED < ORDERED)).fill_null(False)
    return (
        orders.with_columns(**days)
        .with_columns(pl.when(~entered_late).then(ORDERED))
        .filter((pl.min_horizontal("quantity", "received_quantity") >= 0).fill_null(True))
        .filter((today > ORDERED).fill_null(True), ORDERED.is_not_null() | PROMISED.is_not_null())
        .with_columns(
            pl.when(~to_come).then(RECEIVED),
            pl.when(~to_come & (pl.col("received_quantity") > 0)).then("received_quantity"),
            pl.col("closed").fill_null(False) & ~to_come,
            # Dates that run backwards say nothing of how long the order took.
            pl.when((RECEIVED < ORDERED).fill_null(False).not_()).then(ORDERED),
            pl.when((PROMISED < ORDERED).fill_null(False).not_()).then(PROMISED),
            size=pl.coalesce(
                size, pl.when(pl.col("received_quantity") > 0).then("received_quantity"), 1
            ),
        )
        .drop("received_on")
    )


def _with_shares(rows: pl.DataFrame) -> pl.DataFrame:
    """Splits off what has not come of a row. An export with a row for each receipt may repeat the
    ordered quantity on all of them, so the rest is worked out for the order as a whole."""
    size, got = pl.col("size"), pl.col("received_quantity")
    rows = rows.sort(rows.columns, nulls_last=True).with_row_index("order")
    alone = pl.col("order_id").is_null() & pl.col("part").is_null()
    # The lines of an order that names no parts are told apart by their promised dates.
    by_promise = ORDERED.is_null() | pl.col("part").is_null()
    key = [
        *("supplier", "part", "order_id", "ordered"),
        pl.when(by_promise).then(PROMISED).alias("line"),
        pl.when(alone).then("order").alias("row"),
    ]
    rows = rows.with_columns(pl.col("order").first().over(key)).with_columns(
        units=pl.when(ARRIVED).then(got.fill_null(size)).otherwise(got.fill_null(0))
    )
    repeated = (size.min() == size.max()) & (pl.col("units").sum() <= size.max())
    repeated &= got.count() == pl.len()
    totals = rows.group_by("order").agg(
        asked=pl.when(repeated).then(size.max()).otherwise(size.sum()), came=pl.col("units").sum()
    )
    asked, came = pl.col("asked"), pl.col("came")
    rows = rows.join(totals, on="order", maintain_order="left").with_columns(
        lacking=(size - pl.col("units")).clip(0)
    )
    rest = (asked - came) * pl.col("lacking") / pl.col("lacking").sum().over("order")
    closed_short = ARRIVED | got.is_not_null()
    closed_short &= asked - came <= priors.SHORT_DELIVERY_TOLERANCE * asked
    still_open = rows.with_columns(units=rest, received=pl.lit(None, pl.Int64)).filter(
        pl.col("lacking") > 0,
        pl.col("units") > 0,
        ~pl.col("closed"),
        ~rows.select(closed_short).to_series(),
    )
    return (
        pl.concat([rows.filter(ARRIVED), still_open])
        .with_columns(share=pl.col("units") / pl.max_horizontal(asked, came), part_came=came > 0)
        .drop("size", "received_quantity", "closed", "asked", "came", "lacking", "quantity")
    )


def _items(master: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """A part that names no supplier has that of its latest order."""
    latest = (
        orders.drop_nulls(["part", "supplier"])
        .sort(pl.coalesce(ORDERED, PROMISED), "supplier")
        .group_by("part")
        .agg(bought_from=pl.col("supplier").last())
    )
    figure = log_time(pl.col("master"))
    parts = master.join(latest, on="part", how="left", maintain_order="left").select(
        "part",
        pl.coalesce("supplier", "bought_from", pl.lit(UNNAMED)),
        pl.col("repairable").fill_null(False),
        master="lead_time_days",
    )
    stand_ins = (
        parts.filter(
            pl.col("supplier").is_in(orders.filter(pl.col("part").is_null())["supplier"].implode())
        )
        .filter((pl.col("master") > 0) | (pl.col("master").max().over("supplier") == 0))
        .group_by("supplier", maintain_order=True)
        .agg(
            pl.col("repairable").all(),
            pl.col("master").median(),
            mix=figure.var(ddof=0),
            shortest=pl.col("master").min(),
            longest=pl.col("master").max(),
        )
    )
    return (
        pl.concat([parts, stand_ins], how="diagonal")
        .with_columns(
            pl.col("mix").fill_null(0), pl.col("shortest", "longest").fill_null(pl.col("master"))
        )
        .with_row_index("item")
    )


def _with_items(orders: pl.DataFrame, items: pl.DataFrame) -> pl.DataFrame:
    """`timed` marks the rows that measure their item's lead time.

    Another supplier's orders do so only for a part that is not really bought from its own.
    """
    stands_for = pl.when(pl.col("part").is_null()).then("supplier")
    facts = items.select(
        *("item", "part", "master", "longest", "repairable"),
        stands_for=stands_for,
        mixed=pl.col("mix") > priors.MIXED_MASTERS_SD**2,
        source="supplier",
    )
    own = pl.col("supplier") == pl.col("source")
    dated = ORDERED.is_not_null() & pl.col("item").is_not_null()
    in_use = (own.filter(dated).mean() >= priors.LEAST_SHARE) | own.filter(dated).last()
    after_the_fact = (RECEIVED == ORDERED) & (pl.col("master") >= priors.SAME_DAY_MASTER_DAYS)
    return (
        orders.with_columns(stands_for=stands_for)
        .join(facts, on=["part", "stands_for"], how="left", nulls_equal=True)
        .sort("item", "ordered", "order", "promised", "received", nulls_last=True)
        .with_columns(timed=dated & (own | ~in_use.over("item")) & ~after_the_fact.fill_null(False))
        .with_columns(pl.col("timed", "mixed", "repairable").fill_null(False))
        .drop("stands_for")
    )
