"""What a check found, and how findings are put to the user."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import polars as pl

from quality.inputs import FINDINGS
from warehouse.sources.request import Question

Severity = Literal["stop", "quarantine", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("stop", "quarantine", "warning", "note")
MAX_EXAMPLES = 5


@dataclass(frozen=True)
class Finding:
    """One kind of problem in one table, with `count` cases and a few of them as examples.

    `questions` has what a setting would settle, as data, for `volplan connect` to ask.
    """

    table: str
    check: str
    severity: Severity
    message: str
    count: int = 1
    examples: Sequence[str] = ()
    questions: Sequence[Question] = ()

    def __str__(self) -> str:
        lines = [self.message, *(f"  {example}" for example in self.examples)]
        if self.examples and self.count > len(self.examples):
            lines.append(f"  and {self.count - len(self.examples):,} more")
        return "\n".join(lines)


def severity_of(action: str) -> Severity:
    """The severity of a finding whose setting is `action`."""
    return "stop" if action == "stop" else "quarantine" if action == "quarantine" else "warning"


def some(examples: Iterable[object]) -> tuple[str, ...]:
    """The first few examples, each on one line of bounded length."""
    lines = (re.sub(r"\s+", " ", str(example)) for example in islice(examples, MAX_EXAMPLES))
    return tuple(line if len(line) <= 300 else line[:297] + "..." for line in lines)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity))


def as_frame(findings: Iterable[Finding]) -> pl.DataFrame:
    rows = [vars(finding) | {"examples": "\n".join(finding.examples)} for finding in findings]
    return pl.DataFrame(rows, schema=FINDINGS)
