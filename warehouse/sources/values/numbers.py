"""Reads numbers as people write them, and settles what `1.250` means or says that it cannot."""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from warehouse.sources.request import Request
from warehouse.sources.values.cells import Cells, Parsed, blanked
from warehouse.sources.values.durations import length_in
from warehouse.sources.values.number_forms import read_both_ways
from warehouse.sources.vocabulary import COUNT_UNITS, CURRENCIES, DAYS_IN, TIME_UNITS, plain

# A mark that this share of the telling cells use is the column's; the others are slips.
AGREEMENT = 0.95

_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Numbers:
    """A column of numbers, read both ways: with a decimal point and with a decimal comma."""

    written: Cells
    working_days: int | None = None

    @cached_property
    def exact(self) -> pl.Series:
        """The values that need no decimal mark: whole numbers, and numbers in the source."""
        text, typed = self.written.text, self.written.typed
        numbers = text.cast(pl.Float64, strict=False)
        known = ~text.str.contains(".", literal=True)
        if typed is not None:
            known |= typed.fill_null(False)
        return blanked(numbers, ~(known & numbers.is_finite()))

    @cached_property
    def cells(self) -> Cells:
        """The other cells."""
        return replace(self.written, text=blanked(self.written.text, self.exact.is_not_null()))

    @cached_property
    def readings(self) -> pl.DataFrame:
        return read_both_ways(self.cells.distinct)

    def telling(self, mark: str) -> pl.Series:
        """The texts that are numbers only if `mark` is the decimal mark."""
        other = "," if mark == "." else "."
        return self.readings.filter(pl.col(mark).is_not_null() & pl.col(other).is_null())["text"]

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that the column itself shows."""
        counts = {mark: self.cells.count(self.telling(mark)) for mark in _MARK_NAMES}
        total = sum(counts.values())
        return {mark for mark, count in counts.items() if count > (1 - AGREEMENT) * total}

    def parse(self, file_marks: set[str], point_by_default: bool, request: Request) -> Parsed:
        """The values in the column's own unit, given the marks that the whole file shows."""
        column, mark, why = self.written.column, request.source.decimal, "as set"
        settled: str | None = mark
        if mark:
            values = self.readings[mark]
        else:
            settled, why = self._settle(file_marks, point_by_default, request)
            values = self.readings.select(pl.coalesce(settled or ".", ".", ",")).to_series()
        units = self.readings["unit"].drop_nulls().unique(maintain_order=True).to_list()
        result = _scaled(self.exact, self._bare_factor)
        if len(values):
            result = result.fill_null(self.cells.spread(self._converted(values, units)))

        reading = []
        if settled and self.cells.distinct.str.contains("[.,]").any():
            reading.append(f"decimal {_MARK_NAMES[settled]} ({why})")
        if self._bare_factor != 1:
            reading.append(f"in {self.written.unit}".replace("_", " "))
        if column.unit == "share" and self._in_per_cent(result):
            result = _scaled(result, 0.01).zip_with(self._lacks_per_cent_sign, result)
            reading.append("in per cent")
        if column.kind == "integer":
            result = blanked(result, result != result.round()).cast(pl.Int64, strict=False)
        reason = "is not a whole number" if column.kind == "integer" else "is not a number"
        reason += f" with a decimal {_MARK_NAMES[mark]}" if mark else ""
        return Parsed(result, reason, "; ".join(reading))

    def _converted(self, values: pl.Series, units: list[str]) -> pl.Series:
        factors = pl.Series([self._factor(unit) for unit in units], dtype=pl.Float64)
        factor = self.readings["unit"].replace_strict(
            pl.Series(units, dtype=pl.String), factors, default=None, return_dtype=pl.Float64
        )
        return _scaled(values, factor.cast(pl.Float64))

    def _settle(
        self, file_marks: set[str], point_by_default: bool, request: Request
    ) -> tuple[str | None, str]:
        if len(self.marks) == 1:
            return min(self.marks), "from the column"
        doubtful = self.readings.filter(pl.col(".") != pl.col(","))
        if doubtful.is_empty():
            return None, ""
        if not self.marks and len(file_marks) == 1:
            return min(file_marks), "from the other columns"
        if not file_marks and point_by_default:
            doubtful = self._against_convention(doubtful)
            if doubtful.is_empty():
                return ".", "usual in this format"
        text, *both = doubtful.select("text", ".", ",").row(0)
        large, small = sorted(both, key=abs, reverse=True)
        raise self.cells.ask(text, f"could mean {large:g} or {small:g}.", request, "decimal", ".,")

    def _against_convention(self, doubtful: pl.DataFrame) -> pl.DataFrame:
        """The doubtful values that a program writing decimal points would not have written.

        It writes a price of 6.750, and quantities of 5.000 and 1.250, or of 5 and 1.25. But a
        quantity of 1.250 next to one of 5 is how people write thousands.
        """
        text = pl.col("text")
        is_count = self.cells.column.unit is None
        among_whole = is_count and bool(self.written.text.str.contains(r"^-?[1-9]\d*-?$").any())
        padded = text.str.contains(r"\.\d\d0") | (self.cells.column.kind == "integer")
        return doubtful.filter(text.str.contains(",") | (padded & among_whole))

    def _factor(self, unit: str) -> float | None:
        """What a value with `unit` beside it is multiplied by. None if the unit does not fit."""
        kind = self.cells.column.unit
        if not unit:
            return self._bare_factor
        if kind in ("days", "hours"):
            named = TIME_UNITS.get(plain(unit))
            if named == "days" and self.written.unit in ("calendar_days", "working_days"):
                return self._bare_factor
            return length_in(named, self.written.column, self.working_days) if named else None
        if kind == "share":
            return 0.01 if unit == "%" else None
        return 1.0 if unit in (CURRENCIES if kind == "money" else COUNT_UNITS) else None

    @property
    def _bare_factor(self) -> float:
        """What a bare number is multiplied by, given the unit in the header or the settings."""
        stated, column = self.written.unit, self.written.column
        if stated not in DAYS_IN or column.unit not in DAYS_IN:
            return 1.0
        return length_in(stated, column, self.working_days)

    @property
    def _lacks_per_cent_sign(self) -> pl.Series:
        return ~self.written.text.str.contains("%", literal=True).fill_null(True)

    def _in_per_cent(self, values: pl.Series) -> bool:
        """Targets of 95 and 98.5 are. But Excel keeps 95% as 0.95, whatever the header says."""
        bare = values.filter(self._lacks_per_cent_sign & (values != 0))
        large = bare > 1 if self.written.unit == "%" else bare >= 5
        return not bare.is_empty() and bool((large & (bare <= 100)).all())

    @property
    def currencies(self) -> pl.Series:
        """For each row, the currency whose sign is in its cell."""
        units = self.readings["unit"]
        return self.cells.spread(
            units.replace_strict(CURRENCIES, default=None, return_dtype=pl.String)
        )


def _scaled(values: pl.Series, factor: pl.Series | float) -> pl.Series:
    """The product without the last-digit noise that would make 95% differ from 0.95."""
    if isinstance(factor, float) and factor == 1:
        return values
    product = values * factor
    return product.zip_with(product == values, product.round(12))
