"""What to read, and how to say that it cannot be read."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from warehouse.errors import InputError
from warehouse.sources.settings import Limits, TableSource
from warehouse.tables import Table

MB = 1024 * 1024
MOST_CODES_SHOWN = 30


@dataclass(frozen=True)
class Question:
    """A doubt that one setting settles.

    `setting` is the path to its key, such as `("sources", "order_lines", "movements", "Z01")`.
    Without `answers`, it takes a number. `guess` is the likeliest answer, and `source` the file.
    Where the answers are different settings, `choices` has the wording, path and value of each.
    """

    text: str
    setting: tuple[str, ...]
    answers: tuple[str, ...] = ()
    guess: str | None = None
    source: str = ""
    choices: tuple[tuple[str, tuple[str, ...], str | list[str]], ...] = ()


class Refusal(InputError):
    """A source cannot be read safely. The reader puts the source's name before the message."""

    def __init__(
        self, message: str, row: int | None = None, questions: Sequence[Question] = ()
    ) -> None:
        super().__init__(message)
        self.row, self.questions = row, tuple(questions)

    def about(self, name: str) -> str:
        return f"{name}, row {self.row:,}: {self}" if self.row else f"{name}: {self}"


class NoHeader(Refusal):
    """A source lacks columns that its table requires. It has `found` of the table's columns."""

    def __init__(
        self,
        message: str,
        row: int | None = None,
        found: int = 0,
        questions: Sequence[Question] = (),
    ) -> None:
        super().__init__(message, row, questions)
        self.found = found


@dataclass(frozen=True)
class Conventions:
    """What the rest of the settings says about the figures in an export.

    `working_days` is the number of them in a week, if the plan counts only those. `currency`
    and `rates` are as in the settings, and `preset` names the system that plans are written for.
    """

    working_days: int | None = None
    currency: str | None = None
    rates: Mapping[str, float] = field(default_factory=dict)
    preset: str | None = None

    def bearing_on(self, table: Table) -> str:
        """Text that changes whenever these would have `table` read differently."""
        units = {column.unit for column in table.columns}
        bearing = [
            self.working_days if "days" in units else None,
            *((self.currency, sorted(self.rates.items())) if "money" in units else ()),
            table.name == "stock" and self.preset == "erpnext_older",
        ]
        return str(bearing) if any(bearing) else ""


@dataclass(frozen=True)
class Request:
    """A table, with the settings for reading it.

    `listed` gives the names in the export's `locations` or `parts`.
    """

    table: Table
    source: TableSource
    limits: Limits
    conventions: Conventions = field(default_factory=Conventions)
    listed: Callable[[str], Sequence[str]] = lambda table: ()

    def advice(self, key: str, value: str = "") -> str:
        """The sentence that names the setting which settles a doubt."""
        to = f" to {value}" if value else ""
        return f"Set sources.{self.table.name}.{key}{to} in volplan.toml."

    def question(
        self, text: str, key: Sequence[str], answers: Sequence[str], guess: str | None = None
    ) -> Question:
        return Question(text, ("sources", self.table.name, *key), tuple(answers), guess)

    def ask(self, doubt: str, key: str, answers: Sequence[str], row: int | None = None) -> Refusal:
        """The refusal for a doubt that one of `answers` for the setting `key` settles."""
        question = self.question(doubt, key.split("."), answers)
        return Refusal(f"{doubt} {self.advice(key, either(answers))}", row, [question])

    def ask_each(
        self, doubt: str, key: str, guesses: Mapping[str, str], answers: Sequence[str], row: int
    ) -> Refusal:
        """The refusal for codes that each need one of `answers` in the setting `key`."""
        entries = {**getattr(self.source, key), **dict(list(guesses.items())[:MOST_CODES_SHOWN])}
        line = ", ".join(
            f"{json.dumps(k, ensure_ascii=False)} = {quoted(v)}" for k, v in entries.items()
        )
        return Refusal(
            f"{doubt} {self.advice(key)} Each can be {either(answers)}. For example:\n"
            f"    [sources.{self.table.name}]\n    {key} = {{ {line} }}",
            row,
            [
                self.question(f"What is {quoted(code)}?", (key, code), answers, guess)
                for code, guess in guesses.items()
            ],
        )

    def check_width(self, columns: int) -> None:
        if columns > self.limits.columns:
            raise self.past_limit("columns", f"it has {columns:,} columns")

    def check_unpacked(self, size: int) -> None:
        if size > self.limits.unpacked_mb * MB:
            raise self.past_limit("unpacked_mb", "it is too large once unpacked")

    def past_limit(self, limit: str, what: str, row: int | None = None) -> Refusal:
        value = getattr(self.limits, limit)
        return Refusal(f"{what}. The limit, sources.limits.{limit}, is {value:,.10g}.", row)


def quoted(text: str, most: int = 40) -> str:
    """A user's text in a message: short, on one line, and without control characters."""
    shown = "".join(c if c.isprintable() else " " for c in text[:most])
    return f'"{shown}…"' if len(text) > most else f'"{shown}"'


def listed(items: Sequence[object], most: int = 12) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def either(answers: Sequence[str]) -> str:
    """Such as `"a", "b" or "c"`."""
    *first, last = map(quoted, answers)
    return f"{', '.join(first)} or {last}" if first else last


def rows_named(rows: Sequence[int]) -> str:
    """Such as `row 7` or `rows 7, 9`."""
    return f"{'row' if len(rows) == 1 else 'rows'} {listed(rows, 5)}"
