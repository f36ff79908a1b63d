"""A column's distinct texts, so that each is parsed once however many rows repeat it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from warehouse.sources.request import Refusal, Request, quoted
from warehouse.tables import Column


@dataclass(frozen=True)
class Cells:
    """One column as text. `label` is its header in the file, and `unit` what that header adds.

    `typed` marks the cells that are numbers in the source.
    """

    column: Column
    label: str
    text: pl.Series
    rows: pl.Series
    unit: str | None = None
    typed: pl.Series | None = None

    @cached_property
    def distinct(self) -> pl.Series:
        return self.text.unique(maintain_order=True).drop_nulls().alias("text")

    def spread(self, values: pl.Series) -> pl.Series:
        """For each row, the one of `values` that belongs to its distinct text."""
        if self.distinct.is_empty():
            return pl.repeat(None, len(self.text), dtype=values.dtype, eager=True)
        return self.text.replace_strict(
            self.distinct, values, default=None, return_dtype=values.dtype
        )

    def count(self, texts: pl.Series) -> int:
        """How many rows have one of `texts`."""
        return int(self.text.is_in(texts.implode()).sum()) if len(texts) else 0

    def first_row(self, text: str) -> int:
        return self.rows[(self.text == text).arg_true()[0]]

    def ask(
        self, text: str, doubt: str, request: Request, key: str, answers: Sequence[str]
    ) -> Refusal:
        return request.ask(
            f"{self.label} {quoted(text)} {doubt}", key, answers, self.first_row(text)
        )

    def refusal(self, text: str, message: str) -> Refusal:
        return Refusal(f"{self.label} {quoted(text)} {message}", self.first_row(text))


@dataclass(frozen=True)
class Parsed:
    """A column's `values`, null where unreadable, with the reason and how the rest was read."""

    values: pl.Series
    reason: str = ""
    reading: str = ""
    notes: tuple[str, ...] = ()


def blanked(values: pl.Series, where: pl.Series) -> pl.Series:
    if not where.any():
        return values
    return pl.select(pl.when(~where.fill_null(False)).then(values)).to_series()
