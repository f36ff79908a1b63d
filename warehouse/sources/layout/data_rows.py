"""Takes a table's own rows and columns out of a grid, and leaves the page furniture behind."""

from dataclasses import dataclass

import polars as pl

from warehouse.sources.layout.grid import Grid
from warehouse.sources.layout.header import Header
from warehouse.sources.layout.lookalikes import without_lookalikes
from warehouse.sources.layout.marks import typed
from warehouse.sources.layout.names import OTHER_LOCATIONS, setting_of
from warehouse.sources.layout.non_data_rows import PADDING, TOTALS_IF_LAST, find_furniture
from warehouse.sources.layout.sample import Sampler
from warehouse.sources.request import Request, quoted, rows_named

_FLAWS = {"row": pl.Int64, "flaw": pl.String, "line": pl.String}


@dataclass(frozen=True)
class Body:
    """`cells` has `row` and each column found, as text. `flaws` has the rows that are broken."""

    cells: pl.DataFrame
    flaws: pl.DataFrame
    left_out: dict[str, list[int]]
    notes: list[str]
    sampler: Sampler


def collect(grid: Grid, request: Request) -> Body:
    header, sampler = grid.header, Sampler(grid.header, request)
    chunks, short, flaws = [], [], []
    left_out: dict[str, list[int]] = {}
    for chunk in grid.chunks:
        chunk = _tidied(chunk, header, request)
        found = find_furniture(chunk, header, request.table)
        if found.height:
            for kind, rows in found.group_by("kind", maintain_order=True).agg("row").rows():
                left_out.setdefault(kind, []).extend(rows)
            certain = found.filter(pl.col("kind") != TOTALS_IF_LAST)
            chunk = chunk.join(certain, on="row", how="anti", maintain_order="left")
        if "short" in chunk:
            short += chunk.filter("short")["row"].to_list()
        if "flaw" in chunk:
            flaws.append(chunk.drop_nulls("flaw").select("row", "flaw", line="0"))
            chunk = chunk.filter(pl.col("flaw").is_null())
        if OTHER_LOCATIONS in header.positions and chunk.height:
            _choose_location(chunk, header, request)
        _refuse_rival_columns(chunk, header, request)
        sampler.add(chunk)
        chunks.append(_named(chunk, header))
    header.positions.pop(OTHER_LOCATIONS, None)
    cells = pl.concat(chunks, how="diagonal") if chunks else _no_rows(header)
    for row in left_out.pop(TOTALS_IF_LAST, []):
        if row == cells["row"][-1] and cells.height > 1:
            short = [other for other in short if other != row]
            left_out.setdefault("totals", []).append(row)
            cells = cells[:-1]
    cells, notes = without_lookalikes(cells, header, request)
    if short:
        notes.append(
            f"Fewer cells than the header in {rows_named(short)}; the rest count as blank."
        )
    return Body(cells, pl.concat([pl.DataFrame(schema=_FLAWS), *flaws]), left_out, notes, sampler)


def _tidied(chunk: pl.DataFrame, header: Header, request: Request) -> pl.DataFrame:
    """Cells without padding and invisible characters, and null where blank."""
    tidied = []
    for position in header.used:
        cells = chunk[str(position)]
        _check_length(cells, chunk["row"], header.cells[position], request)
        if "tidy" not in chunk and cells.str.contains(r"[^ -~]|^[ =]| $|^$").any():
            cells = (
                cells.str.replace_many(["\0", "\xa0", "\u202f"], ["", " ", " "])
                .str.strip_chars(PADDING)
                # Programs write ="000123" to keep Excel from dropping the zeros.
                .str.replace(r'^="([^"]*)"$', "$1")
                .str.normalize("NFC")
                .replace("", None)
            )
        tidied.append(cells)
    return chunk.with_columns(tidied)


def _check_length(cells: pl.Series, rows: pl.Series, name: str, request: Request) -> None:
    most = request.limits.cell_characters
    if (cells.str.len_bytes() > most).any() and (long := cells.str.len_chars() > most).any():
        what = f"the cell in column {quoted(name)} is too long"
        raise request.past_limit("cell_characters", what, rows.filter(long)[0])


def _choose_location(chunk: pl.DataFrame, header: Header, request: Request) -> None:
    """Of several columns that could be the location, take the only one with listed locations."""
    candidates = (header.positions["location"][0], *header.positions.pop(OTHER_LOCATIONS))
    names = (*request.listed("locations"), *request.source.values.get("location", ()))
    known = [name.lower() for name in names]
    fitting = [at for at in candidates if chunk[str(at)].str.to_lowercase().is_in(known).any()]
    if len(fitting) == 1:
        header.positions["location"] = (fitting[0],)


def _refuse_rival_columns(chunk: pl.DataFrame, header: Header, request: Request) -> None:
    """Two headers may name one column, as long as their cells agree."""
    for column, (first, *rivals) in header.positions.items():
        for rival in rivals:
            differing = chunk.filter(pl.col(str(first)).ne_missing(pl.col(str(rival))))
            if differing.is_empty():
                continue
            one, other = header.cells[first], header.cells[rival]
            choices = (f"{one}#1", f"{other}#2") if one == other else (one, other)
            message = (
                f"columns {quoted(one)} and {quoted(other)} could both be {column}, and differ."
            )
            raise request.ask(message, setting_of(column), choices, differing["row"][0])


def _named(chunk: pl.DataFrame, header: Header) -> pl.DataFrame:
    names = {column: str(positions[0]) for column, positions in header.positions.items()}
    marks = {typed(column): typed(at) for column, at in names.items() if typed(at) in chunk}
    return chunk.select("row", **names, **marks)


def _no_rows(header: Header) -> pl.DataFrame:
    return pl.DataFrame(schema={"row": pl.Int64, **dict.fromkeys(header.positions, pl.String)})
