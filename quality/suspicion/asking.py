"""Puts a suspicion to the user: a stop if much depends on the answer, and else a warning."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from quality.findings import Finding, some
from warehouse.sources.request import Question

# A suspicion stops the run if it bears on this share of the demand, and on this many rows. Below
# that, service or stock can be off by a few points at most. Chosen by judgement.
MUCH, FEWEST_ROWS = 0.05, 5


@dataclass(frozen=True)
class Answer:
    """What may be the case, and the setting that says so. `setting` is the path to its key."""

    case: str
    setting: tuple[str, ...]
    value: str | list[str]


@dataclass(frozen=True)
class Doubt:
    """`share` is that of the demand at stake. The last of the `answers` says that all is well.

    One that is not `sure` has an innocent explanation that is as likely, and never stops a run.
    """

    table: str
    check: str
    text: str
    share: float
    rows: int
    answers: Sequence[Answer]
    examples: Iterable[str] = ()
    sure: bool = True
    much: float = MUCH

    @property
    def stops(self) -> bool:
        return self.sure and self.share >= self.much and self.rows >= FEWEST_ROWS


def as_it_should_be(check: str) -> Answer:
    return Answer("this is as it should be", ("quality", "suspicions", check), "ignore")


def as_finding(doubt: Doubt, settings: Mapping[str, object]) -> Finding:
    """`settings` has those in force, so that a line to paste keeps the entries that are there."""
    examples = some(doubt.examples)
    if not doubt.stops:
        ways = (
            f"If {a.case}, set {'.'.join(map(_key, a.setting))} = {_toml(a.value)}."
            for a in doubt.answers
        )
        message = " ".join([doubt.text, *ways])
        return Finding(doubt.table, doubt.check, "warning", message, 1, examples)
    share = max(doubt.share, 0.01)
    lines = [f"{doubt.text} It bears on {share:.0%} of the demand. Answer in volplan.toml."]
    lines += [f"    {example}" for example in examples]
    for answer in doubt.answers:
        lines += [f"  If {answer.case}:", *(f"    {line}" for line in _lines(answer, settings))]
    message = "\n".join(lines)
    return Finding(doubt.table, doubt.check, "stop", message, questions=[_question(doubt)])


def _question(doubt: Doubt) -> Question:
    choices = tuple((a.case.capitalize(), a.setting, a.value) for a in doubt.answers)
    return Question(doubt.text, doubt.answers[0].setting, choices=choices)


def _lines(answer: Answer, settings: Mapping[str, object]) -> list[str]:
    depth = 2 if answer.setting[0] == "sources" else 1
    section, (key, *entry) = answer.setting[:depth], answer.setting[depth:]
    value: object = answer.value
    if entry:
        there: object = settings
        for name in (*section, key):
            there = there.get(name, {}) if isinstance(there, Mapping) else {}
        value = {**(there if isinstance(there, Mapping) else {}), entry[0]: value}
    return [f"[{'.'.join(section)}]", f"{key} = {_toml(value)}"]


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _toml(name)


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)
