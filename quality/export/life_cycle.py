"""Reads each part's status, and finds what its life cycle contradicts."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from quality.findings import Finding, Severity, counted, some
from quality.rows.spelling import hint
from warehouse.snapshot import Snapshot
from warehouse.sources.vocabulary.part_statuses import runs_down

# Chosen by judgement.
_RECENT = timedelta(91)
_YEAR, _LINES_IN_USE = timedelta(365), 3  # So many lines in that time show that a part is in use.
_NEVER = 50 * _YEAR  # A date that is further off is an ERP's way to write a blank.
_LIKELY_FAILURES = 1.0  # A year, for one unit. More is often a percentage, or the whole base's.
_NOTABLE_SHARE = 0.05  # Of the recent order lines, on parts that run down.


def with_life_cycle(snapshot: Snapshot, as_of: date) -> tuple[Snapshot, list[Finding]]:
    """`blocked` also follows from the status, and what cannot be true is blank."""
    parts, findings = snapshot.parts, []

    def report(check: str, rows: pl.DataFrame, case: pl.Expr, what: str) -> None:
        if rows.height:
            message = f"parts: {counted(rows.height, 'part')} {what}"
            examples = some(rows.select(case).to_series())
            findings.append(Finding("parts", check, "warning", message, rows.height, examples))

    meanings = {text: runs_down(text) for text in parts["status"].drop_nulls().unique()}
    ended = pl.col("status").is_in([text for text, says in meanings.items() if says])
    if parts["status"].n_unique() > 1:  # A status that all parts share sets none apart.
        unknown = sorted(text for text, says in meanings.items() if says is None)
        if count := parts["status"].is_in(unknown).sum():
            message = (
                f"parts: {counted(int(count), 'part')} with a status that is not known, and "
                'planned as usual. Map those that end a part to "obsolete" in sources.parts.values.'
            )
            findings.append(
                Finding("parts", "unknown_part_status", "note", message, int(count), some(unknown))
            )
    listed = pl.col("like").is_in(parts["part"].implode())
    if (lost := parts.filter(~listed)).height:
        near = hint(pl.col("like"), parts["part"])
        case = pl.format('{}: like "{}" is not in parts{}', "part", "like", near)
        report("unknown_like", lost, case, "like a part that is not planned. Nothing is borrowed.")
    introduced = pl.col("introduced_on")
    parts = parts.with_columns(pl.when(introduced < as_of + _NEVER).then(introduced))
    early = pl.col("part").is_in(_in_use(snapshot, parts.filter(introduced > as_of), as_of))
    case = pl.format("{}: {}", "part", introduced)
    what = "in use already, so an introduced_on in the future is taken as blank."
    report("used_before_start", parts.filter(early), case, what)
    parts = parts.with_columns(pl.when(~early).then(introduced))
    # A number that is used again often keeps the dates of the part that had it before.
    for column in ("discontinued_on", "last_order_on"):
        stale = pl.col(column) < introduced
        case = pl.format("{}: {} is before {}", "part", column, "introduced_on")
        what = f"with {column} before introduced_on, so {column} is taken as blank."
        report("end_before_start", parts.filter(stale), case, what)
        parts = parts.with_columns(pl.when(~stale.fill_null(False)).then(column))
    parts = parts.with_columns(
        pl.when(listed).then("like"), blocked=pl.when(ended).then(True).otherwise("blocked")
    )
    snapshot = replace(snapshot, parts=parts)
    return snapshot, [*findings, *_of_ended_parts(snapshot, as_of), *_of_failure_rates(snapshot)]


def added_parts(snapshot: Snapshot, ever_listed: pl.Series) -> list[Finding]:
    """Parts that this export is the first to list, and that nothing tells from dead ones."""
    if ever_listed.is_empty():
        return []
    added = snapshot.parts.filter(
        ~pl.col("part").is_in(ever_listed.implode()),
        pl.all_horizontal(pl.col("introduced_on", "like", "replaced_by").is_null()),
        ~pl.col("blocked").fill_null(False),
    )["part"]
    tables = "order_lines", "demand_rates", "installed_base", "components", "planned_demand"
    for named in (snapshot.parts["replaced_by"], *(getattr(snapshot, t)["part"] for t in tables)):
        if len(added):
            added = added.filter(~added.is_in(named.unique().drop_nulls().implode()))
    if not len(added):
        return []
    message = (
        f"parts: {counted(len(added), 'part')} listed for the first time, with nothing to forecast "
        "from. Name a part that each is `like`, or give failures_per_year or demand_rates."
    )
    return [Finding("parts", "added_part", "warning", message, len(added), some(added))]


def _in_use(snapshot: Snapshot, parts: pl.DataFrame, as_of: date) -> list[str]:
    if parts.is_empty():
        return []
    lines = snapshot.order_lines.lazy().filter(
        pl.col("date").is_between(as_of - _YEAR, as_of, closed="left"),
        pl.col("part").is_in(parts["part"].implode()),
        pl.col("quantity") > 0,
    )
    counts = lines.group_by("part").len().collect()
    return counts.filter(pl.col("len") >= _LINES_IN_USE)["part"].to_list()


def _of_ended_parts(snapshot: Snapshot, as_of: date) -> Iterator[Finding]:
    current = snapshot.parts.filter(pl.col("replaced_by").is_null())
    stops = pl.col("blocked") | (pl.col("discontinued_on") <= as_of)
    if len(stopped := current.filter(stops)["part"]):
        recent = pl.col("date").is_between(as_of - _RECENT, as_of, closed="left")
        lines = snapshot.order_lines.lazy().filter(recent, pl.col("quantity") > 0)
        asked = lines.select("part").collect()["part"]
        still = asked.filter(asked.is_in(stopped.implode()))
        share = len(still) / max(len(asked), 1)
        message = (
            f"parts: {counted(len(stopped), 'part')} blocked or discontinued, and so not stocked."
        )
        if len(still):
            message += (
                f" They had {share:.1%} of the order lines of the last {_RECENT.days} days, which "
                "the targets leave out. If another part takes over, fill in replaced_by."
            )
        names = pl.concat([still.sort(), stopped]).unique(maintain_order=True)
        severity: Severity = "warning" if share > _NOTABLE_SHARE else "note"
        yield Finding("parts", "running_down", severity, message, len(stopped), some(names))
    closed = (pl.col("last_order_on") < as_of) & ~pl.col("repairable").fill_null(False)
    central = snapshot.locations.filter(role="central")["location"].implode()
    overruled = snapshot.overrides.filter(
        pl.col("part").is_in(current.filter(stops | closed)["part"].implode()),
        pl.col("location").is_in(central).fill_null(True),
        pl.col("min_reorder_point") >= 0,
        (pl.col("until") >= as_of).fill_null(True),
    )["part"].unique(maintain_order=True)
    if count := len(overruled):
        message = (
            f"overrides: the minimum at central does not apply to {counted(count, 'part')} that "
            "can no longer be bought."
        )
        yield Finding("overrides", "override_of_ended", "warning", message, count, some(overruled))


def _of_failure_rates(snapshot: Snapshot) -> Iterator[Finding]:
    rows = snapshot.installed_base.filter(pl.col("failures_per_year") > _LIKELY_FAILURES)
    if rows.height:
        message = (
            f"installed_base: in {counted(rows.height, 'row')}, each unit fails more than once a "
            "year. failures_per_year is for one unit, and 2% a year is 0.02."
        )
        cases = some(rows.select(pl.format("{}: {}", "part", "failures_per_year")).to_series())
        yield Finding("installed_base", "failure_rate", "warning", message, rows.height, cases)
