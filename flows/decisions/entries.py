"""What a planner enters ahead of the exports. It counts from the next run."""

import json
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from flows.decisions.record import put, standing, subject_of
from flows.settings import Settings
from flows.studies.explain import unknown
from flows.workspace import Workspace
from quality.gx.expectations import failing_rows
from quality.rows.rules import Context, rules_for
from reporting.outputs import archive
from warehouse.errors import InputError
from warehouse.snapshot import conform
from warehouse.store.decisions import END_PART, NEW_PART, PLANNED_DEMAND, SETTING, Decision
from warehouse.tables import TABLES

PLANNERS_SETTINGS = ("plan.purchase_limit", "guard.always_hold", "guard.max_part_value_change")


def plan_demand(
    workspace: Workspace,
    settings: Settings,
    part: str,
    location: str,
    day: date,
    quantity: float,
    *,
    order_id: str | None = None,
    by: str,
    reason: str = "",
    replaces: str | None = None,
) -> Decision:
    """Add a row to `planned_demand`."""
    known = _Known(workspace, settings)
    known.require(part)
    if location not in known.locations:
        raise unknown("location", location, known.locations, "")
    if day < known.as_of:
        raise InputError(f"{day} has passed: the latest plan is as of {known.as_of}.")
    if quantity == 0:
        raise InputError("The quantity is 0. To call planned demand off, withdraw it.")
    order_id = (order_id or "").strip() or None
    row = {"date": day, "part": part, "location": location, "quantity": quantity}
    values = _checked("planned_demand", row | {"order_id": order_id}, settings)
    subject = subject_of(PLANNED_DEMAND, part, location, day, order_id)
    entry = Decision(kind=PLANNED_DEMAND, subject=subject, made_by=by, part=part, values=values)
    return _enter(workspace, settings, replace(entry, location=location), reason, replaces)


def add_part(
    workspace: Workspace,
    settings: Settings,
    part: str,
    like: str,
    *,
    price: float | None = None,
    lead_time_days: float | None = None,
    description: str | None = None,
    supplier: str | None = None,
    introduced_on: date | None = None,
    by: str,
    reason: str = "",
    replaces: str | None = None,
) -> Decision:
    """Plan a part on the demand of another, which also gives whatever is left blank here.

    For a part that the exports list, only `like` and `introduced_on` count.
    """
    part, known = part.strip(), _Known(workspace, settings)
    if like not in known.planned:
        raise unknown("part", like, known.planned.to_list(), "The latest plan does not have it.")
    if not part or part == like:
        raise InputError("A new part needs a part number of its own.")
    same = known.planned.filter(known.planned.str.to_lowercase() == part.lower())
    if len(same) and part not in same:
        raise InputError(f'There is a part "{same[0]}" already. Write its number in the same way.')
    row = {
        "part": part,
        "like": like,
        "price": price,
        "lead_time_days": lead_time_days,
        "description": description or None,
        "supplier": supplier or None,
        "introduced_on": introduced_on,
    }
    values = _checked("parts", row, settings)
    subject = subject_of(NEW_PART, part)
    entry = Decision(kind=NEW_PART, subject=subject, made_by=by, part=part, values=values)
    return _enter(workspace, settings, entry, reason, replaces)


def end_part(
    workspace: Workspace,
    settings: Settings,
    part: str,
    *,
    discontinued_on: date | None = None,
    last_order_on: date | None = None,
    by: str,
    reason: str = "",
    replaces: str | None = None,
) -> Decision:
    """Give a part the day from which it is not stocked, the supplier's last day, or both."""
    _Known(workspace, settings).require(part)
    if not (discontinued_on or last_order_on):
        raise InputError("Give the day from which it is not stocked, or that of the last order.")
    row = {"part": part, "discontinued_on": discontinued_on, "last_order_on": last_order_on}
    values, subject = _checked("parts", row, settings), subject_of(END_PART, part)
    entry = Decision(kind=END_PART, subject=subject, made_by=by, part=part, values=values)
    return _enter(workspace, settings, entry, reason, replaces)


def choose_setting(
    workspace: Workspace,
    settings: Settings,
    key: str,
    value: float | bool,
    *,
    by: str,
    reason: str = "",
    replaces: str | None = None,
) -> Decision:
    """Give one of `PLANNERS_SETTINGS` a value that wins over the one in volplan.toml."""
    if key not in PLANNERS_SETTINGS:
        raise InputError(f"A planner can set {', '.join(PLANNERS_SETTINGS)}, but not {key}.")
    try:
        chosen = settings.overridden([f"{key}={json.dumps(value)}"])
    except InputError as error:
        raise InputError(str(error).removeprefix("--set: ")) from None
    section, name = key.split(".")
    values = {"key": key, "value": getattr(getattr(chosen, section), name)}
    entry = Decision(kind=SETTING, subject=subject_of(SETTING, key), made_by=by, values=values)
    return _enter(workspace, settings, entry, reason, replaces)


def _enter(
    workspace: Workspace, settings: Settings, entry: Decision, reason: str, replaces: str | None
) -> Decision:
    return put(workspace, settings, replace(entry, reason=reason, replaces=replaces))[0]


class _Known:
    """The names that an entry may use: those of the latest plan, and the parts entered since."""

    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        made = workspace.plans_dir.glob(f"*/{archive.FOLDER}/plan.json")
        if (latest := max(made, key=lambda path: path.stat().st_mtime_ns, default=None)) is None:
            raise InputError(f"There is no plan in {workspace.root}. Make one: `volplan replan`.")
        folder = latest.parent.parent
        facts = archive.facts(folder)
        self.as_of, self.locations = date.fromisoformat(facts.as_of), list(facts.locations)
        self.planned = archive.scan(folder, "parts").select("part").collect()["part"]
        self._entered = [str(entry.part) for entry in standing(workspace, settings, [NEW_PART])]

    def require(self, part: str) -> None:
        if part not in self.planned and part not in self._entered:
            raise unknown("part", part, [*self.planned, *self._entered], "")


def _checked(table: str, row: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """The values that were given, as JSON holds them, once they have passed the table's rules."""
    given = {name: value for name, value in row.items() if value is not None}
    rows = conform(table, pl.DataFrame([given]))
    context = Context(settings.quality, date.today(), {}, conform("parts", None))
    rules = [
        rule
        for rule in rules_for(TABLES[table], context)
        if rule.action != "warn" and set(rule.subject.meta.root_names()) <= given.keys()
    ]
    if broken := [rows.select(rule.reason).item() for rule, _ in failing_rows(rows, rules)]:
        raise InputError(f"This cannot be entered: {'; '.join(broken)}.")
    return {name: str(value) if isinstance(value, date) else value for name, value in given.items()}
