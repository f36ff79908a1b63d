"""A first look at every file and sheet in a folder, before it is known which table it holds."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import polars as pl

from quality.findings import counted
from warehouse.sources.discovery import Candidate, Discovery, check_file_size
from warehouse.sources.formats.files import holding_still, open_grids
from warehouse.sources.formats.workbook import sheet_names
from warehouse.sources.layout.grid import Grid
from warehouse.sources.layout.names import Names
from warehouse.sources.layout.periods import period_columns
from warehouse.sources.request import NoHeader, Refusal, Request, listed, quoted
from warehouse.sources.settings import Dialect, SourceSettings, TableSource
from warehouse.sources.values.dates import ORDERS, dates_in
from warehouse.tables import TABLES

# All chosen by judgement. MOSTLY leaves room for totals, repeated headers and slips.
SAMPLE_ROWS, _SAMPLE_VALUES, MOSTLY = 200_000, 200, 0.9
_ENOUGH_HEADERS = 3

_NUMBER = r"^[^\w]{0,2}\s?\d[\d.,' ]*\s?[^\w]{0,2}$"
# The last of these shares no header with an ERP's tables, and so finds the first full row.
_TRIED = ("order_lines", "parts", "locations", "replenishments", "stock", "contracts")


@dataclass(frozen=True, eq=False)
class Field:
    """A column of a sheet. `header` is what the settings call it, and `text` has blanks as null."""

    header: str
    text: pl.Series

    @cached_property
    def values(self) -> pl.Series:
        return self.text.drop_nulls().unique(maintain_order=True)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(self.values.str.to_lowercase())

    @cached_property
    def is_number(self) -> bool:
        return self.share(_NUMBER) >= MOSTLY and not self.is_date

    @cached_property
    def is_date(self) -> bool:
        """Five digits are a date to Excel, but more often a part or an order."""
        texts = self.values.head(_SAMPLE_VALUES)
        dates = [t for t in texts if not re.fullmatch(r"[\d]{5}([.,]\d+)?", t) and _is_date(t)]
        return len(dates) >= max(MOSTLY * len(texts) - 1, len(texts) / 2, 1)

    @cached_property
    def is_key(self) -> bool:
        return len(self.values) >= MOSTLY * len(self.text)

    @cached_property
    def days(self) -> pl.Series:
        """The dates, in the order of day, month and year that fits most of them."""
        text = self.text.str.replace(r"[ T]\d{1,2}:\d\d.*$", "")
        distinct = text.drop_nulls().unique()
        readings = [dates_in(value) for value in distinct]
        order = max(ORDERS, key=lambda order: sum(bool(dates[order]) for dates in readings))
        days = pl.Series([dates[order] for dates in readings], dtype=pl.Date)
        return text.replace_strict(distinct, days, default=None, return_dtype=pl.Date)

    @cached_property
    def negative(self) -> pl.Series:
        return self.text.str.contains(r"^[^\d]*[-−–(].*[1-9]|[1-9].*-$").fill_null(False)

    def share(self, pattern: str) -> float:
        """Of the cells that are not blank."""
        return int(self.text.str.contains(pattern).sum()) / max(self.text.count(), 1)

    def shown(self, most: int = 4) -> str:
        examples = ", ".join(quoted(value, 24) for value in self.values.head(most))
        return f"{quoted(self.header)}: {examples}{', ...' if len(self.values) > most else ''}"


@dataclass(frozen=True, eq=False)
class Sheet:
    """A file or one sheet of it, with its first `SAMPLE_ROWS` rows or a few more."""

    candidate: Candidate
    headers: tuple[str, ...]
    fields: tuple[Field, ...]
    sources: SourceSettings

    @property
    def name(self) -> str:
        return self.candidate.name

    @property
    def rows(self) -> int:
        return len(self.fields[0].text)

    @cached_property
    def dates(self) -> list[Field]:
        named = self.known("order_lines").get("date")
        return [field for field in self.fields if field.is_date or (field is named and field.names)]

    @cached_property
    def period(self) -> tuple[date, date] | None:
        days = self.dates[0].days.drop_nulls().sort() if self.dates else pl.Series()
        return (days[0], days[-1]) if len(days) else None

    @cached_property
    def is_wide(self) -> bool:
        return bool(period_columns(list(self.known("order_lines"))))

    def known(self, table: str, source: TableSource | None = None) -> dict[str, Field]:
        """The fields that the reader would take for the columns of `table`, by their headers."""
        request = Request(TABLES[table], source or TableSource(), self.sources.limits)
        positions = Names(request).match(self.headers)[0]
        return {column: self.fields[found[0]] for column, found in positions.items()}

    def field(self, header: str) -> Field | None:
        return next((field for field in self.fields if field.header == header), None)

    def shown(self) -> str:
        rows = (
            f"over {SAMPLE_ROWS:,} rows" if self.rows > SAMPLE_ROWS else counted(self.rows, "row")
        )
        period = " from {} to {}".format(*self.period) if self.period else ""
        return f"{self.name}: {rows}{period}, with {listed([h for h in self.headers if h], 6)}"


def survey(
    exports: Path, sources: SourceSettings, passed_over: Collection[Path] = ()
) -> tuple[list[Sheet], dict[Path, str]]:
    """Every sheet with rows in a folder and its subfolders, and why others cannot be read."""
    folder, found = exports.parent if exports.is_file() else exports, Discovery()
    found.add_files("", exports, folder, "", certain=False)
    sheets: list[Sheet] = []
    unreadable = {}
    for file in found.found.get("", []):
        if any(place in (file.path, *file.path.parents) for place in passed_over):
            continue
        try:
            with holding_still(file.path):
                sheets += _sheets_of(file, sources)
        except Refusal as refusal:
            unreadable[file.path] = refusal.about(file.name).replace(f".{_TRIED[0]}.", ".")
    return sheets, unreadable


def _sheets_of(file: Candidate, sources: SourceSettings) -> Iterator[Sheet]:
    request = _lenient(_TRIED[0], sources)
    check_file_size(file.path, request)
    with file.path.open("rb") as opened:
        is_workbook = opened.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
    names: Sequence[str | None] = sheet_names(file.path, request) if is_workbook else [None]
    for name in names:
        label = f"{file.name} [{name}]" if len(names) > 1 else file.name
        candidate = replace(file, name=label, sheet=name)
        try:
            grid = _best_grid(candidate, sources)
        except NoHeader:
            continue
        if (fields := _fields(grid)) and len(fields[0].text):
            yield Sheet(candidate, grid.header.cells, fields, sources)


def _lenient(table: str, sources: SourceSettings, headers: Sequence[str] = ()) -> Request:
    """A request that no column is missing from. Naming `headers` in a filter has them read."""
    columns = tuple(replace(column, required=False) for column in TABLES[table].columns)
    dialect = sources.model_dump(include=set(Dialect.model_fields))
    source = TableSource(**dialect, drop={header: [] for header in headers if header})
    return Request(replace(TABLES[table], columns=columns, one_of=()), source, sources.limits)


def _best_grid(candidate: Candidate, sources: SourceSettings) -> Grid:
    """The grid under the header that names the most columns of one table."""
    best: tuple[float, str, Grid] | None = None
    for table in _TRIED:
        grid = open_grids(candidate, _lenient(table, sources))[0]
        positions = grid.header.positions
        # A row of data can have a word such as "Issue" or "Stock" in it.
        has_data = any(re.match(_NUMBER, cell) or _is_date(cell) for cell in grid.header.cells)
        is_wide = len(period_columns(list(positions))) >= _ENOUGH_HEADERS
        is_full = sum(map(bool, grid.header.cells)) > 1
        merit = len(positions) + is_full / 2 if is_wide or not has_data else -1
        merit -= grid.header.index / 1000 + (len(positions) == 1) * min(grid.header.index, 1)
        if best is None or merit > best[0]:
            best = merit, table, grid
        if merit > _ENOUGH_HEADERS:
            break
    assert best is not None
    _, table, grid = best
    if grid.reading["format"] == "Parquet":
        return open_grids(candidate, _lenient(table, sources, grid.header.cells))[0]
    return grid


def _fields(grid: Grid) -> tuple[Field, ...]:
    headers, chunks, rows = grid.header.cells, [], 0
    names = [str(at) for at in range(len(headers))]
    for chunk in grid.chunks:
        sound = chunk.filter(pl.col("flaw").is_null()) if "flaw" in chunk else chunk
        chunks.append(sound.select(name for name in names if name in sound))
        if (rows := rows + sound.height) >= SAMPLE_ROWS:
            break
    cells = pl.concat(
        [pl.DataFrame(schema=dict.fromkeys(names, pl.String)), *chunks], how="diagonal"
    )
    cells = cells.select(pl.all().str.strip_chars().replace("", None))
    filled = pl.sum_horizontal(pl.all().is_not_null() & ~pl.all().str.contains("^-+$"))
    repeats = pl.all_horizontal(
        pl.col(name).fill_null("") == header for name, header in zip(names, headers, strict=True)
    )
    cells = cells.filter(filled > 0, ~repeats)
    return tuple(
        Field(
            f"{header}#{headers[: at + 1].count(header)}"
            if header and headers.count(header) > 1
            else header,
            cells[str(at)],
        )
        for at, header in enumerate(headers)
    )


def _is_date(text: str) -> bool:
    return len(text) >= 6 and any(dates_in(text).values())
