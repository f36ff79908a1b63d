"""Finds the codes in a table's settings that match nothing, and so would do nothing."""

import difflib
import re
from collections.abc import Collection, Iterator

import polars as pl

from warehouse.sources.layout.filters import filter_cells, matching
from warehouse.sources.request import Request, listed, quoted
from warehouse.sources.vocabulary import plain

# How alike two words must be for one to pass for a slip of the other. Chosen by judgement.
_ALIKE = 0.85
# Columns that a ledger or a wide history may have under no header of their own.
_WORKED_OUT = ("date", "location", "quantity", "received_on")


def unmatched_codes(cells: pl.DataFrame, request: Request) -> tuple[str, list[str]]:
    """The codes that no cell has, as text, and a warning for each that a cell nearly has.

    A weekly export need not have every code, so absence alone is no warning.
    """
    absent, notes = [], []
    for setting, codes, column in _codes_with_cells(cells, request):
        present = column.drop_nulls().unique().sort().to_list()
        if setting == "values.part":
            missing = sorted(set(codes).difference(present))
        else:
            folded = {cell.casefold() for cell in present}
            missing = [code for code in codes if code.strip().casefold() not in folded]
            missing = [code for code in missing if "*" not in code or not matching(present, [code])]
        key = f"sources.{request.table.name}.{setting}"
        if codes and not len(column) and cells.height:
            notes.append(f"{key} does nothing, as that column is not read.")
        elif setting.startswith("keep") and len(missing) == len(codes) and present:
            notes.append(
                f"{key} keeps no row. The column has {listed([*map(quoted, present[:99])])}."
            )
        others = {_key(cell): cell for cell in present if cell not in codes} if missing else {}
        for code in missing:
            absent.append(f"{quoted(code)} in {setting}")
            if near := _nearest(code, others):
                notes.append(
                    f"{key} has {quoted(code)}, which no row has. Did you mean {quoted(near)}?"
                )
    return listed(absent), notes


def _codes_with_cells(
    cells: pl.DataFrame, request: Request
) -> Iterator[tuple[str, Collection[str], pl.Series]]:
    source = request.source

    def stacked(*names: str) -> pl.Series:
        return pl.concat([pl.Series(dtype=pl.String), *(cells[n] for n in names if n in cells)])

    for name, codes in source.values.items():
        routes = ("from_location", "to_location") if name == "location" else ()
        if {name, *routes} & {*cells.columns} or name not in (*source.defaults, *_WORKED_OUT):
            yield f"values.{name}", codes, stacked(name, *routes)
    for setting in ("keep", "drop"):
        for name, wanted in getattr(source, setting).items():
            yield f"{setting}.{name}", wanted, filter_cells(cells, name)
    if types := [re.sub(r"(?:^| )(?:in|out)$", "", code) for code in source.movements]:
        yield (
            "movements",
            [t for t in types if t.strip("*?")],
            stacked("movement", "movement_detail"),
        )
    if source.places:
        yield "places", source.places, stacked("location", "from_location", "to_location")


def _key(code: str) -> str:
    return plain(code.removesuffix(".0")).lstrip("0")


def _nearest(code: str, cells: dict[str, str]) -> str | None:
    """Codes with digits are alike only in all their digits: 261 is no slip of 262."""
    key = _key(code)
    if key in cells or not key.isalpha():
        return cells.get(key) if key else None
    near = difflib.get_close_matches(key, cells, n=1, cutoff=_ALIKE)
    return cells[near[0]] if near else None
