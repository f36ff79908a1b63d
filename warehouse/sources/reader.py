"""Reads every table of an export."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from warehouse.errors import InputError
from warehouse.sources.discovery import Candidate, Discovery, discover
from warehouse.sources.export import Export, SourceFile
from warehouse.sources.prices import PRICES, price_requests, read_with_prices
from warehouse.sources.request import (
    Conventions,
    Request,
)
from warehouse.sources.settings import Dialect, SourceSettings, TableSource
from warehouse.sources.table_reader import Query, Skip, TableReader
from warehouse.sources.values.currencies import ask_for_rates, currency_code
from warehouse.tables import TABLES


def read_export(
    folder: Path | None,
    settings: SourceSettings,
    skip: Skip | None = None,
    tables: Collection[str] = tuple(TABLES),
    *,
    working_days: int | None = None,
    preset: str | None = None,
    derived: Path | None = None,
    before_reading: Callable[[], object] = lambda: None,
) -> Export:
    """Read `tables` from the files in `folder` and from the queries and Tryton in `settings`.

    Whatever is wrong with the input is collected in the result's `problems`; only a database that
    cannot be reached raises, with `OutsideError`. A source is left unread if `skip(table, name,
    fingerprint)` is true. The fingerprint covers its content and its table's settings.
    `before_reading` is called for each source that is not skipped. With `working_days`, the
    number of them in a week, durations are converted to working days. `preset` names the system
    that plans are written for. The tables in the folder `derived` stand in for missing ones.
    """
    conventions = Conventions(working_days, settings.currency, settings.rates, preset)
    requests = {
        name: Request(t, settings.of(name), settings.limits, conventions)
        for name, t in TABLES.items()
    }
    if settings.prices.file:
        requests |= price_requests(requests["parts"], settings.of("prices"))
    try:
        discovery = Discovery() if folder is None else discover(folder, requests, derived)
    except OSError as error:
        problem = f"The exports folder {folder} cannot be read: {error.strerror}."
        return Export(problems=(problem,), refused=tuple(tables))

    @cache
    def names_in(table: str) -> tuple[str, ...]:
        reader = TableReader(requests[table], tryton=live.get(table))
        reader.read(discovery)
        key = TABLES[table].key[0]
        return tuple(
            sorted({name for file in reader.files for name in file.rows[key].drop_nulls()})
        )

    readers: dict[str, TableReader] = {}
    with _tryton_tables(settings) as live:
        for name in (name for name in TABLES if name in tables):
            reader = TableReader(requests[name], skip, names_in, before_reading, live.get(name))
            readers[name] = reader
            if name == "replenishments" and "order_lines" in readers:
                reader.share_ledger(readers["order_lines"], discovery)
            if name == "parts" and PRICES in requests:
                read_with_prices(reader, requests[PRICES], discovery)
            else:
                reader.read(discovery)
            if requests[name].source.ledger_order_column and name == "replenishments":
                reader.add_receipts(
                    readers.get("order_lines") or TableReader(requests["order_lines"]), discovery
                )
    _refuse_files_in_other_currencies(list(readers.values()), settings)
    return Export(
        files=tuple(file for reader in readers.values() for file in reader.files),
        problems=tuple(problem for reader in readers.values() for problem in reader.problems),
        notes=(*discovery.notes, *(note for reader in readers.values() for note in reader.notes)),
        refused=tuple(name for name, reader in readers.items() if reader.problems),
        empty=tuple(name for name, r in readers.items() if r.saw_empty and not r.files),
        questions=tuple(question for reader in readers.values() for question in reader.questions),
    )


@contextmanager
def _tryton_tables(settings: SourceSettings) -> Iterator[dict[str, Query]]:
    if not settings.tryton.url:
        yield {}
        return
    from warehouse.sources.formats.tryton import open_tryton

    with open_tryton(settings) as tryton:
        yield dict.fromkeys(tryton.tables, tryton.read)


def _refuse_files_in_other_currencies(readers: list[TableReader], settings: SourceSettings) -> None:
    """Each file may be in one currency, and yet not all in the same."""
    rated, own = {currency_code(code) for code in settings.rates}, None
    for reader in readers:
        for file in reader.files:
            for code in sorted(set(file.reading.get("currencies", "").split()) - rated):
                own = own or code
                if code != own:
                    reader.report(ask_for_rates("amounts are", [code], own), file.name)


def read_file(
    path: Path, table: str, settings: SourceSettings, fill: Mapping[str, str] | None = None
) -> SourceFile:
    """Read a file of any name as `table`. `fill` has values for absent or blank columns.

    Of the table's settings only the dialect applies, as the rest describes the regular export.
    """
    dialect = settings.of(table).model_dump(include=set(Dialect.model_fields))
    source = TableSource(**dialect, defaults=dict(fill or {}))
    reader = TableReader(Request(TABLES[table], source, settings.limits), skip=None)
    reader.read_files([Candidate(path, path.name, path.name)])
    if not reader.files:
        raise InputError("\n".join(reader.problems or reader.notes))
    return reader.files[0]
