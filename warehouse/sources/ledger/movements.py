"""Takes out of a ledger the rows that belong to one table, and counts the others."""

from dataclasses import dataclass

import polars as pl

from warehouse.sources.layout.header import Header
from warehouse.sources.layout.marks import typed
from warehouse.sources.layout.names import FIRST_ERP_RANK, is_last_resort, ranked_names
from warehouse.sources.ledger.directions import states_directions, usual_sign, with_directions
from warehouse.sources.ledger.kinds import with_kinds
from warehouse.sources.ledger.places import Places, find_places
from warehouse.sources.request import Request
from warehouse.sources.vocabulary.movements import (
    ORDER_CODES,
    is_a_class,
    meaning_of_code,
    meaning_of_origin,
)
from warehouse.sources.vocabulary.spelling import plain, spellings

# What each table takes from a ledger: one kind, and the kind that undoes it.
KINDS_OF_TABLE = {
    "order_lines": ("issue", "return"),
    "replenishments": ("receipt", "supplier_return"),
}
UNTYPED = "no movement type"

_CODES = ("movement", "movement_detail")
_ROUTE = ("from_location", "to_location")
_DIRECTION = ("debit_credit", "quantity_in", "quantity_out")
_NO_DEMAND = {"receipt", "supplier_return", "transfer", "scrap", "count"}
_KIND = pl.col("kind")


@dataclass(frozen=True)
class Movements:
    """The table's own rows, with `effect`, and how many rows there are of each kind.

    `effect` is 1 for an issue or a receipt, -1 for what undoes one, and null without a type.
    """

    cells: pl.DataFrame
    counts: dict[str, int]


def take_movements(cells: pl.DataFrame, header: Header, request: Request) -> Movements | None:
    """None if the source is no ledger. `header` loses the columns that only looked like one's."""
    if not (sorted_out := all_movements(cells, header, request)):
        return None
    cells, places = sorted_out
    counts = dict(cells["kind"].fill_null(UNTYPED).value_counts(sort=True).sort("kind").rows())
    kind, undoing = KINDS_OF_TABLE[request.table.name]
    effect = _KIND.replace_strict({kind: 1, undoing: -1}, default=None, return_dtype=pl.Int8)
    cells = cells.filter(_KIND.is_in([kind, undoing]) | _KIND.is_null()).with_columns(effect=effect)
    if request.table.name == "replenishments":
        cells = _with_receipt_dates(cells.drop_nulls("effect"), header)
    elif places:
        cells = _with_locations(cells, places, header)
    if "quantity_out" in header.positions:
        header.positions["quantity"] = header.positions["quantity_out"]
    return Movements(cells, counts)


def all_movements(
    cells: pl.DataFrame, header: Header, request: Request
) -> tuple[pl.DataFrame, Places | None] | None:
    """Every row of a ledger with its `kind` and `sign`, and the places if rows move between any."""
    if request.table.name not in KINDS_OF_TABLE or cells.is_empty():
        return None
    places = _places(cells, request)
    idle = [c for c in _CODES if c in cells and not _tells_kinds(c, cells, header, request)]
    idle += [] if places else _ROUTE
    has_kinds = places or any(column in cells and column not in idle for column in _CODES)
    if not has_kinds and "quantity_out" not in cells and request.table.name == "replenishments":
        idle += _DIRECTION
    for column in idle:
        header.positions.pop(column, None)
    cells = cells.drop(idle, strict=False)
    if not has_kinds and not states_directions(cells):
        return None

    if places and "from_location" not in cells:
        cells = cells.with_columns(from_location="location")
    cells = with_kinds(with_directions(cells, header, request), places, header, request)
    return _with_reversals(cells, request, by_route=places is not None), places


def _places(cells: pl.DataFrame, request: Request) -> Places | None:
    """The places that rows move between, unless From and To turn out to be something else."""
    source = next((column for column in ("from_location", "location") if column in cells), None)
    if "to_location" not in cells or not source:
        return None
    routes = (
        cells.select(pl.col(source, "to_location").fill_null("")).unique().sort(pl.all()).rows()
    )
    places = find_places(routes, request)
    if request.source.places:
        return places
    if request.table.name == "replenishments":
        is_dated = "posted_on" in cells and "received_on" not in cells
        has_suppliers = "promised_on" not in cells or "supplier" in places.roles.values()
        return places if is_dated and has_suppliers else None
    if "location" not in cells and "location" not in request.source.defaults:
        return places
    known = (route for route in routes if any(place in places.roles for place in route))
    kinds = {places.kind(start, end) for start, end in known if start != end}
    # Nothing but deliveries to the rows' own locations is those locations' demand.
    if (
        kinds == {"transfer"}
        and "location" in cells
        and cells["location"].equals(cells["to_location"])
    ):
        return None
    return places if kinds - {None, "issue"} else None


def _tells_kinds(column: str, cells: pl.DataFrame, header: Header, request: Request) -> bool:
    """Whether a column holds movement types. One called Type may hold anything."""
    if column == "movement" and (request.source.movements or request.source.movement_column):
        return True
    codes = cells[column].drop_nulls().unique()
    is_vague = column != "movement" or is_last_resort(
        request.table.name, column, header.label(column)
    )
    kinds = {
        None if is_vague and code.isdecimal() else meaning_of_code(code) or meaning_of_origin(code)
        for code in codes
    }
    if request.table.name == "replenishments":
        is_dated = "posted_on" in cells and "received_on" not in cells
        is_dated &= not (is_vague and "promised_on" in cells)  # Type: Purchase, in a list of orders
        return bool(kinds & {"issue", "supplier_return"} or (is_dated and "receipt" in kinds))
    if "issue" in kinds and any(plain(code) in ORDER_CODES for code in codes):
        return True
    if kinds == {None} and codes.len() and all(map(is_a_class, codes)):
        return False
    is_first = column == "movement" or "movement" not in cells
    if (
        is_vague
        and is_first
        and "issue" not in kinds
        and not _may_be_a_ledger(column, kinds, cells)
    ):
        return False
    return not is_vague or bool(kinds & _NO_DEMAND) or (None not in kinds and "issue" in kinds)


def _may_be_a_ledger(column: str, kinds: set[str | None], cells: pl.DataFrame) -> bool:
    """Without a known issue, a lone `Scrap` or `Inventory` may be a cause, or a type of part."""
    if None in kinds and "receipt" not in kinds and len(kinds & _NO_DEMAND) < 2:
        return False
    if "part" not in cells or cells[column].n_unique() == 1:
        return True
    parts = cells.group_by("part").agg(pl.col(column).n_unique())
    return not (parts[column].max() == 1 and cells.height > 2 * parts.height)


def _with_reversals(cells: pl.DataFrame, request: Request, by_route: bool) -> pl.DataFrame:
    """An issue or a receipt that runs the wrong way is a reversal."""
    sign, setting = pl.col("sign"), request.source.sign
    out, into = (usual_sign(sign.filter(_KIND.eq(kind))) for kind in ("issue", "receipt"))
    if states_directions(cells):
        out, into = pl.lit(-1), pl.lit(1)
    elif setting and not by_route:
        out = pl.lit(-1 if setting == "issues_negative" else 1)
    return cells.with_columns(
        is_reversed=(_KIND == "issue") & (sign == -out),
        kind=pl.when((_KIND == "issue") & (sign == -out))
        .then(pl.lit("return"))
        .when((_KIND == "receipt") & (sign == -into))
        .then(pl.lit("supplier_return"))
        .otherwise(_KIND),
    )


def _with_locations(cells: pl.DataFrame, places: Places, header: Header) -> pl.DataFrame:
    """An issue belongs to where it came from, and a return to where it went."""
    source, target = (pl.col(column).replace("", None) for column in _ROUTE)
    comes_back = (_KIND == "return") & ~pl.col("is_reversed")
    end = pl.when(comes_back).then(pl.coalesce(target, source)).otherwise(source)
    location = end.replace(places.sites)
    if "location" not in cells:
        header.positions["location"] = header.positions["from_location"]
    elif header.positions["location"] != header.positions.get("from_location"):
        own = pl.col("location")
        is_outside = own.is_in([place for place, role in places.roles.items() if role != "stock"])
        location = pl.when(own.is_null() | is_outside).then(location).otherwise(own)
    return cells.with_columns(location=location)


def _with_receipt_dates(cells: pl.DataFrame, header: Header) -> pl.DataFrame:
    if "posted_on" not in cells or "received_on" in cells:
        return cells
    return _posting_date_as("received_on", cells, header)


def with_date_of_a_list(cells: pl.DataFrame, header: Header) -> pl.DataFrame:
    """Outside a ledger, a transaction date is an order's, and a posting date a receipt's."""
    if "posted_on" not in cells:
        return cells
    name = plain(header.label("posted_on"))
    is_bare = name in spellings("date, datum, fecha")
    is_an_orders = name in spellings("transaction date, TRANDATE")
    is_an_orders |= is_bare and all(
        _mostly_differ(cells, later) and header.positions["posted_on"] < header.positions[later]
        for later in ("promised_on", "received_on")
    )
    if is_an_orders and "ordered_on" not in cells:
        cells = _posting_date_as("ordered_on", cells, header)
    elif name in spellings("BUDAT, BUDAT_MKPF, ACTUALDATE") or (
        # An order that is still open has the day of its entry as its posting date.
        not is_bare and ("promised_on" not in cells or _mostly_differ(cells, "ordered_on"))
    ):
        cells = _with_receipt_dates(cells, header)
    header.positions.pop("posted_on", None)
    return cells


def _mostly_differ(cells: pl.DataFrame, other: str) -> bool:
    """Whether most rows have another day in `other` than their posting date."""
    if other not in cells:
        return False
    posted, day = (cells[name].str.replace(r"[ T]\d\d?:.*", "") for name in ("posted_on", other))
    return 2 * (posted != day).sum() > cells.height


def with_lines_of_orders(cells: pl.DataFrame, header: Header) -> pl.DataFrame:
    """A `Position` or an `RSPOS` is an order's line only if it tells the order's parts apart."""
    label = header.label("line") if "line" in cells else ""
    if ranked_names("order_lines", "line").get(plain(label), 0) < FIRST_ERP_RANK:
        return cells
    if {"order_id", "part"} <= set(cells.columns):
        numbered = cells.select("order_id", "line", "part").drop_nulls().unique()
        is_number = numbered["line"].unique().str.contains(r"^\d+(\.0)?$").all()
        is_number |= not is_last_resort("order_lines", "line", label)
        if is_number and not numbered.drop("part").is_duplicated().any():
            return cells
    del header.positions["line"]
    return cells.drop("line")


def _posting_date_as(column: str, cells: pl.DataFrame, header: Header) -> pl.DataFrame:
    header.positions[column] = header.positions.pop("posted_on")
    return cells.rename({"posted_on": column, typed("posted_on"): typed(column)}, strict=False)
