"""Moves to customers and to production, as `order_lines`."""

from datetime import date

import polars as pl

from warehouse.tryton.moves import Moves, is_from_order_line
from warehouse.tryton.places import Places

_SHELVES = ["storage", "view"]
_ISSUES = [
    ("from_location.type", "in", _SHELVES),
    ("to_location.type", "in", ["customer", "production"]),
]
_RETURNS = [
    ("from_location.type", "=", "customer"),
    ("to_location.type", "in", _SHELVES),
    ("state", "=", "done"),
]


def order_lines(moves: Moves, places: Places, today: date) -> pl.DataFrame:
    """One row for each sale line, or else for each product on a shipment or production."""
    kinds = {location: record["type"] for location, record in places.records.items()}
    names = {location: places.name(location) for location in places.records}
    source, to = pl.col("from_location"), pl.col("to_location")
    is_return = source.replace_strict(kinds, return_dtype=pl.String) == "customer"
    shelf = pl.when(is_return).then(to).otherwise(source)
    user = pl.when(is_return).then(source).otherwise(to)
    # Tryton moves the planned date of what is late, and keeps the first one where it has it.
    wanted = pl.coalesce("origin_planned_date", "document_date", "planned_date")
    asked = pl.coalesce(pl.min_horizontal(wanted, "effective_date"), "create_date")
    alone = pl.format("move {}", "id")
    return (
        moves.standing(["OR", _ISSUES, _RETURNS])
        .group_by(
            "product",
            is_return=is_return,
            location=shelf.replace_strict(names, return_dtype=pl.String),
            stream=user.replace_strict(kinds, return_dtype=pl.String),
            key=pl.when(is_from_order_line())
            .then("origin")
            .otherwise(pl.coalesce("document", alone)),
        )
        .agg(
            date=pl.when(is_return).then("effective_date").otherwise(asked).min(),
            quantity=pl.col("internal_quantity").sum().round(9),
            order_id=pl.coalesce("number", alone).first(),
            line=pl.col("id").min(),
        )
        .filter(pl.col("date") <= today)
        .sort("line")
        .select(
            *("product", "date", "location", "order_id", "line", "stream"),
            quantity=pl.when("is_return").then(-pl.col("quantity")).otherwise("quantity"),
        )
    )
