"""A verdict on an export, as the lines that `volplan check` prints."""

from collections.abc import Collection, Iterator

from quality.findings import SEVERITIES, counted
from quality.validation import Verdict

_HEADINGS = {
    "stop": "Stops the run",
    "quarantine": "In quarantine",
    "warning": "Warnings",
    "note": "Notes",
}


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
