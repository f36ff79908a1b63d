"""Reads dates as people write them, and settles what `03-04-2024` means or says that it cannot."""

import re
import unicodedata
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from warehouse.sources.request import Refusal, Request, quoted
from warehouse.sources.values.cells import Cells, Parsed
from warehouse.sources.vocabulary import MONTHS, WEEKDAYS, plain

# An order that this share of the telling cells follow is the column's; the others are slips.
AGREEMENT = 0.98

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_TIME = (
    r"(?i)(?:T|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? *(?:[ap]\.?m\.?)?"
    r" *(?:z|utc|gmt|ces?t)?(?:[-+]\d\d(?::?\d\d)?)?$"
)
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_SERIALS = range(20_000, 80_000)  # 1954 to 2119, so that a stray quantity or year is no date


@dataclass(frozen=True)
class Dates:
    """A column of dates, read in each order of day, month and year."""

    written: Cells

    @cached_property
    def cells(self) -> Cells:
        """The days as they are written. A time zone does not move them."""
        text = self.written.text
        if not text.str.contains(":", literal=True).any():
            return self.written
        return replace(self.written, text=text.str.replace(_TIME, ""))

    @cached_property
    def readings(self) -> pl.DataFrame:
        """For each distinct `text`: the date that it is whatever the order, or else in each."""
        rows = [(text, *_candidates(text)) for text in self.cells.distinct]
        schema = {"text": pl.String, "certain": pl.Date, **dict.fromkeys(ORDERS, pl.Date)}
        return pl.DataFrame(rows, schema=schema, orient="row")

    def telling(self, order: str) -> pl.Series:
        """The texts that are dates day first but not month first, or the other way round."""
        other = "mdy" if order == "dmy" else "dmy"
        return self.readings.filter(pl.col(order).is_not_null() & pl.col(other).is_null())["text"]

    @cached_property
    def orders(self) -> set[str]:
        """The orders that the column itself shows."""
        counts = {order: self.cells.count(self.telling(order)) for order in ("dmy", "mdy")}
        total = sum(counts.values())
        return {order for order, count in counts.items() if count > (1 - AGREEMENT) * total}

    def parse(self, file_orders: set[str], in_workbook: bool, request: Request) -> Parsed:
        """The dates, given the orders that the whole file shows."""
        if in_workbook:
            self._refuse_half_converted()
        order: str | None
        if self.readings.select(pl.coalesce(*ORDERS).is_null().all()).item():
            order, why = None, ""
        elif request.source.date_order:
            order, why = request.source.date_order, "as set"
        elif self.cells.unit:
            order, why = self.cells.unit, "as the header says"
        else:
            order, why = self._settle(file_orders, request)
        values = self.readings.select(pl.coalesce("certain", order or "dmy")).to_series()
        return Parsed(
            self.cells.spread(values),
            f"is not a date with the {ORDERS[order]}" if order else "is not a date",
            f"{ORDERS[order]} ({why})" if order else "",
        )

    def _settle(self, file_orders: set[str], request: Request) -> tuple[str, str]:
        self._refuse_possible_year_first(request)
        if len(self.orders) == 2:
            day_first, month_first = self.telling("dmy")[0], self.telling("mdy")[0]
            other = f"{quoted(day_first)} in row {self.cells.first_row(day_first):,}"
            message = f"has the month first, but {other} the day. Write all dates one way."
            raise self._ask(month_first, message, request)
        if self.orders:
            return min(self.orders), "from the column"
        if len(file_orders) == 1:
            return min(file_orders), "from the other columns"
        doubtful = self.readings.filter(pl.col("dmy") != pl.col("mdy"))
        if doubtful.is_empty():
            return "dmy", "the order makes no difference"
        if not file_orders and doubtful["text"].str.contains(r"^\d+\.\d+\.\d{4}$").all():
            return "dmy", "as always with dots"
        text, one, other = doubtful.select("text", "dmy", "mdy").row(0)
        raise self._ask(text, f"could mean {_spelt(one)} or {_spelt(other)}.", request)

    def _ask(self, text: str, doubt: str, request: Request) -> Refusal:
        return self.cells.ask(text, doubt, request, "date_order", tuple(ORDERS))

    def _refuse_possible_year_first(self, request: Request) -> None:
        """Read day first, dates such as 24-03-15 are valid, but scatter over thirty years."""
        short = self.readings.filter(pl.coalesce(*ORDERS).is_not_null())
        if short["ymd"].null_count() > (1 - AGREEMENT) * short.height:
            return
        short = short.drop_nulls("ymd").with_columns(other=pl.coalesce("dmy", "mdy"))
        years = short.select(pl.col("ymd", "other").dt.year().n_unique()).row(0)
        if years[0] < years[1] or short["other"].null_count() > (1 - AGREEMENT) * short.height:
            text, year_first = short.select("text", "ymd").row(0)
            message = f"may have the year first: {_spelt(year_first)}."
            raise self._ask(text, message, request)

    def _refuse_half_converted(self) -> None:
        """Excel turns 03-04-2024 into a date in its own order, and leaves 25-04-2024 as text."""
        converted = self.readings["certain"].drop_nulls()
        left = self.readings.filter(pl.coalesce("dmy", "mdy").is_not_null())
        if min(len(converted), left.height) < 3 or (converted.dt.day() > 12).any():
            return
        if left.drop_nulls(["dmy", "mdy"]).is_empty():
            raise self.cells.refusal(
                left["text"][0],
                "is text, while every date up to the 12th is a date cell: Excel has swapped their "
                "days and months. Use the file as it was exported, without opening it in Excel.",
            )


def _spelt(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def dates_in(text: str) -> dict[str, date | None]:
    """The date that `text` is in each order of day, month and year."""
    certain, *others = _candidates(re.sub(_TIME, "", text))
    return {order: certain or other for order, other in zip(ORDERS, others, strict=True)}


def _candidates(text: str) -> tuple[date | None, date | None, date | None, date | None]:
    """The date that `text` certainly is, or else what it is in each of the three orders."""
    text = unicodedata.normalize("NFKC", text).strip("'").lower()
    if serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text):
        days = int(serial[1])
        return (_EXCEL_DAY_ZERO + timedelta(days) if days in _SERIALS else None), None, None, None
    if packed := re.fullmatch(r"(\d{8})(?:t?\d{6}z?|\.0+)?", text):
        digits = packed[1]
        certain = _date(digits[:4], digits[4:6], digits[6:])
        if certain and (1900 <= certain.year < 2200 or certain.year == 9999):
            return certain, None, None, None
        text = f"{digits[:2]}-{digits[2:4]}-{digits[4:]}"
    if not re.fullmatch(r"[\w ,./'-]{5,40}", text):
        return None, None, None, None
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(?:st|nd|rd|th|e)\b", "", text))
    words = [word for word in words if word not in ("de", "del", "er")]  # 4 de marzo, 1er mars
    if len(words) == 4 and plain(words[0]) in WEEKDAYS:
        words = words[1:]
    if len(words) != 3:
        return None, None, None, None
    one, two, three = (w if w.isdecimal() else MONTHS.get(plain(w), "") for w in words)
    if len(words[0]) == 4 and words[0].isdecimal():
        return _date(one, two, three), None, None, None
    if not words[0].isdecimal():
        return _date(three, one, two), None, None, None
    if not words[1].isdecimal():
        return _date(three, two, one), None, None, None
    year_first = _date(one, two, three) if len(three) <= 2 else None
    return None, _date(three, two, one), _date(three, one, two), year_first


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
