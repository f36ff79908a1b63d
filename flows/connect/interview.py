"""The steps of `volplan connect`, in their order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from flows.connect import locations, parts, receipts
from flows.connect.columns import Columns, Lists
from flows.connect.derived import Derived, label
from flows.connect.doubts import ask_factors, settle_doubts
from flows.connect.draft import Draft
from flows.connect.ledger import busiest_first, read_movements, warehouses
from flows.connect.questions import Ask, Asker
from flows.connect.recognition import are_receipts_of
from flows.connect.settings_text import with_setting, without_open_questions, without_setting
from flows.connect.sheets import Field, Sheet, survey
from flows.connect.tables import Holdings, assign, name_files
from flows.job import Job, open_job
from flows.settings.file import settings_text
from flows.steps.ingest import ingest
from flows.steps.validate import examine
from quality.export.validation import Verdict
from quality.guard import NEW_WORKSPACE_PURCHASE_SHARE
from warehouse.errors import InputError
from warehouse.files import write_atomically
from warehouse.sources import Export, read_export
from warehouse.sources.discovery import Discovery, discover
from warehouse.sources.prices import PRICES
from warehouse.sources.request import Refusal, Request
from warehouse.tables import TABLES

# More than this many factors are quicker typed into a table. Chosen by judgement.
MOST_FACTORS_ASKED = 5

_HEAD = """\
# Written by `volplan connect`. Edit it freely: connecting again keeps what is here.
# `volplan check` shows how each file is read.

"""


@dataclass(frozen=True, eq=False)
class Connection:
    """What came of it. With `open` questions, `job` and `verdict` suppose their defaults."""

    job: Job
    verdict: Verdict
    unchanged: frozenset[str]
    account: list[str]
    unread: list[str]
    open: list[Ask]


def connect(
    folder: Path | None, workspace: Path, as_of: date | None = None, asker: Asker = lambda ask: None
) -> Connection:
    """Write the settings and missing tables with which the workspace plans from `folder`."""
    job = open_job(workspace, folder, as_of, dry_run=True)
    if job.exports is None:
        raise InputError("Name the folder with your ERP's exports: volplan connect FOLDER")
    path = job.workspace.settings_file
    before = settings_text(path) if path.exists() else None
    draft = Draft(_new_settings() if before is None else without_open_questions(before), asker)
    interview = _Interview(job, job.exports, draft, Derived(job.workspace))
    interview.look()
    try:
        interview.point_at_exports()
        interview.settle_files()
        interview.derive_tables()
        interview.check()
    finally:  # Answers are never lost.
        if (text := draft.with_open_questions()) != before:
            is_windows = before is not None and b"\r\n" in path.read_bytes()
            with write_atomically(path.resolve()) as temporary:
                temporary.write_text(text, "utf-8", newline="\r\n" if is_windows else "\n")
    return interview.result()


def _new_settings() -> str:
    why = "Hold a plan that buys more than this share of today's stock at once."
    return with_setting(_HEAD, ("guard", "max_purchase_share"), NEW_WORKSPACE_PURCHASE_SHARE, why)


class _Interview:
    def __init__(self, job: Job, exports: Path, draft: Draft, derived: Derived) -> None:
        self.job, self.exports, self.draft, self.derived = job, exports, draft, derived
        self.sheets: list[Sheet] = []
        self.unreadable: dict[Path, str] = {}
        self.held: Holdings = {}

    def look(self) -> None:
        home = self.job.workspace
        own = (home.plans_dir, home.published_dir, home.studies_dir, home.backups_dir)
        own_folders = [f for f in (*own, self.derived.folder) if not self.exports.is_relative_to(f)]
        try:
            self.sheets, self.unreadable = survey(
                self.exports, self.job.settings.sources, own_folders
            )
        except OSError as error:
            raise InputError(f"{self.exports} cannot be read: {error.strerror}.") from None
        if not self.sheets:
            start = f"{self.exports} has no table with rows: no text file, workbook or Parquet."
            raise InputError("\n".join([start, *self.unreadable.values()]))
        self.lists = Lists.of(self.sheets)

    def point_at_exports(self) -> None:
        root, exports = self.job.workspace.root.resolve(), self.exports.resolve()
        if (root / self.job.settings.exports.expanduser()).resolve() != exports:
            self.draft.text = without_setting(self.draft.text, "exports")
            path = exports.relative_to(root) if exports.is_relative_to(root) else exports
            self.draft.decide(("exports",), path.as_posix(), "Each replan reads this.")

    def settle_files(self) -> None:
        draft = self.draft
        self.held = assign(self.sheets, self.unreadable, self._discover(), self.lists, draft)
        if "locations" in self.held and not self._lists_locations():
            del self.held["locations"]
        for _ in range(2):  # A workbook that is named for one table is then searched for no other.
            name_files(self.held, self._discover(), self.sheets, draft)
        for table, sheets in self.held.items():
            read_as = "parts" if table == PRICES else table
            Columns(sheets[0], read_as, self.lists, draft, table).settle()
        orders = self.held.get("replenishments", [])
        if orders and not any(are_receipts_of(sheet, orders[0]) for sheet in orders):
            columns = Columns(orders[0], "replenishments", self.lists, draft)
            receipts.settle_receipts(columns, self.held.get("order_lines", []))
        if "parts" in self.held:
            master = Columns(self.held["parts"][0], "parts", self.lists, draft)
            if PRICES not in self.held and not draft.source(PRICES).file:
                master.settle_master("price")
            master.settle_master("lead_time_days")

    def derive_tables(self) -> None:
        if "order_lines" in self.held:
            self._derive_from(self.held["order_lines"])
        self.derived.record_supposed(self.draft.supposed)
        if self._lacks_lead_times():
            parts.settle_lead_time(self._read(["order_lines", "replenishments"]), self.draft)

    def _derive_from(self, ledgers: Sequence[Sheet]) -> None:
        draft, listed = self.draft, self._known("locations")
        needs_locations = not self._is_given("locations")
        needs_central = "location" in listed and "role" not in listed
        prices = {} if self._has_prices() else parts.price_columns(ledgers[0], draft)
        if not (prices or self._has_prices()):
            draft.account.append("No file has prices. Add a part master, or the ledger's amounts.")
        if not (needs_locations or needs_central or prices):
            return
        if (movements := self._movements(ledgers, prices, needs_locations)) is None:
            return
        if needs_locations:
            self._use_derived("locations")
            locations.derive_locations(movements, self._stocked(), self.derived, draft)
        elif needs_central:
            central = locations.choose_central(movements, [*listed["location"].values], draft)
            draft.decide(locations.CENTRAL, central, "The others are local.")
        if prices:
            table = PRICES if self._is_given("parts") else "parts"
            self._use_derived(table)
            parts.derive_parts(movements, table, prices["money"], self.derived, draft)

    def check(self) -> None:
        """Read as a replan would, until that raises no new question."""
        while True:
            self.job = replace(self.job, settings=self.draft.settings)
            self.export = ingest(self.job)
            if settle_doubts(self.export.questions, self.sheets, self.draft):
                continue
            self.verdict = examine(self.job, self.export)
            questions = [question for f in self.verdict.findings for question in f.questions]
            if not (settle_doubts(questions, self.sheets, self.draft) or self._settle_units()):
                return

    def result(self) -> Connection:
        used = {sheet for sheets in self.held.values() for sheet in sheets}
        read = {file.name for file in self.verdict.files}
        unread = [s.shown() for s in self.sheets if s not in used and s.name not in read]
        # The file still had the questions of the last time, and the unread files are listed here.
        outdated = ("open_question", "passed_over")
        findings = [finding for finding in self.verdict.findings if finding.check not in outdated]
        return Connection(
            self.job,
            replace(self.verdict, findings=findings),
            frozenset(file.name for file in self.export.files if file.skipped),
            self.draft.account,
            [*self.unreadable.values(), *unread],
            self.draft.open,
        )

    def _discover(self) -> Discovery:
        sources = self.draft.settings.sources
        tables = {**TABLES, **({PRICES: TABLES["parts"]} if sources.prices.file else {})}
        requests = {n: Request(table, sources.of(n), sources.limits) for n, table in tables.items()}
        return discover(self.exports, requests, self.derived.folder)

    def _read(self, tables: Sequence[str], derived: Path | None = None) -> Export:
        """Read `tables`, and settle what the reader asks."""
        while True:
            sources = self.draft.settings.sources
            export = read_export(
                self.exports, sources, None, tables, derived=derived or self.derived.folder
            )
            if not settle_doubts(export.questions, self.sheets, self.draft):
                return export

    def _known(self, table: str) -> dict[str, Field]:
        """The columns of a table's first sheet, under the settings so far."""
        sheets = self.held.get(table)
        return sheets[0].known(table, self.draft.source(table)) if sheets else {}

    def _is_given(self, table: str) -> bool:
        source = self.draft.source(table)
        return (
            table in self.held or bool(source.query) or source.file not in (None, "", label(table))
        )

    def _has_prices(self) -> bool:
        if self._is_given("parts") and "parts" not in self.held:
            return True
        is_set = self.draft.has(("sources", "parts", "defaults", "price"))
        return "price" in self._known("parts") or is_set or self._is_given(PRICES)

    def _lacks_lead_times(self) -> bool:
        if self.draft.has(parts.LEAD_TIME):
            return False
        if self._is_given("parts"):
            return "parts" in self.held and "lead_time_days" not in self._known("parts")
        rows = self.derived.rows("parts")
        return rows is not None and "lead_time_days" in rows and rows["lead_time_days"].has_nulls()

    def _lists_locations(self) -> bool:
        """An ERP's own list has names, and seldom the roles and lead times that a plan needs."""
        source = self.draft.source("locations")
        known = self._known("locations")
        if source.model_dump(exclude_none=True, exclude_defaults=True).keys() - {"url_env"}:
            return True
        has_central = "role" in known and any("ntra" in name for name in known["role"].names)
        is_plain = "role" in known and known["role"].header.lower() == "role"
        return has_central or is_plain or "lead_time_days" in known

    def _use_derived(self, table: str) -> None:
        if table == PRICES or table in self._discover().found:
            self.draft.decide(("sources", table, "file"), label(table), "Derived from the ledger.")

    def _stocked(self) -> list[str]:
        source = self.draft.source("stock")
        fields = [
            sheet.known("stock", source).get("location") for sheet in self.held.get("stock", [])
        ]
        names = [name for field in fields if field for name in busiest_first(field.text)]
        return [source.values.get("location", {}).get(name, name) for name in names]

    def _movements(
        self, ledgers: Sequence[Sheet], columns: dict[str, str], needs_locations: bool
    ) -> pl.DataFrame | None:
        """None if the ledger cannot be read. The check that follows says why."""
        sites = warehouses(ledgers, self.draft.settings.sources)
        with TemporaryDirectory() as folder:
            if needs_locations and sites:
                # Places are told apart by the locations, and those follow from the places.
                roles = {"location": sites, "role": "local"}
                pl.DataFrame(roles).write_csv(Path(folder, "locations.csv"))
            if self._read(["order_lines"], Path(folder)).problems:
                return None
        sources = self.draft.settings.sources
        sites = sites if needs_locations else self._listed_locations()
        while True:
            try:
                return pl.concat(
                    read_movements(sheet, sources, sites, columns) for sheet in ledgers
                )
            except Refusal as refusal:
                if not settle_doubts(refusal.questions, self.sheets, self.draft):
                    self.draft.account.append(
                        f"Nothing is derived. {refusal.about(ledgers[0].name)}"
                    )
                    return None
                sources = self.draft.settings.sources

    def _listed_locations(self) -> list[str]:
        source = self.draft.source("locations")
        known = [sheet.known("locations", source) for sheet in self.held.get("locations", [])]
        return [name for found in known if "location" in found for name in found["location"].values]

    def _settle_units(self) -> bool:
        """Ask for a few missing factors, which the finding lists as rows to fill in."""
        stops = [stop for stop in self.verdict.stops if stop.check == "missing_factor"]
        if not stops or self._is_given("units") or stops[0].count > MOST_FACTORS_ASKED:
            return False
        template = "\n".join(re.findall(r"^    (.*)$", stops[0].message, re.MULTILINE))
        missing = pl.read_csv(template.encode(), infer_schema=False)["unit", "part"].rows()
        return ask_factors(missing, self.derived, self.draft)
