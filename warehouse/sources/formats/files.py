"""Opens a file as the format that its content has, whatever its extension claims."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from warehouse.sources.discovery import Candidate, sheet_matches
from warehouse.sources.formats.delimited import read_text
from warehouse.sources.layout.grid import Grid
from warehouse.sources.request import NoHeader, Refusal, Request, listed, quoted
from warehouse.sources.vocabulary import TABLE_OF_NAME, plain


def open_grids(candidate: Candidate, request: Request) -> list[Grid]:
    """The table in a file. Only a `sheet` pattern gives more than one grid."""
    with candidate.path.open("rb") as file:
        start = file.read(4)
    if start == b"PAR1":
        from warehouse.sources.formats.parquet import read_parquet

        return [read_parquet(candidate.path, request)]
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _sheets(candidate, request)
    return [read_text(candidate.path, request)]


@contextmanager
def holding_still(path: Path) -> Iterator[None]:
    """Turns a file that is unreadable, damaged or still being written into a refusal."""
    try:
        before = path.stat()
        if not path.is_file():
            raise Refusal("it is not an ordinary file.")
        yield
        after = path.stat()
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise Refusal("the packed file is damaged or incomplete. Export it again.") from None
    except OSError as error:
        raise Refusal(f"it cannot be read: {error.strerror or error}.") from None
    if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise Refusal("it changed while it was read. Run again when the export has finished.")


def _sheets(candidate: Candidate, request: Request) -> list[Grid]:
    from warehouse.sources.formats.workbook import read_sheet, sheet_names

    path, wanted = candidate.path, request.source.sheet
    if candidate.sheet:
        return [read_sheet(path, candidate.sheet, request)]
    sheets = sheet_names(path, request)
    if wanted:
        chosen = [sheet for sheet in sheets if sheet_matches(sheet, wanted)]
        if not chosen:
            names = listed([quoted(sheet) for sheet in sheets])
            raise Refusal(
                f"it has no sheet {quoted(wanted)}, only {names}. {request.advice('sheet')}"
            )
        return [read_sheet(path, sheet, request) for sheet in chosen]

    table = request.table.name
    named = [sheet for sheet in sheets if TABLE_OF_NAME.get(plain(sheet)) == table]
    unnamed = [sheet for sheet in sheets if plain(sheet) not in TABLE_OF_NAME]
    # A history too long for one sheet goes on in "order_lines (2)".
    named += [s for s in unnamed if any(plain(s).startswith(plain(name)) for name in named)]
    grids, refusals = [], []
    for sheet in named or unnamed or sheets:
        try:
            grids.append(read_sheet(path, sheet, request))
        except NoHeader as refusal:
            refusals.append(refusal)
    if len(grids) > 1:
        names = listed([quoted(grid.reading["sheet"]) for grid in grids])
        advice = request.advice("sheet", 'one of them, or to a pattern such as "*" for several,')
        raise Refusal(f"sheets {names} could each be {table}. {advice}")
    if not grids:
        raise max(
            refusals, key=lambda refusal: refusal.found, default=NoHeader("it has no sheets.")
        )
    return grids
