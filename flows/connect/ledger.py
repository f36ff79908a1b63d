"""Every movement in the demand history's files, from which missing tables are derived."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import polars as pl

from flows.connect.sheets import Sheet
from warehouse.sources.formats.files import open_grids
from warehouse.sources.layout.data_rows import collect
from warehouse.sources.layout.fill_down import filled_down
from warehouse.sources.layout.filters import filtered
from warehouse.sources.layout.grid import Grid
from warehouse.sources.layout.marks import typed
from warehouse.sources.layout.names import filter_column
from warehouse.sources.ledger.movements import all_movements
from warehouse.sources.ledger.places import Places, find_places
from warehouse.sources.request import Request
from warehouse.sources.settings import SourceSettings
from warehouse.sources.values.cells import Cells
from warehouse.sources.values.dates import Dates
from warehouse.sources.values.numbers import Numbers
from warehouse.sources.vocabulary import plain
from warehouse.sources.vocabulary.spelling import spellings
from warehouse.tables import TABLES, Column

_SHELVES = spellings("stock, voorraad, Bestand, Lager, existencias, inventario")
_NUMBERS = ("quantity", "money", "price_per")
_TEXTS = ("part", "location", "order_id", "unit", "description", "currency")


def read_movements(
    sheet: Sheet, sources: SourceSettings, sites: Sequence[str], further: Mapping[str, str]
) -> pl.DataFrame:
    """A row for each movement at a location: `kind`, `sign`, `date`, `quantity` and the names.

    A transfer between two places gives a row at each. `further` has the headers of other columns
    to read, by their name in the result.
    """
    source = sources.of("order_lines")
    if order := sheet.known("replenishments").get("order_id"):  # that of a transfer, too
        further = {**further, "order_id": order.header}
    # A filter that drops nothing has its column read.
    source = source.model_copy(update={"drop": {h: [] for h in further.values()} | source.drop})
    request = Request(TABLES["order_lines"], source, sources.limits, listed=lambda table: sites)
    grid = open_grids(sheet.candidate, request)[0]
    cells = filtered(filled_down(collect(grid, request).cells, request)[0], request)
    names = [(filter_column(header), name) for name, header in further.items()]
    cells = cells.with_columns(
        *(pl.col(old).alias(new) for old, new in names if old in cells),
        *(pl.col(typed(old)).alias(typed(new)) for old, new in names if typed(old) in cells),
    )
    as_issues = cells.with_columns(kind=pl.lit("issue"), sign=pl.lit(-1)), None
    cells, places = all_movements(cells, grid.header, request) or as_issues
    absent = (name for name in ("date", *_NUMBERS, *_TEXTS) if name not in cells)
    cells = cells.with_columns(pl.lit(None, pl.String).alias(name) for name in absent)
    cells = _parsed(cells, grid, request)
    if places:
        cells = _at_each_end(cells, places)
    for name in ("part", "location"):
        column = pl.col(name).replace(source.values.get(name, {})).replace("", None)
        cells = cells.with_columns(column.fill_null(pl.lit(source.defaults.get(name), pl.String)))
    return cells.select("kind", pl.col("sign").cast(pl.Int8), "date", *_NUMBERS, *_TEXTS)


def warehouses(sheets: Sequence[Sheet], sources: SourceSettings) -> list[str]:
    """The locations among the places that goods move between, as far as the routes tell."""
    source = sources.of("order_lines")
    routes: set[tuple[str, str]] = set()
    for found in (sheet.known("order_lines", source) for sheet in sheets):
        if (start := found.get("from_location", found.get("location"))) and "to_location" in found:
            ends = pl.DataFrame({"from": start.text, "to": found["to_location"].text})
            routes.update(ends.fill_null("").unique().rows())
    places = find_places(sorted(routes), Request(TABLES["order_lines"], source, sources.limits))
    stocked = [place for place, role in places.roles.items() if role == "stock"]
    renamed = source.values.get("location", {})
    return sorted(set(sites_of(renamed.get(place, place) for place in stocked).values()))


def sites_of(places: Iterable[str]) -> dict[str, str]:
    """The location of each place: `WH/Stock` for its shelves, or `WH` if `WH/Output` is one too.

    Names that differ only in letter case take the spelling that comes first.
    """
    spelt: dict[str, str] = {}
    paths = {place: spelt.setdefault(place.casefold(), place).split("/") for place in places}
    listed = {path[0] for path in paths.values() if len(path) == 1}
    with_shelves = {p[0] for p in paths.values() if len(p) > 1 and plain(p[1]) in _SHELVES}
    sites = {}
    for place, path in paths.items():
        if path[0] in listed | with_shelves:
            is_alone = len({tuple(p[:2]) for p in paths.values() if p[0] == path[0]}) == 1
            path = path[: 2 if is_alone else 1]
        # A first step with a space in it is a heading, such as Physical Locations.
        sites[place] = "/".join(path[: 3 if " " in path[0] else 2])
    return sites


def busiest_first(names: pl.Series) -> list[str]:
    counts = names.drop_nulls().alias("name").value_counts()
    return counts.sort("count", "name", descending=[True, False])["name"].to_list()


def without_description(parts: pl.Series) -> pl.Series:
    """Odoo names a part as `[P01] Relay`."""
    names = parts.drop_nulls().unique()
    return parts.replace({n: found[1] for n in names if (found := re.match(r"\[([^\]]+)\] ", n))})


def _parsed(cells: pl.DataFrame, grid: Grid, request: Request) -> pl.DataFrame:
    def column(name: str, kind: Column) -> Cells:
        marks = cells.get_column(typed(name), default=None)
        return Cells(replace(kind, name=name), name, cells[name], cells["row"], typed=marks)

    days = column("date", request.table.column("date"))
    dates = Dates(replace(days, unit=grid.header.units.get("date")))
    numbers = {name: Numbers(column(name, request.table.column("quantity"))) for name in _NUMBERS}
    numbers["money"] = Numbers(column("money", TABLES["parts"].column("price")))
    marks = {mark for number in numbers.values() for mark in number.marks}
    return cells.with_columns(
        dates.parse(set(dates.orders), "sheet" in grid.reading, request).values.alias("date"),
        *(
            number.parse(marks, grid.point_by_default, request).values.abs().alias(name)
            for name, number in numbers.items()
        ),
    )


def _at_each_end(cells: pl.DataFrame, places: Places) -> pl.DataFrame:
    stocked = [place for place, role in places.roles.items() if role == "stock"]
    start, end = (pl.col(name).replace(places.sites) for name in ("from_location", "to_location"))
    return pl.concat(
        cells.filter(pl.col(name).is_in(stocked), start != end).with_columns(
            location=site, sign=pl.lit(sign)
        )
        for name, site, sign in (("from_location", start, -1), ("to_location", end, 1))
    )
