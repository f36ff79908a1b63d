"""Judges an export against the store's content: all its problems at once, and no side effects."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from quality.export import network
from quality.export.blank_lead_times import with_blanks_measured
from quality.export.intake import Intake
from quality.export.life_cycle import added_parts, with_life_cycle
from quality.export.planned_work import gather_planned_work
from quality.export.timeline import check_timeline
from quality.findings import Finding, as_frame, counted, gravest_first
from quality.inputs import Inputs
from quality.quantities.conversion import to_stock_units, with_whole_packs
from quality.quantities.kits import explode_kits
from quality.rows.bins import add_bins
from quality.rows.deliveries import join_deliveries
from quality.rows.receipts import join_receipts
from quality.rows.rules import reference_columns
from quality.settings import QualitySettings
from quality.suspicion.checks import Reading, suspect
from warehouse.errors import InputError
from warehouse.snapshot import Snapshot
from warehouse.sources import Export
from warehouse.store.contents import Contents, FileRecord
from warehouse.store.loads import Change
from warehouse.store.settings import StoreSettings
from warehouse.tables import TABLES

PLANNING = ("parts", "locations", "order_lines")
"""The tables that a plan needs. Demand rates or failure rates can stand in for the order lines."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """What an export amounts to. `change` is None if loading it would change nothing.

    `history_rows` counts the order lines of listed parts and locations, from this export and from
    earlier ones, before deliveries are joined and kits exploded.
    """

    inputs: Inputs
    findings: list[Finding]
    files: list[FileRecord]
    change: Change | None
    history_rows: int = 0

    @property
    def stops(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "stop"]

    def raise_if_stopped(self) -> None:
        if self.stops:
            ending = "Nothing was loaded. `volplan check` shows every finding."
            # The bad rows behind a stop may be too few to be a stop themselves.
            unplanned = any(stop.check == "unplanned_part" for stop in self.stops)
            causes = [f for f in self.findings if (f.table, f.severity) == ("parts", "quarantine")]
            shown = [*self.stops, *(causes if unplanned else ())]
            raise InputError("\n".join([*map(str, shown), ending]))


def judge(
    export: Export | None,
    stored: Contents,
    as_of: date,
    settings: QualitySettings,
    storing: StoreSettings,
    needs: Collection[str] = PLANNING,
    reading: Reading | None = None,
) -> Verdict:
    """Check an export and merge it with `stored`, in memory. With no export, judge the store.

    The histories are taken out of `stored`, so that only one copy of them stays in memory.
    """
    intake = Intake(stored, settings, storing, max(date.today(), as_of))
    for table in sorted(TABLES.values(), key=lambda table: bool(reference_columns(table))):
        files = [file for file in export.files if file.table == table.name] if export else []
        if export and table.name == "parts" and (reading or Reading()).measured:
            orders = stored.tables["replenishments"]
            files = with_blanks_measured(files, export.files, orders)
        # A header without rows says that there are none, unless no work is possible without them.
        emptied = export is not None and table.name in export.empty and table.name not in needs
        carry = export is None or (not files and not emptied and table.name in storing.carry_over)
        intake.take(table, files, stored.catalogue.in_use(table.name) if carry else [])

    findings = [*_export_findings(export, intake, needs), *intake.findings]
    unusable = {finding.table for finding in findings if finding.severity == "stop"}
    unusable.update(export.refused if export else ())
    findings += _network_findings(intake, unusable, as_of)
    # Without sound master tables no line is in use, but their dates can still be checked.
    sound = not unusable & {"parts", "locations"}
    whole = _snapshot(intake.tables, prune=sound)
    history_rows, with_kits = whole.order_lines.height, None
    if sound and not unusable & {"units", "components"}:
        whole, about_quantities = _as_planned(whole)
        with_kits = whole if whole.components.height else None
        whole, about_kits = explode_kits(whole, as_of)
        whole, about_lives = with_life_cycle(whole, as_of)
        findings += about_lives + added_parts(whole, stored.ever_listed["parts"])
        planned, intake.change.announced, about_work = gather_planned_work(
            whole, stored.announced, as_of, date.today()
        )
        whole = replace(whole, planned_demand=planned)
        findings += about_quantities + about_kits + about_work
    snapshot = whole.before(as_of)
    if "order_lines" in needs and not unusable & {"order_lines", "demand_rates"}:
        demand = _demand_findings(snapshot, whole.order_lines["date"], as_of, settings)
        findings += (finding for finding in demand if sound or finding.check != "no_demand")
    if sound and "order_lines" in needs:
        files, records = list(export.files) if export else [], intake.change.new_files
        is_whole = not unusable and all(finding.severity != "stop" for finding in findings)
        findings += suspect(files, records, snapshot, settings, reading or Reading(), is_whole)

    findings = gravest_first(findings)
    change = intake.change
    rows = {name: intake.rows[name] for name in TABLES if name in intake.rows}
    fingerprints = {file.name: file.fingerprint for file in change.files}
    onboarded = frozenset(snapshot.locations["location"]).difference(change.listed_locations)
    quarantine = pl.concat(intake.quarantine)
    inputs = Inputs(
        snapshot, rows, quarantine, as_frame(findings), fingerprints, onboarded, with_kits
    )
    same = {file.file for file in change.files} == stored.catalogue.current
    return Verdict(inputs, findings, change.files, None if same else change, history_rows)


def _network_findings(intake: Intake, unusable: set[str], as_of: date) -> Iterator[Finding]:
    tables = intake.tables
    tables["parts"], about_successors = network.check_successors(tables["parts"])
    yield from about_successors
    yield from network.check_suppliers(tables)
    if "locations" in intake.rows and "locations" not in unusable:
        yield from network.check_locations(tables["locations"], as_of)
    for name in ("parts", "locations"):
        if name not in unusable:
            before, ever = intake.previous[name], intake.stored.ever_listed[name]
            yield from network.check_dropped(
                name, tables[name], before, ever, tables["order_lines"], as_of, intake.settings
            )


def _snapshot(tables: dict[str, pl.DataFrame], prune: bool) -> Snapshot:
    """The rows in use, in their fixed order. The order lines are taken out of `tables`."""
    lines = tables.pop("order_lines").clone()
    wanted = network.in_use("order_lines", lines, tables) | (not prune)
    if not (wanted.all() and lines["date"].is_sorted()):
        order = wanted.arg_true()
        dates = lines["date"].gather(order).to_physical().to_numpy()
        order = order.gather(np.argsort(dates, kind="stable"))
        # Column by column, each old one freed before the next is copied.
        columns = (lines.drop_in_place(name) for name in lines.columns)
        lines = pl.DataFrame(
            [c.gather(order) if c.count() else c.clear(len(order)) for c in columns]
        )
    used = {name: rows.filter(network.in_use(name, rows, tables)) for name, rows in tables.items()}
    orders = used.pop("replenishments")
    return Snapshot(order_lines=lines, replenishments=orders.sort(orders.columns), **used)


def _as_planned(snapshot: Snapshot) -> tuple[Snapshot, list[Finding]]:
    """The store keeps rows as exported, so that a new factor or kit mends the whole history."""
    snapshot, about_units = to_stock_units(with_whole_packs(snapshot))
    lines, about_deliveries = join_deliveries(snapshot.order_lines)
    orders, about_receipts = join_receipts(snapshot.replenishments)
    snapshot = replace(snapshot, replenishments=orders)
    stock, about_bins = add_bins(snapshot.stock)
    snapshot = replace(snapshot, order_lines=lines, stock=stock)
    return snapshot, [*about_units, *about_deliveries, *about_receipts, *about_bins]


def _export_findings(
    export: Export | None, intake: Intake, needs: Collection[str]
) -> Iterator[Finding]:
    """Files that could not be read, and tables that are not there."""
    refused = export.refused if export else ()
    if export:
        yield from (Finding("", "unreadable", "stop", problem) for problem in export.problems)
        yield from (Finding("", "passed_over", "note", note) for note in export.notes)
    elif not intake.stored.catalogue.current:
        message = (
            "There is nothing to plan from: no exports folder, and nothing in the store. Name "
            "the folder that holds parts, locations and order_lines, or start with `volplan init`."
        )
        yield Finding("order_lines", "missing_table", "stop", message)
        return
    for name, table in TABLES.items():
        if name in intake.rows or name in refused:
            continue
        held = intake.previous.get(name, intake.tables[name]).height
        if name in needs and not _can_do_without(name, export, intake):
            alternative = ", or demand_rates" if name == "order_lines" else ""
            message = (
                f"The table {name} is missing or empty. Add {name}.csv with the columns "
                f"{', '.join(table.required)}{alternative}. `volplan connect FOLDER` finds tables "
                "under other names."
            )
            if held:
                message += f' To use the rows in the store, add "{name}" to store.carry_over.'
            yield Finding(name, "missing_table", "stop", message)
        elif held and table.key and export and name in export.empty:
            message = f"{name} is empty now, which clears the last load's {counted(held, 'row')}."
            yield Finding(name, "table_emptied", "warning", message, held)
        elif held and table.key:
            message = (
                f"{name} is not in this export, so the {counted(held, 'row')} of the last load "
                f'no longer apply. To keep them, add "{name}" to store.carry_over.'
            )
            yield Finding(name, "table_left_out", "warning", message, held)
        elif held:
            message = f"This export has no {name}. The store's {counted(held, 'row')} are used."
            expected = export is None or name in intake.storing.carry_over
            yield Finding(name, "table_left_out", "note" if expected else "warning", message, held)


def _can_do_without(name: str, export: Export | None, intake: Intake) -> bool:
    if name != "order_lines":
        return False
    if "demand_rates" in intake.rows or (export and "demand_rates" in export.refused):
        return True
    if intake.tables["installed_base"]["failures_per_year"].count():
        return True
    # A week without demand gives a header without rows.
    from_store = export is None or name in export.empty or name in intake.storing.carry_over
    return from_store and intake.tables[name].height > 0


def _demand_findings(
    known: Snapshot, all_dates: pl.Series, as_of: date, settings: QualitySettings
) -> Iterator[Finding]:
    if later := len(all_dates) - known.order_lines.height:
        message = (
            f"order_lines: {counted(later, 'line')} dated {as_of} or later, and so not history."
        )
        yield Finding("order_lines", "after_as_of", "note", message, later)
    if known.order_lines.height:
        yield from check_timeline(known.order_lines, known.locations, as_of, settings)
    elif known.demand_rates.is_empty() and not known.installed_base["failures_per_year"].count():
        message = f"There is no usable order line before the as-of date {as_of}, nor a demand rate."
        if later:
            message += f" The first day that can be planned is {all_dates[0] + timedelta(1)}."
        yield Finding("order_lines", "no_demand", "stop", message)
