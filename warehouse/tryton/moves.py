"""Reads stock moves, and tells those that stand from mere drafts.

A move's own state cannot: it is `draft` both on a draft shipment and on one that waits for stock.
"""

from collections.abc import Callable, Collection, Iterable
from itertools import islice

import polars as pl

from warehouse.tryton.client import Record, Session

OPEN = ("staging", "draft", "assigned")
_NOT_PLACED = ("request", "draft", "cancelled")
# Moves come from these only once the order is confirmed.
_ORDER_LINE = r"^(sale|purchase)\.line"
_PRODUCTION_LINKS = ("production_input", "production_output")
_ROWS_AT_ONCE = 20_000  # as dictionaries; chosen by judgement

_MOVE = {
    **dict.fromkeys(["id", "product", "from_location", "to_location"], pl.Int64()),
    **dict.fromkeys(["state", "origin", "shipment"], pl.String()),
    **dict.fromkeys(["origin_planned_date", "planned_date"], pl.Date()),
    **dict.fromkeys(["effective_date", "create_date"], pl.Date()),
    "internal_quantity": pl.Float64(),
}
_DOCUMENT = {
    "id": pl.Int64(),
    "number": pl.String(),
    "state": pl.String(),
    "origin_planned_date": pl.Date(),
}


def as_frame(records: Iterable[Record], schema: dict[str, pl.DataType]) -> pl.DataFrame:
    """Takes a few pages at a time, so that a long history is only ever held in columns."""
    rest, frames = iter(records), [pl.DataFrame(schema=schema)]
    while some := list(islice(rest, _ROWS_AT_ONCE)):
        frames.append(pl.from_dicts(some, schema=schema))
    return pl.concat(frames)


class Moves:
    """`require_sight` is called with the models of shipments before those are read."""

    def __init__(
        self,
        session: Session,
        products: Collection[int],
        require_sight: Callable[[Collection[str]], None],
    ) -> None:
        self._session = session
        self._products = list(products)
        self._require_sight = require_sight
        self._links = self._fields_among("stock.move", _PRODUCTION_LINKS)

    def read(self, *domain: object) -> pl.DataFrame:
        """The company's moves of stocked goods, each with its shipment or production `document`."""
        schema = _MOVE | dict.fromkeys(self._links, pl.Int64())
        own = [("company", "=", self._session.company), ("internal_quantity", ">", 0), *domain]
        moves = as_frame(self._session.search("stock.move", own, list(schema)), schema)
        productions = (pl.format("production,{}", link) for link in self._links)
        return (
            moves.filter(pl.col("product").is_in(self._products))
            .with_columns(document=pl.coalesce("shipment", *productions))
            .drop("shipment", *self._links)
        )

    def standing(self, *domain: object) -> pl.DataFrame:
        """Those that are done or meant to be, with the `number` and first date of the document."""
        moves = self.read(("state", "!=", "cancelled"), *domain)
        moves = moves.join(self._documents(moves), "document", how="left", maintain_order="left")
        return moves.filter(
            pl.col("state").is_in(["assigned", "done"])
            | ~pl.col("document_state").is_in(_NOT_PLACED)
            | pl.col("origin").str.contains(_ORDER_LINE)
        )

    def _documents(self, moves: pl.DataFrame) -> pl.DataFrame:
        named = moves["document"].drop_nulls().unique().str.split_exact(",", 1).struct.unnest()
        firsts = named.group_by(model="field_0").agg(pl.col("field_1").cast(pl.Int64).min())
        self._require_sight(sorted(firsts["model"]))
        frames = [pl.DataFrame(schema=_DOCUMENT).with_columns(model=pl.lit(""))]
        for model, first in firsts.iter_rows():
            domain = [("company", "=", self._session.company), ("id", ">=", first)]
            found = self._session.search(model, domain, self._fields_among(model, _DOCUMENT))
            frames.append(as_frame(found, _DOCUMENT).with_columns(model=pl.lit(model)))
        return pl.concat(frames).select(
            "number",
            document=pl.format("{},{}", "model", "id"),
            document_state="state",
            document_date="origin_planned_date",
        )

    def _fields_among(self, model: str, names: Collection[str]) -> list[str]:
        """Which fields a model has depends on the modules."""
        defined = self._session.call(model, "fields_get", [], 0)
        return [name for name in names if name in defined]


def is_from_order_line() -> pl.Expr:
    return pl.col("origin").str.contains(_ORDER_LINE).fill_null(False)
