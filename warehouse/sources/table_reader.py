"""Reads the sources of one table, and keeps the account of each."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import polars as pl

from warehouse.errors import InputError
from warehouse.files import sha256_of
from warehouse.sources.discovery import Candidate, Discovery, check_file_size
from warehouse.sources.export import (
    FROM_TRYTON,
    SourceFile,
    fates_as_text,
    fates_in,
    fingerprint_of,
)
from warehouse.sources.formats.files import holding_still, open_grids
from warehouse.sources.formats.query import run_query
from warehouse.sources.layout.data_rows import collect
from warehouse.sources.layout.grid import Grid
from warehouse.sources.layout.header import overlooked
from warehouse.sources.layout.periods import period_columns
from warehouse.sources.ledger.sharing import beside_orders, for_receipts
from warehouse.sources.request import (
    NoHeader,
    Question,
    Refusal,
    Request,
    listed,
    quoted,
    rows_named,
)
from warehouse.sources.settings import LEDGER_TABLES, TableSource
from warehouse.sources.values.convert import Conversion
from warehouse.sources.vocabulary import plain

Skip = Callable[[str, str, str], bool]
Query = Callable[[Request], AbstractContextManager[Grid]]

_ORDER_DATES = {"ordered_on", "promised_on"}
_NEEDED_FOR_A_PLAN = ("parts", "locations", "order_lines")


@dataclass
class TableReader:
    """Reads the sources of one table."""

    request: Request
    skip: Skip | None = None
    names_in: Callable[[str], Sequence[str]] = lambda table: ()
    before_reading: Callable[[], object] = lambda: None
    tryton: Query | None = None
    files: list[SourceFile] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    saw_empty: bool = False
    went_by_locations: bool = False
    digests: dict[Path, str] = field(default_factory=dict)
    offered: list[tuple[Candidate, SourceFile, str]] = field(default_factory=list)
    ledger_source: TableSource = field(default_factory=TableSource)

    def __post_init__(self) -> None:
        self.request = replace(self.request, listed=self._listed)

    def _listed(self, table: str) -> Sequence[str]:
        self.went_by_locations |= table == "locations"
        return self.names_in(table)

    def read(self, discovery: Discovery) -> None:
        table = self.request.table.name
        if table in discovery.problems:
            self.problems.append(discovery.problems[table])
        elif self.request.source.query:
            self.read_query(run_query, f"{table} query")
        else:
            self.read_files(discovery.found.get(table, []))
            if self.offered and not (self.files or self.problems):
                self._read_offered_ledgers()
            if self.tryton and not (self.files or self.problems or self.request.source.file):
                self.read_query(self.tryton, table + FROM_TRYTON)
            if table in discovery.derived and not (self.files or self.problems):
                self.read_files([discovery.derived[table]])

    def share_ledger(self, lines: "TableReader", discovery: Discovery) -> None:
        """Read the order lines' ledger by their settings, if it is this table's source too.

        It is so unasked if the table has no source, and the receipts have an order's dates.
        """
        table, source = self.request.table.name, self.request.source
        ledgers, own = (discovery.found.get(name, []) for name in ("order_lines", table))
        shared = for_receipts(source, lines.request.source)
        if {(c.path, c.sheet) for c in own} & {(c.path, c.sheet) for c in ledgers} or (
            source.query and source.query == lines.request.source.query
        ):
            self.request = replace(self.request, source=shared)
        elif not (source.file or source.query):
            self.offered = [
                (candidate, file, lines.digests[candidate.path])
                for candidate in ledgers
                for file in lines.files
                if file.name == candidate.name
            ]
            self.ledger_source = shared

    def add_receipts(self, lines: "TableReader", discovery: Discovery) -> None:
        """Read the receipts of this table's orders from the order lines' ledger."""
        source = beside_orders(self.request.source, lines.request.source)
        ledger = TableReader(
            replace(self.request, source=source), self.skip, self.names_in, self.before_reading
        )
        if source.query:
            ledger.read_query(run_query, "order_lines query")
        elif not lines.problems:
            read = {file.name for file in self.files}
            ledgers = discovery.found.get("order_lines", [])
            ledger.read_files([candidate for candidate in ledgers if candidate.name not in read])
        self.files += ledger.files
        self.problems += ledger.problems

    def _read_offered_ledgers(self) -> None:
        unasked = TableReader(
            replace(self.request, source=self.ledger_source), self.skip, self.names_in
        )
        for candidate, lines, digest in self.offered:
            if not lines.skipped and "receipt" in fates_in(lines.reading):
                unasked.read_files([candidate])
            elif lines.skipped and (
                file := unasked._unchanged(lines.name, digest + (candidate.sheet or ""))
            ):
                unasked.files.append(file)
        self.files += [
            file for file in unasked.files if file.skipped or _ORDER_DATES & {*file.columns}
        ]

    def read_files(self, candidates: list[Candidate]) -> None:
        self._read_rivals([candidate for candidate in candidates if not candidate.reserve])
        reserves = [candidate for candidate in candidates if candidate.reserve]
        if self.files or self.problems:
            table = self.request.table.name
            self.notes += [f"{c.name} was not read: another file holds {table}." for c in reserves]
            return
        self._read_rivals(reserves)

    def _read_rivals(self, candidates: list[Candidate]) -> None:
        groups: dict[str, None] = {}
        for candidate in candidates:
            before = len(self.files)
            try:
                with holding_still(candidate.path):
                    self._read_file(candidate)
            except* Refusal as group:
                del self.files[before:]
                if not (group.subgroup(NoHeader) and self._read_as_receipts(candidate)):
                    for refusal in group.exceptions:
                        self.report(refusal, candidate.name, candidate)
            if len(self.files) > before:
                groups[candidate.group] = None
        if len(groups) > 1:
            table = self.request.table.name
            self.files.clear()
            self.problems.append(
                f"{' and '.join(groups)} each hold {table}. Remove one, or move them into a folder "
                f"called {table} if they belong together. Or choose: {self.request.advice('file')}"
            )

    def _read_as_receipts(self, candidate: Candidate) -> bool:
        """A list of receipts beside their orders lacks their columns. A posting date will do."""
        table, source = self.request.table, self.request.source
        if table.name != "replenishments" or not isinstance(source.file, list):
            return False
        unmapped = replace(
            self.request,
            table=replace(table, one_of=(("received_on", "posted_on"),)),
            source=source.model_copy(update={"columns": {}, "file": None}),
        )
        reader = TableReader(unmapped, self.skip, self.names_in)
        reader.read_files([candidate])
        for file in reader.files:
            telling = {"order_id", "received_on", *_ORDER_DATES} & {*file.columns}
            if not file.skipped and telling != {"order_id", "received_on"}:
                return False
        self.files += reader.files
        return bool(reader.files)

    def read_query(self, run: Query, name: str) -> None:
        try:
            with run(self.request) as grid:
                file = self._convert(grid, name, content="")
        except* InputError as group:
            file = None
            for error in group.exceptions:
                self.report(error, name)
        if file:
            # Only the result can tell whether a query gives the same as last time.
            digest = hashlib.sha256()
            for rows in chain(file.rows.iter_slices(), file.faults.iter_slices()):
                digest.update(rows.write_csv().encode())
            fingerprint = self._fingerprint(digest.hexdigest())
            file = replace(file, fingerprint=fingerprint)
            if not (skipped := self._skipped(name, fingerprint)):
                self.before_reading()
            self.files.append(skipped or file)

    def report(self, error: Exception, name: str, candidate: Candidate | None = None) -> None:
        message = error.about(name) if isinstance(error, Refusal) else f"{name}: {error}"
        if not candidate or candidate.certain or not isinstance(error, NoHeader):
            self.problems.append(message)
        elif error.found < 2:
            self.notes.append(f"{name} was not read: it has other columns than the table.")
        elif candidate.reserve and self.request.table.name not in _NEEDED_FOR_A_PLAN:
            self.notes.append(f"{name} was not read: {error}")
        else:
            self.problems.append(message)
        if isinstance(error, Refusal) and message in self.problems:
            self.questions += [replace(question, source=name) for question in error.questions]

    def _read_file(self, candidate: Candidate) -> None:
        check_file_size(candidate.path, self.request)
        digest = self.digests[candidate.path] = sha256_of(candidate.path)
        content = digest + (candidate.sheet or "")
        if skipped := self._unchanged(candidate.name, content):
            self.files.append(skipped)
            return
        self.before_reading()
        grids = open_grids(candidate, self.request)
        for grid in grids:
            if len(grids) == 1:
                file = self._convert(grid, candidate.name, content)
            else:
                sheet = grid.reading["sheet"]
                name, own = f"{candidate.name} [{sheet}]", digest + sheet
                file = self._unchanged(name, own) or self._convert(grid, name, own)
            if file:
                self.files.append(file)

    def _fingerprint(self, content: str, by_locations: bool = False) -> str:
        """A source that was read with the help of `locations` is read again when they change."""
        settings = self.request.source.model_dump_json(exclude_defaults=True, exclude={"url_env"})
        settings += self.request.conventions.bearing_on(self.request.table)
        return fingerprint_of(
            content, settings + (str(self.names_in("locations")) if by_locations else "")
        )

    def _unchanged(self, name: str, content: str) -> SourceFile | None:
        file = self._skipped(name, self._fingerprint(content))
        if not file and self.skip and self.request.table.name in (*LEDGER_TABLES, "stock"):
            return self._skipped(name, self._fingerprint(content, by_locations=True))
        return file

    def _skipped(self, name: str, fingerprint: str) -> SourceFile | None:
        table = self.request.table
        if not (self.skip and self.skip(table.name, name, fingerprint)):
            return None
        rows = pl.DataFrame(schema={**table.schema, "row": pl.Int64})
        return SourceFile(table.name, name, fingerprint, {}, (), rows, skipped=True)

    def _convert(self, grid: Grid, name: str, content: str) -> SourceFile | None:
        self.went_by_locations = False
        request, header = self.request, grid.header
        body = collect(grid, request)
        if body.cells.is_empty() and body.flaws.is_empty():
            self.notes.append(f"{name} has a header and no rows.")
            self.saw_empty = True
            return None
        conversion = Conversion(grid, body, request)
        rows, faults = conversion.run()
        fates = conversion.fates | {kind: len(found) for kind, found in body.left_out.items()}
        reading = grid.reading | _layout(grid, body.left_out) | conversion.reading
        reading["rows"] = fates_as_text(fates | {"broken": body.flaws.height})
        fingerprint = self._fingerprint(content, self.went_by_locations)
        found = {*header.positions, *request.source.defaults}
        found |= {*request.table.required} if period_columns(list(found)) else set()
        found |= {"order_quantity"} if "maximum" in found and "reorder_point" in found else set()
        columns = tuple(column for column in request.table.schema if column in found)
        notes = (*overlooked(header, request), *body.notes, *conversion.notes)
        table, unread = request.table.name, body.sampler.sample()
        return SourceFile(
            table, name, fingerprint, reading, columns, rows, faults, notes, unread=unread
        )


def _layout(grid: Grid, left_out: dict[str, list[int]]) -> dict[str, str]:
    """Where the table was in the file, as far as that is worth saying."""
    header = grid.header
    renamed = [
        f"{quoted(header.label(column))} as {column}"
        for column in header.positions
        if plain(header.label(column)) != plain(column) and ":" not in column
    ]
    unread = [
        quoted(cell) for at, cell in enumerate(header.cells) if cell and at not in header.used
    ]
    layout = {
        "header": f"row {header.index + 1}" if header.index else "",
        "units": f"row {header.end}" if header.height > 1 else "",
        "columns": ", ".join(renamed),
        "columns not read": listed(unread),
        "left out": "; ".join(f"{rows_named(rows)} ({kind})" for kind, rows in left_out.items()),
    }
    return {key: text for key, text in layout.items() if text}
