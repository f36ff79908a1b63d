"""What `volplan connect` says when it has finished."""

from collections.abc import Iterator
from dataclasses import replace

from flows.connect.interview import Connection
from flows.connect.questions import one_line
from flows.studies.preflight import check_plannable
from quality.export.describe import in_brief
from quality.findings import counted
from quality.reconciliation import reconcile
from warehouse.errors import InputError

_MOST_UNREAD = 12
_OF_INTEREST = ("columns", "columns not read", "prices")
_WORTH_A_LOOK = ("converted", "kits_exploded", "joined_receipts")


def report(connection: Connection) -> Iterator[str]:
    """How the files are read and why, and then the reconciliation."""
    verdict = connection.verdict
    yield ""
    for table in dict.fromkeys(file.table for file in verdict.files):
        first, *others = [file for file in verdict.files if file.table == table]
        yield f"{table}: {first.name}" + (f" and {len(others):,} more" if others else "")
        yield from (
            f"    {what}: {first.reading[what]}" for what in _OF_INTEREST if what in first.reading
        )
    notes = [finding for finding in verdict.findings if finding.check in _WORTH_A_LOOK]
    unread = connection.unread[:_MOST_UNREAD]
    if more := len(connection.unread) - len(unread):
        unread.append(f"and {more:,} more")
    rest = [finding for finding in verdict.findings if finding.severity != "stop"]
    sections = {
        "Worked out from the data": [
            *connection.account,
            *(f"{note.message} {'; '.join(note.examples[:2])}." for note in notes),
        ],
        "Not read. To use one, name it in sources.TABLE.file": unread,
        "To look into": list(in_brief(replace(verdict, findings=rest))),
    }
    for heading, lines in sections.items():
        if lines:
            yield from ("", heading, *(f"  {one_line(line)}" for line in lines))
    yield ""
    if connection.open:
        yield from ("These figures suppose the first answer to each open question.", "")
    yield from reconcile(verdict, connection.job.as_of, connection.unchanged)


def raise_if_unready(connection: Connection) -> None:
    job, verdict, lines = connection.job, connection.verdict, []
    if connection.open:
        lines.append(
            f"{job.workspace.settings_file} has {counted(len(connection.open), 'open question')}. "
            "Answer there, or connect again on a terminal:"
        )
        lines += [f"  {one_line(ask.text)}" for ask in connection.open]
    # Without a default to suppose, a question's own stop says nothing new.
    if verdict.stops and all(ask.default for ask in connection.open):
        lines.append(f"{counted(len(verdict.stops), 'problem')} would stop a replan:")
        lines += [f"  {stop}" for stop in verdict.stops]
    if lines:
        raise InputError("\n".join(lines))
    check_plannable(job, verdict.inputs.snapshot)
