"""Finds which files and sheets in an exports folder hold which table."""

import difflib
import re
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path

from warehouse.sources.request import MB, Refusal, Request, listed, quoted
from warehouse.sources.vocabulary import TABLE_OF_ERP_NAME, TABLE_OF_NAME, plain

TEXT = (".csv", ".tsv", ".tab", ".txt", ".psv", ".dat")
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PARQUET = (".parquet", ".pq")

DERIVED = "derived"
"""The folder in a workspace with the tables that `volplan connect` made."""

_FORMATS = "volplan reads text tables (also gzipped), workbooks and Parquet."
_PROSE = ("readme", "leesmij", "notes")
# volplan's own output, should it be written next to the exports.
_PLAN_FILES = (
    "actions.csv",
    "achieved.csv",
    "plan.xlsx",
    "reorder_points.csv",
    "quarantine.csv",
    "report.html",
    "summary.json",
)


@dataclass(frozen=True)
class Candidate:
    """A file, or one sheet of it. Files of one `group` together make up a table.

    One that is not `certain` has only a common name for the table, and may be something else.
    A `reserve` is read only if the table's other candidates have no rows.
    """

    path: Path
    name: str
    group: str
    sheet: str | None = None
    certain: bool = True
    reserve: bool = False


@dataclass
class Discovery:
    found: dict[str, list[Candidate]] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    derived: dict[str, Candidate] = field(default_factory=dict)

    def add(self, table: str, candidate: Candidate) -> None:
        self.found.setdefault(table, []).append(candidate)

    def hold_in_reserve(self, table: str, group: str) -> None:
        found = self.found.get(table, [])
        found[:] = [replace(c, reserve=True) if c.group == group else c for c in found]

    def add_files(self, table: str, path: Path, folder: Path, group: str, certain: bool) -> None:
        """Add a file, or the files in a folder and its subfolders."""
        if not path.is_dir():
            self.add(table, Candidate(path, _name(path, folder), group, certain=certain))
            return
        for entry in _entries(path):
            is_table = _is_table_file(entry) and plain(_stem(entry)) not in _PROSE
            if (not entry.is_symlink()) if entry.is_dir() else is_table:
                self.add_files(table, entry, folder, group, certain)
            else:
                self.notes.append(f"{_name(entry, folder)} was not read: {_FORMATS}")


def discover(exports: Path, requests: dict[str, Request], derived: Path | None = None) -> Discovery:
    """The candidates for every table. `exports` is a folder, or a single workbook.

    A table in the folder `derived` stands in for one that the export lacks.
    """
    folder = exports.parent if exports.is_file() else exports
    entries = [exports] if exports.is_file() else _entries(exports)
    discovery = Discovery()
    for name, request in requests.items():
        label, file = f"{DERIVED}/{name}.csv", request.source.file
        if derived and (path := derived / f"{name}.csv").is_file():
            discovery.derived[name] = Candidate(path, label, label)
        if file and not (file == label and name in discovery.derived):
            for pattern in [file] if isinstance(file, str) else file:
                _add_configured(discovery, folder, name, pattern, request)
    claims = {table: [c.path for c in found] for table, found in discovery.found.items()}
    open_tables = {t for t, r in requests.items() if not (r.source.file or r.source.query)}

    workbooks = []
    for entry in entries:
        holds = {t for t, paths in claims.items() if any(entry in (p, *p.parents) for p in paths)}
        # A ledger that is named after order_lines stays theirs when it is set for its receipts.
        if holds and not (holds == {"replenishments"} and table_named(entry) == "order_lines"):
            continue
        table = table_named(entry)
        if entry.suffix.lower() in WORKBOOKS and _has_sheets_for_tables(entry, requests):
            table = None
        if table and table in open_tables and (entry.is_dir() or _is_table_file(entry)):
            certain = plain(_stem(entry)) == plain(table)
            discovery.add_files(table, entry, folder, entry.name, certain)
            if plain(_stem(entry)) in TABLE_OF_ERP_NAME:
                discovery.hold_in_reserve(table, entry.name)
            if entry.suffix.lower() in WORKBOOKS:
                workbooks.append((entry, table))
        elif table is None and entry.suffix.lower() in WORKBOOKS:
            workbooks.append((entry, ""))
        else:
            discovery.notes.append(_passed_over(entry, table, open_tables))
    with_own_file = {t for t, found in discovery.found.items() if not all(c.reserve for c in found)}
    for path, own in workbooks:
        # Further sheets in parts.xlsx stand in only for tables that have no file.
        tables = open_tables - with_own_file if own else open_tables
        _add_sheets(discovery, path, own, tables, requests)
    return discovery


def table_named(path: Path) -> str | None:
    return _table_called(_stem(path))


def _table_called(name: str) -> str | None:
    return TABLE_OF_NAME.get(plain(name)) or TABLE_OF_ERP_NAME.get(plain(name))


def _has_sheets_for_tables(path: Path, requests: dict[str, Request]) -> bool:
    """Whether a workbook with a name such as Lager.xlsx is rather a set of tables."""
    from warehouse.sources.formats.workbook import sheet_names

    if plain(_stem(path)) not in TABLE_OF_ERP_NAME:
        return False
    request = next(iter(requests.values()))
    try:
        check_file_size(path, request)
        sheets = sheet_names(path, request)
    except (Refusal, OSError):
        return False
    wanted = [r.source.sheet for r in requests.values() if r.source.sheet and not r.source.file]
    return any(_table_called(s) or any(sheet_matches(s, w) for w in wanted) for s in sheets)


def check_file_size(path: Path, request: Request) -> None:
    if (size := path.stat().st_size) > request.limits.file_mb * MB:
        raise request.past_limit("file_mb", f"it is {size / MB:,.1f} MB")


def _add_configured(
    discovery: Discovery, folder: Path, table: str, pattern: str, request: Request
) -> None:
    group = str(request.source.file)
    before, books = len(discovery.found.get(table, [])), re.fullmatch(r"(.+?) \[(.+)\]", pattern)
    if books and not (folder / pattern).exists():
        from warehouse.sources.formats.workbook import sheet_names

        for path in _matching(folder, books[1]):
            try:
                check_file_size(path, request)
                sheets = sheet_names(path, request)
            except Refusal as refusal:
                discovery.problems[table] = refusal.about(_name(path, folder))
                return
            for sheet in (sheet for sheet in sheets if sheet_matches(sheet, books[2])):
                name = f"{_name(path, folder)} [{sheet}]"
                discovery.add(table, Candidate(path, name, group, sheet))
    else:
        for match in _matching(folder, pattern):
            discovery.add_files(table, match, folder, group, certain=True)
    if len(discovery.found.get(table, [])) == before:
        discovery.problems[table] = (
            f"No file in {folder} matches {quoted(pattern, 200)}, which sources.{table}.file names."
        )
    else:
        discovery.found[table] = list(dict.fromkeys(discovery.found[table]))


def _matching(folder: Path, pattern: str) -> list[Path]:
    """Patterns are matched without regard to case, as on Windows."""
    if (folder / pattern).exists():
        return [folder / pattern]
    parent, wanted = (folder / pattern).parent, Path(pattern).name.lower()
    entries = _entries(parent) if parent.is_dir() else []
    return [entry for entry in entries if fnmatch(entry.name.lower(), wanted)]


def _add_sheets(
    discovery: Discovery, path: Path, own: str, tables: set[str], requests: dict[str, Request]
) -> None:
    from warehouse.sources.formats.workbook import sheet_names

    name = _name(path, path.parent)
    request = next(iter(requests.values()))
    try:
        check_file_size(path, request)
        sheets = sheet_names(path, request)
    except (Refusal, OSError) as error:
        if not own:
            discovery.notes.append(f"{name} was not read: {error}")
        return
    used = False
    for table in sorted(tables):
        wanted = requests[table].source.sheet
        for sheet in sheets:
            if sheet_matches(sheet, wanted) if wanted else _table_called(sheet) == table:
                only = not own and all(c.reserve for c in discovery.found.get(table, []))
                certain = bool(wanted) or (only and plain(sheet) == plain(table))
                label = f"{name} [{sheet}]"
                reserve = not wanted and plain(sheet) in TABLE_OF_ERP_NAME
                group = name if wanted else label
                discovery.add(table, Candidate(path, label, group, sheet, certain, reserve))
                used = True
    if not used and not own:
        shown = listed([quoted(sheet) for sheet in sheets])
        discovery.notes.append(f"{name} was not read: no sheet ({shown}) is named after a table.")


def sheet_matches(sheet: str, pattern: str) -> bool:
    return sheet.lower() == pattern.lower() or fnmatch(sheet.lower(), pattern.lower())


def _passed_over(entry: Path, table: str | None, open_tables: set[str]) -> str:
    start = f"{_name(entry, entry.parent)} was not read"
    if table and table not in open_tables:
        return f"{start}: sources.{table} names another source."
    if table:
        return f"{start}: {_FORMATS}"
    stem = plain(_stem(entry))
    near = [name for name in TABLE_OF_NAME if len(name) > 4 and name in stem]
    near += difflib.get_close_matches(stem, TABLE_OF_NAME, n=1, cutoff=0.8)
    if not near:
        return f"{start}: it is not named after a table."
    table = TABLE_OF_NAME[max(near, key=len)]
    return f"{start}. If it holds {table}, rename it or set sources.{table}.file in volplan.toml."


def _entries(folder: Path) -> list[Path]:
    """What a user sees in a folder: no hidden files, and none of Excel's locks."""
    return sorted(
        entry
        for entry in folder.iterdir()
        if not entry.name.startswith((".", "~$"))
        and entry.name.lower() not in ("thumbs.db", "desktop.ini", "volplan.toml", *_PLAN_FILES)
    )


def _is_table_file(path: Path) -> bool:
    name = path.name.lower()
    return name.endswith((*TEXT, *WORKBOOKS, *PARQUET, ".gz"))


def _stem(path: Path) -> str:
    """The name without its extensions, of which Windows may hide one: parts.csv.csv."""
    stem = path.name if path.is_dir() and path.suffix not in PARQUET else path.stem
    while (suffix := Path(stem).suffix.lower()) in (*TEXT, *WORKBOOKS, *PARQUET):
        stem = stem[: -len(suffix)]
    return stem


def _name(path: Path, folder: Path) -> str:
    name = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
    return name.encode(errors="surrogateescape").decode(errors="replace")
