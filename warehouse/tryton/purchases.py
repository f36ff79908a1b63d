"""Purchase lines and their receipts, as `replenishments`."""

from collections.abc import Collection, Iterator

import polars as pl

from warehouse.tryton.client import Record, Session
from warehouse.tryton.moves import OPEN, Moves, as_frame
from warehouse.tryton.places import Places
from warehouse.tryton.products import supplier_name

_LINE = {
    **dict.fromkeys(["id", "product", "warehouse"], pl.Int64()),
    **dict.fromkeys(["supplier", "order_id", "purchase_state"], pl.String()),
    **dict.fromkeys(["ordered_on", "agreed_on"], pl.Date()),
    "ordered": pl.Float64(),
}
_PURCHASE = ("number", "state", "purchase_date", "delivery_date", "warehouse")


def replenishments(
    session: Session, moves: Moves, places: Places, products: Collection[int]
) -> pl.DataFrame:
    """A row for each day's receipts of a line, one for its open rest, and one if any is cancelled.

    Tryton has a purchase that is cancelled whole only as a line, as it had no moves yet.
    """
    states = ["confirmed", "processing", "done", "cancelled"]
    lines = purchase_lines(session, products, ("purchase.state", "in", states))
    deliveries = moves.read(("origin", "like", "purchase.line,%")).select(
        id=pl.col("origin").str.strip_prefix("purchase.line,").cast(pl.Int64),
        status=pl.col("state").replace(dict.fromkeys(OPEN, "open")),
        received_on=pl.when(state="done").then("effective_date"),
        first_planned=pl.col("origin_planned_date").min().over("origin"),
        moved="internal_quantity",
        to_location="to_location",
    )
    unmoved = (
        pl.when(purchase_state="cancelled").then(pl.lit("cancelled")).otherwise(pl.lit("open"))
    )
    return (
        lines.drop_nulls("ordered_on")
        .join(deliveries, "id", how="left", maintain_order="left")
        # A drop shipment never comes to the shelf.
        .filter(pl.col("to_location").is_in(list(places.of)).fill_null(True))
        .group_by(
            *("id", "product", "supplier", "order_id", "ordered_on", "received_on"),
            promised_on=pl.coalesce("first_planned", "agreed_on"),
            status=pl.coalesce("status", unmoved),
        )
        .agg(quantity=pl.coalesce("moved", "ordered").sum().round(9))
        .sort("id", "status", "received_on")
        .drop("id")
    )


def purchase_lines(session: Session, products: Collection[int], *domain: object) -> pl.DataFrame:
    """The company's lines that buy stocked goods. `ordered` is in the product's default unit."""
    own = [("purchase.company", "=", session.company), ("type", "=", "line"), ("quantity", ">", 0)]
    fields = ["product", "quantity", "unit.factor", "product.default_uom.factor"]
    fields += ["delivery_date_edit", "delivery_date_store"]
    fields += [f"purchase.{name}" for name in (*_PURCHASE, "party.name", "party.code")]

    def lines() -> Iterator[Record]:
        for line in session.search("purchase.line", [*own, *domain], fields):
            if line["product"] not in products:
                continue
            purchase, unit = line["purchase."], line["product."]["default_uom."]
            own_date = line["delivery_date_store"] if line["delivery_date_edit"] else None
            yield {
                "id": line["id"],
                "product": line["product"],
                "warehouse": purchase["warehouse"],
                "supplier": supplier_name(purchase["party."]),
                "order_id": purchase["number"],
                "purchase_state": purchase["state"],
                "ordered_on": purchase["purchase_date"],
                "agreed_on": own_date or purchase["delivery_date"],
                "ordered": line["quantity"] * line["unit."]["factor"] / unit["factor"],
            }

    return as_frame(lines(), _LINE)
