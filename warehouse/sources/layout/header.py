"""Finds the header among a file's first rows, and which of its cells names which column."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from warehouse.sources.request import NoHeader, Request, listed, quoted
from warehouse.sources.vocabulary import COUNT_UNITS, CURRENCIES, HEADERS, TIME_UNITS, plain
from warehouse.tables import Column

HEAD_ROWS = 100

# Columns that are read along with a table because they change what its own columns mean.
_COMPANIONS = {
    "order_lines": ("movement",),
    "parts": ("price_per", "lead_time_unit"),
    "locations": ("lead_time_unit",),
}
_DATE_FORMAT = re.compile(r"(d{1,2}|m{1,3}|[yj]{2,4}){3}")
_NO_DIGITS = re.compile(r"\D{1,12}")
_BRACKETED = re.compile(r"[(\[]\D*[)\]]")


@dataclass(frozen=True)
class Header:
    """`positions` has, for each column found, every cell that names it equally well."""

    index: int
    cells: tuple[str, ...]
    positions: dict[str, tuple[int, ...]]
    units: dict[str, str]
    height: int = 1

    @property
    def end(self) -> int:
        """Index of the first row below the header."""
        return self.index + self.height

    @property
    def used(self) -> set[int]:
        return {position for positions in self.positions.values() for position in positions}

    def label(self, column: str) -> str:
        """The column as the user calls it."""
        if column not in self.positions:
            return column
        return quoted(self.cells[self.positions[column][0]])[1:-1]


def best_row(rows: Sequence[Sequence[str]], request: Request) -> tuple[int, int]:
    """The most columns that any of the first rows names, and the index of the first such row."""
    names = _Names(request)
    scores = [len(names.match(row[: request.limits.columns])[0]) for row in rows[:HEAD_ROWS]]
    if not any(scores):
        filled = [sum(bool(cell.strip()) for cell in row) for row in rows[:HEAD_ROWS]]
        return 0, filled.index(max(filled)) if filled else 0
    return max(scores), scores.index(max(scores))


def find_header(rows: Sequence[Sequence[str]], request: Request) -> Header:
    """The header among `rows`, with the units of a row of units below it."""
    if not any(cell.strip() for row in rows for cell in row):
        raise NoHeader("it is empty, without even a header. Export it again, or remove it.")
    index = best_row(rows, request)[1]
    cells = tuple(" ".join(cell.split()) for cell in rows[index])
    request.check_width(len(cells))
    positions, units = _Names(request).match(cells)
    _require_columns(cells, positions, request, index + 1)
    below = rows[index + 1] if index + 1 < len(rows) else ()
    if not _is_row_of_units(below, positions, request):
        return Header(index, cells, positions, units)
    for column in request.table.columns:
        for position in positions.get(column.name, ())[:1]:
            if position < len(below) and (unit := _unit(below[position], column)):
                units[column.name] = unit
    return Header(index, cells, positions, units, height=2)


def overlooked(header: Header, request: Request) -> list[str]:
    """Warnings for unread headers that look like a column which the file otherwise lacks."""
    unread = [cell for at, cell in enumerate(header.cells) if at not in header.used]
    notes = []
    for column in request.table.columns:
        if column.name in header.positions or column.name in request.source.columns:
            continue
        if near := _nearest(column.name, unread, cutoff=0.85):
            advice = request.advice(f"columns.{column.name}", quoted(near))
            notes.append(f"Column {quoted(near)} is not read. Is it {column.name}? {advice}")
    return notes


def setting_of(column: str) -> str:
    """The key, within a table's settings, that says which header is `column`."""
    companions = {"movement": "movement_column", "price_per": "price_per"}
    return {**companions, "lead_time_unit": "lead_time_unit"}.get(column, f"columns.{column}")


def _configured(request: Request) -> dict[str, str]:
    source = request.source
    companions = {
        "movement": source.movement_column,
        "price_per": source.price_per,
        "lead_time_unit": "" if source.lead_time_unit else None,
    }
    return source.columns | {name: cell for name, cell in companions.items() if cell is not None}


@cache
def _ranked_names(column: str) -> dict[str, int]:
    groups = [column, *HEADERS.get(column, "").split(";")]
    ranked = [(plain(name), rank) for rank, group in enumerate(groups) for name in group.split(",")]
    return {name: rank for name, rank in reversed(ranked) if name}


class _Names:
    """Matches the cells of a row to a table's columns."""

    def __init__(self, request: Request) -> None:
        self.columns = {column.name: column for column in request.table.columns}
        self.configured = _configured(request)
        self.known: dict[str, tuple[int, str]] = {}
        for column in (*self.columns, *_COMPANIONS.get(request.table.name, ())):
            if column not in self.configured:
                for name, rank in _ranked_names(column).items():
                    self.known[name] = min((rank, column), self.known.get(name, (rank, column)))

    def match(self, cells: Sequence[str]) -> tuple[dict[str, tuple[int, ...]], dict[str, str]]:
        positions = {
            column: found
            for column, wanted in self.configured.items()
            if (found := _positions_of(wanted, cells))
        }
        taken = {position for found in positions.values() for position in found}
        ranked: dict[str, dict[int, list[int]]] = {}
        for position, cell in enumerate(cells):
            if position not in taken and (meaning := self._meaning(cell)):
                rank, column = meaning
                ranked.setdefault(column, {}).setdefault(rank, []).append(position)
        positions |= {column: tuple(ranks[min(ranks)]) for column, ranks in ranked.items()}
        units = {
            name: unit
            for name, column in self.columns.items()
            if name in positions and (unit := _stated_unit(cells[positions[name][0]], column))
        }
        return positions, units

    def _meaning(self, cell: str) -> tuple[int, str] | None:
        if not cell or len(cell) > 80:
            return None
        if (name := plain(cell)) in self.known:
            return self.known[name]
        for stem, tail in _splits(cell):
            meaning = self.known.get(plain(stem))
            if meaning and meaning[1] in self.columns and _unit(tail, self.columns[meaning[1]]):
                return meaning
        return None


def _positions_of(wanted: str, cells: Sequence[str]) -> tuple[int, ...]:
    """Cells that have a configured name. `Qty#2` is the second of those called Qty."""
    if not wanted:
        return ()
    name, mark, number = wanted.rpartition("#")
    exact = tuple(at for at, cell in enumerate(cells) if cell.strip() == wanted.strip())
    if not exact and mark and number.isdecimal() and int(number) > 0:
        return _positions_of(name, cells)[int(number) - 1 : int(number)]
    key = plain(wanted)
    return exact or tuple(at for at, cell in enumerate(cells) if key and plain(cell[:200]) == key)


def _splits(cell: str) -> list[tuple[str, str]]:
    """Every way to see a header as a name followed by a unit, the longest unit first."""
    breaks = re.finditer(r"[\s_(\[,/]+|(?<=[a-z])(?=[A-Z%])", cell)
    return [(cell[: found.start()], cell[found.end() :]) for found in breaks]


def _stated_unit(cell: str, column: Column) -> str | None:
    tails = [cell, *(tail for _, tail in _splits(cell))]
    return next(filter(None, (_unit(tail, column) for tail in tails)), None)


def _unit(text: str, column: Column) -> str | None:
    """The unit that `text` names, if `column` can have it."""
    text = re.sub(r"^in[ _]", "", text.strip("()[] ").casefold())
    word = plain(text)
    if column.kind == "date":
        letters = "".join(dict.fromkeys(word.replace("j", "y")))
        is_format = letters in ("dmy", "mdy", "ymd") and _DATE_FORMAT.fullmatch(word)
        return letters if is_format else None
    if column.unit in ("days", "hours"):
        return TIME_UNITS.get(word)
    if column.unit == "share":
        return "%" if text in ("%", "pct", "percent", "procent") else None
    if column.unit == "money":
        return CURRENCIES.get(text)
    return "units" if column.kind in ("number", "integer") and word in COUNT_UNITS else None


def _is_row_of_units(
    row: Sequence[str], positions: dict[str, tuple[int, ...]], request: Request
) -> bool:
    if any("---" in cell for cell in row):
        return False
    cells = {
        column: row[position].strip(" -")
        for column in request.table.columns
        for position in positions.get(column.name, ())[:1]
        if position < len(row) and row[position].strip()
    }
    for column, cell in cells.items():
        # A unit of time that is not understood must not be passed over.
        label = _BRACKETED if column.kind == "text" else _NO_DIGITS
        is_label = column.unit not in ("days", "hours") and label.fullmatch(cell)
        if cell and not _unit(cell, column) and not is_label:
            return False
    return any(column.kind != "text" for column in cells)


def _require_columns(
    cells: Sequence[str], positions: dict[str, tuple[int, ...]], request: Request, row: int
) -> None:
    configured = {name: cell for name, cell in _configured(request).items() if cell}
    needed = [name for name in request.table.required if name not in request.source.defaults]
    if request.source.movements:
        needed.append("movement")
    missing = [name for name in dict.fromkeys([*needed, *configured]) if name not in positions]
    if not missing:
        return
    taken = {position for found in positions.values() for position in found}
    unread = [cell for at, cell in enumerate(cells) if at not in taken]
    names = [f"{n} ({quoted(configured[n])})" if n in configured else n for n in missing]
    near = _nearest(configured.get(missing[0], missing[0]), unread, cutoff=0.7)
    key = setting_of(missing[0])
    lack = "column {} is" if len(missing) == 1 else "columns {} are"
    message = (
        f"{lack.format(', '.join(names))} missing. "
        f"The header has {listed([quoted(cell) for cell in cells if cell], most=20)}. "
        f"{request.advice(key, quoted(near) if near else 'your name for it')}"
    )
    raise NoHeader(message, row, found=len(positions))


def _nearest(name: str, cells: Sequence[str], cutoff: float) -> str | None:
    by_key = {plain(cell[:80]): cell for cell in cells}
    stem = plain(name.removesuffix("_days"))
    found = difflib.get_close_matches(plain(name), by_key, n=1, cutoff=cutoff)
    found += [key for key in by_key if len(stem) > 6 and key.startswith(stem)]
    return by_key[found[0]] if found else None
