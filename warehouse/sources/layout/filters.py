"""Keeps or drops rows by the values in any of their columns."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

import polars as pl

from warehouse.sources.layout.marks import filter_column
from warehouse.sources.request import Request


def matching(cells: Iterable[str], wanted: Iterable[str]) -> list[str]:
    """The cells that are one of `wanted`. Letter case does not count, and `*` is any text."""
    values = {value.strip().casefold() for value in wanted}
    shapes = [value.replace("[", "[[]") for value in values if "*" in value]
    return [
        cell
        for cell in cells
        if cell.casefold() in values or any(fnmatchcase(cell.casefold(), s) for s in shapes)
    ]


def filtered(cells: pl.DataFrame, request: Request) -> pl.DataFrame:
    """The rows that pass the settings `keep` and `drop`."""
    for setting in ("keep", "drop"):
        for name, wanted in getattr(request.source, setting).items():
            column = filter_cells(cells, name)
            cells = cells.filter(
                column.is_in(matching(column.unique(), wanted)) == (setting == "keep")
            )
    return cells


def filter_cells(cells: pl.DataFrame, name: str) -> pl.Series:
    """The column that a filter names: by its header, or else by volplan's name for it."""
    return cells[filter_column(name) if filter_column(name) in cells else name].fill_null("")
