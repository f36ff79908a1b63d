"""A verdict on an export, as the lines that `volplan check` and a run print."""

from collections.abc import Collection, Iterator

from quality.export.validation import Verdict
from quality.findings import SEVERITIES, counted

_HEADINGS = {
    "stop": "Stops the run",
    "quarantine": "In quarantine",
    "warning": "Warnings",
    "note": "Notes",
}
_MOST_IN_BRIEF = 12


def in_brief(verdict: Verdict) -> Iterator[str]:
    """What a run must not pass over in silence: a line for each finding, with its first case."""
    findings = [finding for finding in verdict.findings if finding.severity != "note"]
    for finding in findings[:_MOST_IN_BRIEF]:
        more = f" and {finding.count - 1:,} more" if finding.count > 1 else ""
        case = f" ({finding.examples[0]}{more})" if finding.examples else ""
        yield f"Warning: {finding.message}{case}"
    if rest := findings[_MOST_IN_BRIEF:]:
        yield f"`volplan check` shows {counted(len(rest), 'more warning')}."


def describe(verdict: Verdict, unchanged: Collection[str]) -> Iterator[str]:
    """How each file was read, the rows of each table, and the findings by severity."""
    if verdict.files:
        yield "Files"
        for file in verdict.files:
            state = ", unchanged since it was loaded" if file.name in unchanged else ""
            yield f"  {file.name}: {file.table}, {counted(file.rows_read, 'row')}{state}"
            yield from (f"    {what}: {how}" for what, how in file.reading.items())
        yield ""
        yield f"{'Rows':<18}{'read':>13}{'accepted':>13}{'quarantined':>13}"
        for table, counts in verdict.inputs.rows.items():
            yield f"  {table:<16}" + "".join(f"{count:>13,}" for count in counts.values())
        yield ""
    for severity in SEVERITIES:
        if findings := [finding for finding in verdict.findings if finding.severity == severity]:
            yield _HEADINGS[severity]
            yield from (f"  {line}" for finding in findings for line in str(finding).split("\n"))
            yield ""
