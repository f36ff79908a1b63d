"""What `volplan connect` left to be done, as findings: open questions and outdated tables."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from flows.connect.derived import Derived
from flows.connect.settings_text import dotted, is_set, merged, open_questions
from flows.job import Job
from flows.settings.file import settings_text
from quality.export.validation import Verdict
from quality.findings import Finding, Severity, counted, gravest_first, some
from warehouse.sources.discovery import DERIVED

# The share of order lines up to which new parts only warn: service is then off by at most as
# much. Chosen by judgement.
MOST_UNPLANNED = 0.01


def with_pending(job: Job, verdict: Verdict) -> Verdict:
    pending = [*_questions(job, verdict), *_answered_otherwise(job, verdict), *_outdated(verdict)]
    if not pending:
        return verdict
    return replace(verdict, findings=gravest_first([*pending, *verdict.findings]))


def _questions(job: Job, verdict: Verdict) -> Iterator[Finding]:
    path = job.workspace.settings_file
    if not path.exists():
        return
    values = job.settings.model_dump(exclude_unset=True, by_alias=True)
    # A question about a derived table lapses when the export brings that table itself.
    replaced = [
        f" sources.{file.table}."
        for file in verdict.files
        if (job.workspace.root / DERIVED / f"{file.table}.csv").exists()
        and not file.name.startswith(f"{DERIVED}/")
    ]
    for question in open_questions(settings_text(path), values):
        if question.blocks and not any(key in question.lines[0] for key in replaced):
            start = (
                f"{path.name}, line {question.start + 1}, has an open question. Answer it there, "
                "or run `volplan connect` on a terminal."
            )
            lines = (f"    {line}" for line in question.lines[1:-1])
            yield Finding("", "open_question", "stop", "\n".join([start, *lines]))


def _answered_otherwise(job: Job, verdict: Verdict) -> Iterator[Finding]:
    """A table that was derived with a question's default does not hold for another answer."""
    if not (names := [f.name for f in verdict.files if f.name.startswith(f"{DERIVED}/")]):
        return
    values = job.settings.model_dump(exclude_unset=True, by_alias=True)
    for key, value in Derived(job.workspace).supposed().items():
        if is_set(values, key) and merged(values, key, value) != values:
            message = (
                f"{names[0]} was derived before {dotted(key)} was answered. Run `volplan connect` "
                "to derive it again."
            )
            yield Finding("", "outdated", "stop", message)
            return


def _outdated(verdict: Verdict) -> Iterator[Finding]:
    """Order lines for a part or location that came after its table was derived."""
    inputs, names = verdict.inputs, {file.name for file in verdict.files}
    reasons = inputs.quarantine.filter(table="order_lines")["reason"]
    for table, key in (("locations", "location"), ("parts", "part")):
        if f"{DERIVED}/{table}.csv" not in names:
            continue
        new: pl.Series = reasons.str.extract(f'{key} "(.*?)" is not in {table}').drop_nulls()
        if len(new):
            share = len(new) / inputs.rows["order_lines"]["read"]
            severity: Severity = (
                "stop" if key == "location" or share > MOST_UNPLANNED else "warning"
            )
            distinct = new.unique().sort()
            message = (
                f"{DERIVED}/{table}.csv is out of date: it lacks {counted(len(distinct), key)}, "
                f"with {counted(len(new), 'order line')}. Run `volplan connect` to add what is new."
            )
            yield Finding(table, "outdated", severity, message, len(distinct), some(distinct))
