"""The tables of a plan that the pages list."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any, Literal

import polars as pl

from flows.decisions.levels import pending
from flows.decisions.queue import with_marks
from flows.decisions.record import describe, standing
from flows.publishing.hand_edits import hand_edits
from flows.review.paging import Listing
from flows.review.plan_folder import PlanFolder
from flows.review.queue import queue
from flows.review.served import Served
from reporting.actions import ACTIONS, DEAD_STOCK, RUN_OUTS
from reporting.analysis import to_do
from reporting.analysis.achieved import REMEDIES, by_cause
from reporting.plan import Schema
from warehouse.store.decisions import DEALT_WITH, LEVEL_KINDS, Decision

TableName = Literal[
    "queue",
    "changes",
    "levels",
    "parts",
    "actions",
    "purchases",
    "run-outs",
    "dead-stock",
    "dead-stock-ages",
    "achieved",
    "missed",
    "causes",
    "turns",
    "decisions",
    "hand-edits",
]


_DECISION: Schema = {
    **dict.fromkeys(("id", "part", "location", "text", "state", "reason", "made_by"), pl.String),
    "made_at": pl.Datetime("us", "UTC"),
    **dict.fromkeys(("since", "until"), pl.Date),
    "value": pl.Float64,
}


def _queue(served: Served, folder: PlanFolder) -> Listing:
    settings = served.settings()

    def marked() -> pl.DataFrame:
        rows = folder.kept("queue", lambda: queue(folder))
        rows = with_marks(served.workspace, settings, rows, served.today)
        return rows.with_columns(done=pl.col("state") == DEALT_WITH)

    marks = [mark.id for mark in standing(served.workspace, settings, [DEALT_WITH])]
    rows = folder.kept("marked queue", marked, version=(served.today, marks))
    return Listing(rows, folder.catalogue, "kind", "by", texts=("supplier", "order_id"))


def _changes(_: Served, folder: PlanFolder) -> Listing:
    return Listing(folder.changes, folder.catalogue, "change")


def _levels(_: Served, folder: PlanFolder) -> Listing:
    return Listing(folder.levels, folder.catalogue)


def _parts(_: Served, folder: PlanFolder) -> Listing:
    return Listing(folder.catalogue.numbers, folder.catalogue)


def _actions(_: Served, folder: PlanFolder) -> Listing:
    return Listing(folder.table("actions", ACTIONS), folder.catalogue, "action", "by", ["order_id"])


def _purchases(served: Served, folder: PlanFolder) -> Listing:
    return replace(_actions(served, folder), summary=to_do.by_supplier)


def _run_outs(_: Served, folder: PlanFolder) -> Listing:
    rows = folder.table("run_outs", RUN_OUTS)
    return Listing(rows, folder.catalogue, due="runs_out_on", texts=["order_id"])


def _dead_stock(_: Served, folder: PlanFolder) -> Listing:
    return Listing(folder.table("dead_stock", DEAD_STOCK), folder.catalogue, "age")


def _dead_ages(served: Served, folder: PlanFolder) -> Listing:
    return replace(_dead_stock(served, folder), summary=to_do.dead_by_age)


def _achieved(_: Served, folder: PlanFolder) -> Listing:
    return Listing(folder.achieved.months, folder.catalogue)


def _missed(_: Served, folder: PlanFolder) -> Listing:
    rows = folder.kept("missed", lambda: folder.catalogue.numbered(folder.achieved.missed))
    return Listing(rows, folder.catalogue, "cause", texts=["order_id"])


def _causes(served: Served, folder: PlanFolder) -> Listing:
    def with_remedies(rows: pl.LazyFrame) -> pl.DataFrame:
        remedies = {str(cause): text for cause, text in REMEDIES.items()}
        counts = by_cause(rows.select("month", "location", "cause", "part").collect())
        return counts.with_columns(remedy=pl.col("cause").replace(remedies))

    return replace(_missed(served, folder), summary=with_remedies)


def _turns(_: Served, folder: PlanFolder) -> Listing:
    return Listing(folder.achieved.stock, folder.catalogue)


def _decisions(served: Served, folder: PlanFolder) -> Listing:
    """The decisions on levels. Their `value` is what each costs a year, while it holds."""
    settings, as_of = served.settings(), date.fromisoformat(folder.facts.as_of)
    waiting = {each.id for each in pending(served.workspace, settings, folder.path.name)}

    def row(decision: Decision) -> dict[str, Any]:
        holds = decision.holds_on(as_of)
        if holds:
            state = "Not in the plan yet" if decision.id in waiting else "In the plan"
        else:
            state = "Ended" if decision.until and decision.until < as_of else "For a later plan"
        value = decision.values["extra_cost"] if holds else None
        known = {key: getattr(decision, key, None) for key in _DECISION}
        return known | {"text": describe(decision), "state": state, "value": value}

    found = [row(each) for each in standing(served.workspace, settings, LEVEL_KINDS)]
    rows = pl.from_dicts(found, dict(_DECISION))
    texts = ["reason", "made_by"]
    return Listing(folder.catalogue.numbered(rows), folder.catalogue, "state", texts=texts)


def _hand_edits(served: Served, folder: PlanFolder) -> Listing:
    """As found when the plan in force was published. A held plan has met no target yet."""
    run = served.in_force()
    rows = hand_edits(served.workspace.plan_dir(run.run_id) if run else folder.path)
    return Listing(folder.catalogue.numbered(rows), folder.catalogue, "target")


TABLES: dict[TableName, Callable[[Served, PlanFolder], Listing]] = {
    "queue": _queue,
    "changes": _changes,
    "levels": _levels,
    "parts": _parts,
    "actions": _actions,
    "purchases": _purchases,
    "run-outs": _run_outs,
    "dead-stock": _dead_stock,
    "dead-stock-ages": _dead_ages,
    "achieved": _achieved,
    "missed": _missed,
    "causes": _causes,
    "turns": _turns,
    "decisions": _decisions,
    "hand-edits": _hand_edits,
}
