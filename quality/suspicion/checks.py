"""Runs every suspicion over an export, at a cost that does not grow with its size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from quality.findings import Finding
from quality.settings import QualitySettings
from quality.suspicion import copies, history, measures, mix_ups, movements, receipts, splits
from quality.suspicion.asking import Doubt, as_finding
from quality.suspicion.evidence import Unread, unread_columns
from quality.suspicion.order_dates import order_dates
from warehouse.snapshot import Snapshot
from warehouse.sources import SourceFile, SourceSettings
from warehouse.store.contents import FileRecord

_LATEST_LINES = 150_000  # chosen by judgement


@dataclass(frozen=True)
class Reading:
    """How the export was read, and whether the plan will go by measured lead times."""

    sources: SourceSettings = field(default_factory=SourceSettings)
    measured: bool = True


def suspect(
    files: Sequence[SourceFile],
    records: Sequence[FileRecord],
    snapshot: Snapshot,
    settings: QualitySettings,
    reading: Reading,
    is_whole: bool,
) -> list[Finding]:
    """What looks wrong in the unread columns of new `files`, and in a history that `is_whole`.

    A file that stops the run is not stored, and so is looked at again. A warning on a file is
    added to its entry in `records`, and stands for as long as the file is skipped as unchanged.
    """
    lines = snapshot.order_lines.tail(_LATEST_LINES)
    lines = lines.select("date", "part", "location", "quantity")
    counts = lines.group_by("part").agg(lines=pl.len())
    unread = list(unread_columns(files))
    in_force = {
        "sources": reading.sources.model_dump(exclude_defaults=True),
        "quality": {"suspicions": settings.suspicions},
    }
    in_columns = []
    for column in unread:
        doubts = [d for d in _in_column(column, snapshot, counts, reading) if d]
        if any(map(column.is_answered, doubts)):
            continue
        if doubt := next((d for d in doubts if d.stops), doubts[0] if doubts else None):
            in_columns.append((column, doubt))
    stops = [doubt for _, doubt in in_columns if doubt.stops]
    findings = [as_finding(doubt, in_force) for doubt in stops]
    for column, doubt in in_columns:
        if not doubt.stops:
            findings.append(finding := as_finding(doubt, in_force))
            said = {"check": doubt.check, "message": finding.message, "examples": finding.examples}
            for record in records:
                if (record.table, record.name) == (column.table, column.files[-1]):
                    record.warnings.append(said)
    # The history is wrong for as long as a question about its columns is open.
    if stops or not is_whole or lines.is_empty():
        return findings
    actions = {str(check): action for check, action in settings.suspicions.items()}
    of_lines = [column for column in unread if column.table == "order_lines"]
    for doubt in filter(None, _in_history(snapshot, lines, counts, files, of_lines, reading)):
        action = actions.get(doubt.check)
        if action != "ignore":
            findings.append(as_finding(replace(doubt, sure=False) if action else doubt, in_force))
            if findings[-1].severity == "stop":
                break
    return findings


def _in_column(
    column: Unread, snapshot: Snapshot, counts: pl.DataFrame, reading: Reading
) -> Iterator[Doubt | None]:
    """The most telling evidence comes first."""
    stock_units = snapshot.parts.select("part", own="unit")
    if column.table == "parts":
        yield measures.currencies(column, counts)
        yield measures.time_units(column, counts)
        yield measures.price_units(column, counts)
    elif column.table == "stock":
        yield measures.units(column, stock_units)
        yield measures.unusable_stock(column)
        yield mix_ups.companies(column)
    elif column.table == "replenishments":
        yield movements.cancelled_rows(column)
        yield order_dates(column, snapshot.parts, reading.measured)
        yield splits.internal_orders(column, reading.measured)
        yield measures.units(column, stock_units)
    else:
        yield movements.cancelled_rows(column)
        yield movements.movement_types(column)
        if not column.numbered:
            yield movements.other_ends(column, snapshot.locations)
            yield measures.units(column, stock_units)
            yield measures.factors(column)
        if not measures.names_units(column):
            yield splits.split_sizes(column)
        yield splits.directions(column)
        yield splits.split_signs(column)
        yield mix_ups.companies(column)


def _in_history(
    snapshot: Snapshot,
    lines: pl.DataFrame,
    counts: pl.DataFrame,
    files: Sequence[SourceFile],
    unread: Sequence[Unread],
    reading: Reading,
) -> Iterator[Doubt | None]:
    parts, orders = snapshot.parts, snapshot.replenishments
    yield mix_ups.price_and_lead_time(parts)
    yield history.values_as_quantities(lines, parts)
    yield history.running_totals(lines)
    yield history.returns(lines, parts, unread, reading.sources.order_lines)
    yield copies.subtotals(lines)
    yield history.stock_counts(snapshot.order_lines, counts.height, files)
    yield copies.doubled_lines(lines, unread)
    yield copies.twin_locations(lines, snapshot.locations)
    yield history.two_units(lines)
    yield receipts.lead_time_unit(parts, orders, counts, reading.measured)
    yield receipts.units_received(lines, orders)
