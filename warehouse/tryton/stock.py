"""Stock on hand and on order, and order points, as `stock`."""

from collections import defaultdict
from collections.abc import Collection
from math import ceil

import polars as pl

from warehouse.levels import NOT_STOCKED
from warehouse.tryton.client import Session
from warehouse.tryton.moves import OPEN, Moves
from warehouse.tryton.places import Places
from warehouse.tryton.products import STOCKED
from warehouse.tryton.purchases import purchase_lines

Pair = tuple[int, int | None]  # a product and a place

_SCHEMA = {
    "product": pl.Int64,
    "location": pl.String,
    **dict.fromkeys(["on_hand", "on_order"], pl.Float64),
    **dict.fromkeys(NOT_STOCKED, pl.Int64),
}


def stock(
    session: Session, moves: Moves, places: Places, products: Collection[int]
) -> pl.DataFrame:
    """A pair without an order point is not stocked: Tryton then orders only what is short."""
    on_hand, on_order = _on_hand(session, places), _on_order(session, moves, places, products)
    levels, in_use = _levels(session, places), set(places.in_use)
    rows = []
    for pair in {*on_hand, *on_order, *levels}:
        product, place = pair
        amounts = round(on_hand.get(pair, 0), 9), round(on_order.get(pair, 0), 9)
        if place and place in in_use and product in products and (any(amounts) or pair in levels):
            level = levels.get(pair, NOT_STOCKED.values())
            rows.append((product, places.name(place), *amounts, *level))
    return pl.DataFrame(rows, _SCHEMA, orient="row").sort("product", "location")


def _on_hand(session: Session, places: Places) -> dict[Pair, float]:
    """Tryton's own figures, which include all that lies below a location."""
    found: dict[Pair, float] = defaultdict(float)
    for location, own, above in places.borders():
        if own in places.in_use or above in places.in_use:
            domain = [*STOCKED, ("active", "in", [True, False]), ("quantity", "!=", 0)]
            where = {"locations": [location], "with_childs": True}
            for product in session.search("product.product", domain, ["quantity"], **where):
                found[product["id"], own] += product["quantity"]
                found[product["id"], above] -= product["quantity"]
    return found


def _on_order(
    session: Session, moves: Moves, places: Places, products: Collection[int]
) -> dict[Pair, float]:
    """What is on its way from suppliers, production and other places."""
    found: dict[Pair, float] = defaultdict(float)
    coming = moves.standing(
        ("state", "in", OPEN),
        ("from_location.type", "not in", ["customer", "lost_found"]),
        ("to_location.type", "in", ["storage", "view"]),
    )
    routes = coming.select("product", "from_location", "to_location", "internal_quantity")
    for product, source, to, quantity in routes.iter_rows():
        if places.of.get(to) != places.of.get(source):
            found[product, places.of.get(to)] += quantity
    # A purchase gets its moves when it is processed, which may be some time after it is confirmed.
    waiting = purchase_lines(
        session, products, ("purchase.state", "=", "confirmed"), ("moves", "=", None)
    )
    for product, warehouse, quantity in waiting["product", "warehouse", "ordered"].iter_rows():
        found[product, warehouse] += quantity
    return found


def _levels(session: Session, places: Places) -> dict[Pair, tuple[int, int]]:
    """R and Q. Tryton orders below its minimum, up to its target (`warehouse.targets.tryton`)."""
    domain = [("company", "=", session.company), ("min_quantity", "!=", None)]
    fields = ["product", "location", "provisioning_location", "min_quantity", "target_quantity"]
    levels: dict[Pair, tuple[int, int]] = {}
    for point in session.search("stock.order_point", domain, fields):
        place, source = places.of.get(point["location"]), point["provisioning_location"]
        if not place or places.of.get(source) == place:
            continue  # It refills a bin from its own warehouse.
        if point["location"] not in (place, places.records[place]["storage_location"]):
            continue
        pair = point["product"], place
        if source or pair not in levels:  # Where a pair has both, a transfer is what is published.
            reorder_point = max(ceil(point["min_quantity"]) - 1, -1)
            levels[pair] = reorder_point, max(ceil(point["target_quantity"]) - reorder_point, 1)
    return levels
