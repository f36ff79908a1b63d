"""What to read, and how to say that it cannot be read."""

from collections.abc import Sequence
from dataclasses import dataclass

from warehouse.errors import InputError
from warehouse.sources.settings import Limits, TableSource
from warehouse.tables import Table

MB = 1024 * 1024


class Refusal(InputError):
    """A source cannot be read safely. The reader puts the source's name before the message."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row

    def about(self, name: str) -> str:
        return f"{name}, row {self.row:,}: {self}" if self.row else f"{name}: {self}"


class NoHeader(Refusal):
    """A source lacks columns that its table requires. It has `found` of the table's columns."""

    def __init__(self, message: str, row: int | None = None, found: int = 0) -> None:
        super().__init__(message, row)
        self.found = found


@dataclass(frozen=True)
class Request:
    """A table, with the settings for reading it."""

    table: Table
    source: TableSource
    limits: Limits

    def advice(self, key: str, value: str = "") -> str:
        """The sentence that names the setting which settles a doubt."""
        to = f" to {value}" if value else ""
        return f"Set sources.{self.table.name}.{key}{to} in volplan.toml."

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


def rows_named(rows: Sequence[int]) -> str:
    """Such as `row 7` or `rows 7, 9`."""
    return f"{'row' if len(rows) == 1 else 'rows'} {listed(rows, 5)}"
