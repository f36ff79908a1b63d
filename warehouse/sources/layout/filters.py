"""Keeps or drops rows by the values in any of their columns."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import polars as pl

from warehouse.sources.layout.marks import filter_column
from warehouse.sources.request import Refusal, Request, listed, quoted


def matches(cell: str, wanted: str) -> bool:
    """Letter case does not count, and `*` stands for any text."""
    cell, wanted = cell.casefold(), wanted.strip().casefold()
    return cell == wanted or ("*" in wanted and fnmatchcase(cell, wanted.replace("[", "[[]")))


def filtered(cells: pl.DataFrame, request: Request) -> pl.DataFrame:
    """The rows that pass the settings `keep` and `drop`."""
    passes = pl.repeat(True, cells.height, eager=True)
    for setting in ("keep", "drop"):
        for name, wanted in getattr(request.source, setting).items():
            column = filter_cells(cells, name)
            present = column.unique(maintain_order=True).to_list()
            found = [cell for cell in present if any(matches(cell, value) for value in wanted)]
            if setting == "keep" and present and not found:
                raise _nothing_kept(name, wanted, present, request)
            passes &= column.is_in(found) == (setting == "keep")
    return cells if passes.all() else cells.filter(passes)


def filter_cells(cells: pl.DataFrame, name: str) -> pl.Series:
    """The column that a filter names: by its header, or else by volplan's name for it."""
    return cells[filter_column(name) if filter_column(name) in cells else name].fill_null("")


def _nothing_kept(
    name: str, wanted: Sequence[str], present: Sequence[str], request: Request
) -> Refusal:
    return Refusal(
        f"no row has {quoted(name)} {listed([quoted(value) for value in wanted])}, so none would "
        f"be kept. The column has {listed([quoted(cell) for cell in present])}. "
        + request.advice("keep")
    )
