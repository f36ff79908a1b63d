"""Turns a table's cells into typed rows, with a fault for each cell that cannot be read."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from warehouse.sources.export import FAULT_SCHEMA
from warehouse.sources.layout.data_rows import Body
from warehouse.sources.layout.fill_down import filled_down
from warehouse.sources.layout.filters import filtered
from warehouse.sources.layout.grid import Grid
from warehouse.sources.layout.marks import typed
from warehouse.sources.layout.periods import as_lines, period_columns
from warehouse.sources.ledger.movements import (
    take_movements,
    with_date_of_a_list,
    with_lines_of_orders,
)
from warehouse.sources.ledger.receipts import net_receipts
from warehouse.sources.ledger.signs import signed
from warehouse.sources.request import Refusal, Request, quoted
from warehouse.sources.unmatched import unmatched_codes
from warehouse.sources.values.cells import Cells, Parsed, blanked
from warehouse.sources.values.currencies import in_own_currency
from warehouse.sources.values.dates import Dates
from warehouse.sources.values.durations import with_formulas_spelt_out
from warehouse.sources.values.levels import LEVEL_COLUMNS, as_levels
from warehouse.sources.values.numbers import Numbers
from warehouse.sources.values.words import FREE_TEXT, parse_words
from warehouse.sources.vocabulary import NOT_STOCKED
from warehouse.tables import Column

# What systems write for "nothing" in a column that may be blank. NA can be a name.
_NOTHING = r"^(?:-+|NULL|\\N)$"
_NO_NUMBER = r"(?i)^(?:[-–]+|null|\\N|none|nan|n/?a|n\.?v\.?t\.?)$"
_NO_DATE = r"(?i)^(?:[-–]+|null|\\N|none|na[nt]|0[0./ -]*|0?0[-/]0?1[-/]1900|1/0/1900)$"
_FIRST_REAL_DATE = date(1900, 1, 2)  # databases write 0001, 1753, 1899 or 1900 for "no date"
_NUMERIC = ("number", "integer")
_SAP_PERIODS = {"1": "W", "2": "M", "3": "Y", "J": "Y", "T": "D"}
_DENOMINATOR = Column("denominator", "number", "Units that the factor is for.")
_PRICE_PER = Column("price_per", "number", "Units that the price is for.")


@dataclass
class Conversion:
    """Converts one source, and keeps the account of it."""

    grid: Grid
    body: Body
    request: Request
    reading: dict[str, str] = field(default_factory=dict)
    fates: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    faults: list[pl.DataFrame] = field(default_factory=list)

    def run(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The rows and the faults. Raises a group of every doubt that stops the reading."""
        table = self.request.table
        frame = self._own_rows(self.body.cells)
        if (
            table.name == "stock"
            and "location" in self.request.source.values.keys() & frame.columns
        ):
            # Two codes that become one location are two bins of it.
            place = pl.concat_str("location", pl.col("^bin$"), separator="/", ignore_nulls=True)
            frame = frame.with_columns(bin=place)
        if (central := self.request.source.central) and "location" in frame:
            is_central = pl.col("location").str.to_lowercase() == central.lower()
            role = pl.when(is_central).then(pl.lit("central")).otherwise(pl.lit("local"))
            frame = frame.with_columns(role=role)
        further = (_PRICE_PER, *LEVEL_COLUMNS) if "reorder_point" in frame else (_PRICE_PER,)
        columns = [c for c in (*table.columns, *further, _DENOMINATOR) if self._has(c, frame)]
        values = self._parse_all({c.name: self._cells(c, frame) for c in columns}, frame)
        if table.name == "order_lines" and "quantity" in values:
            header = self.grid.header
            values["quantity"] = signed(values["quantity"], frame, header, self.request)
            if self.request.source.sign == "issues_negative":
                self._say("quantity", "issues are negative")
        if "denominator" in values:
            values["factor"] /= values["denominator"].fill_null(1).replace(0, 1)
        if "price_per" in values:
            values["price"] = self._unit_price(values["price"], values.pop("price_per"), frame)
        rows = frame.select(
            *(values.get(c.name, pl.lit(None, c.dtype)).alias(c.name) for c in table.columns), "row"
        )
        if table.name == "stock":
            fields = (values[c.name].alias(c.name) for c in LEVEL_COLUMNS if c.name in values)
            levels, how = as_levels(rows.with_columns(fields), self.grid.header, self.request)
            rows = levels.select(rows.columns)
            if how:
                self._say("reorder_point", how)
        if table.name == "replenishments" and "effect" in frame:
            rows = net_receipts(rows, frame["effect"])
        rows = self._with_broken_rows(rows)
        faults = pl.concat([pl.DataFrame(schema=FAULT_SCHEMA), *self.faults])
        return rows, faults.sort("row", maintain_order=True)

    @property
    def _is_wide(self) -> bool:
        return bool(period_columns(self.body.cells.columns))

    def _has(self, column: Column, frame: pl.DataFrame) -> bool:
        return column.name in frame or column.name in self.request.source.defaults

    def _say(self, column: str, how: str) -> None:
        self.reading[column] = f"{self.reading[column]}; {how}" if column in self.reading else how

    def _own_rows(self, cells: pl.DataFrame) -> pl.DataFrame:
        """The rows that pass the filters and, in a ledger, are of this table's kinds."""
        cells, names = filled_down(cells, self.request)
        for name in names:
            self._say(name, "blank cells filled from the row above")
        absent, notes = unmatched_codes(cells, self.request)
        self.notes += notes
        if absent:
            self.reading["settings that match no row"] = absent
        frame = filtered(cells, self.request)
        self.fates = {"read": frame.height, "filtered": cells.height - frame.height}
        if period_columns(frame.columns):
            frame, note = as_lines(frame, self.request)
            self.notes.append(note)
        if "line" not in self.request.source.columns:
            frame = with_lines_of_orders(frame, self.grid.header)
        ledger = take_movements(frame, self.grid.header, self.request)
        if ledger and not self._is_wide:
            self.fates = ledger.counts | {"filtered": self.fates["filtered"]}
        if ledger and "quantity" in ledger.cells:
            untyped = ledger.cells.filter(pl.col("effect").is_null()).drop_nulls("quantity")
            self._fault(untyped["row"], "quantity", untyped["quantity"], "has no movement type")
        return ledger.cells if ledger else with_date_of_a_list(frame, self.grid.header)

    def _cells(self, column: Column, frame: pl.DataFrame) -> Cells:
        """A column's text, after the settings' replacements and defaults."""
        name, source, header = column.name, self.request.source, self.grid.header
        text = frame.get_column(name, default=None)
        if text is None:
            text = pl.repeat(None, frame.height, dtype=pl.String, eager=True)
        if name in ("part", "parent") and self.request.table.name != "parts":
            text = _without_descriptions(text, self.request)
        if name in source.values:
            text = _recoded(text, source.values[name], by_case=name == "part")
        if not column.required and name not in FREE_TEXT and text.null_count() < len(text):
            nothing = {"text": _NOTHING, "date": _NO_DATE}.get(column.kind, _NO_NUMBER)
            text = blanked(text, text.str.contains(nothing))
        if name in source.defaults:
            text = text.fill_null(source.defaults[name])
            self._say(name, f"{quoted(source.defaults[name])} where blank")
        if name.endswith("reorder_point"):
            text = text.set(text.str.to_lowercase().is_in(NOT_STOCKED).fill_null(False), "-1")
        unit = header.units.get(name)
        if name in ("lead_time_days", "days"):
            unit = source.lead_time_unit or unit
            if "lead_time_unit" in frame:
                text = (text + " " + frame["lead_time_unit"].fill_null("")).str.strip_chars()
        if name == "shelf_life_days" and "shelf_life_unit" in frame:
            period = frame["shelf_life_unit"].replace(_SAP_PERIODS).fill_null("")
            text = (text + " " + period).str.strip_chars()
        is_typed = frame.get_column(typed(name), default=None)
        given = [*source.values.get(name, {}).values(), source.defaults.get(name, "")]
        if any(given) and column.kind in _NUMERIC:
            # Numbers in the settings have a decimal point, whatever the file has.
            is_typed = text.is_in(given) if is_typed is None else is_typed | text.is_in(given)
        cells = Cells(column, header.label(name), text, frame["row"], unit, is_typed)
        return with_formulas_spelt_out(cells, self.request) if column.unit == "days" else cells

    def _parse_all(self, columns: dict[str, Cells], frame: pl.DataFrame) -> dict[str, pl.Series]:
        """Columns settle their own decimal mark and date order, or else borrow the file's."""
        request, grid = self.request, self.grid
        in_workbook, week = "sheet" in grid.reading, request.conventions.working_days
        numbers = {n: Numbers(c, week) for n, c in columns.items() if c.column.kind in _NUMERIC}
        dates = {n: Dates(c) for n, c in columns.items() if c.column.kind == "date"}
        values, refusals = {}, []
        with ThreadPoolExecutor(2) as pool:  # Polars works through a lone column on one core.
            words = {
                name: pool.submit(parse_words, cells, in_workbook)
                for name, cells in columns.items()
                if name not in numbers and name not in dates
            }
            marks = {mark for column in numbers.values() for mark in column.marks}
            orders = {order for column in dates.values() for order in column.orders}
            for name, cells in columns.items():
                try:
                    if name in numbers:
                        parsed = numbers[name].parse(marks, grid.point_by_default, request)
                        if cells.column.unit == "money":
                            parsed = self._in_own_currency(parsed, numbers[name], frame)
                    elif name in dates:
                        parsed = dates[name].parse(orders, in_workbook, request)
                    else:
                        parsed = words[name].result()
                except Refusal as refusal:
                    refusals.append(refusal)
                else:
                    values[name] = self._account_for(cells, parsed)
        if refusals:
            raise ExceptionGroup("columns in doubt", refusals)
        return values

    def _in_own_currency(self, parsed: Parsed, numbers: Numbers, frame: pl.DataFrame) -> Parsed:
        column, conventions = frame.get_column("currency", default=None), self.request.conventions
        amounts, found = in_own_currency(
            parsed.values, numbers.written, numbers.currencies, column, conventions
        )
        if found:
            known = self.reading.get("currencies", "").split()
            self.reading["currencies"] = " ".join(dict.fromkeys([*known, *found]))
        if not amounts.equals(parsed.values):
            self._say(numbers.written.column.name, "converted by sources.rates")
        return replace(parsed, values=amounts)

    def _account_for(self, cells: Cells, parsed: Parsed) -> pl.Series:
        column, values = cells.column, parsed.values
        if parsed.reading:
            self._say(column.name, parsed.reading)
        self.notes.extend(parsed.notes)
        if values.null_count() > cells.text.null_count() and column is not _PRICE_PER:
            unread = values.is_null() & cells.text.is_not_null()
            rows, text = cells.rows.filter(unread), cells.text.filter(unread)
            if self._is_wide and column.name == "quantity":
                # A fault would cost the row all of its periods. This way it costs the one.
                self.notes.append(f"{quoted(text[0])} in row {rows[0]:,} {parsed.reason}.")
            else:
                self._fault(rows, column.name, text, parsed.reason)
        if column.kind == "date" and not column.required:
            return blanked(values, values < _FIRST_REAL_DATE)
        return values

    def _unit_price(self, price: pl.Series, per: pl.Series, frame: pl.DataFrame) -> pl.Series:
        text = frame["price_per"]
        # A word such as "each" leaves the price as it is. A number that cannot be read must not.
        unread = ((per.is_null() & text.str.contains(r"\d")) | (per < 0)).fill_null(False)
        self._fault(frame["row"].filter(unread), "price", text.filter(unread), "is no price unit")
        self._say("price", f"divided by {quoted(self.grid.header.label('price_per'))}")
        return blanked(price / per.fill_null(1).replace(0, 1), unread)

    def _with_broken_rows(self, rows: pl.DataFrame) -> pl.DataFrame:
        flaws = self.body.flaws
        if flaws.is_empty():
            return rows
        table = self.request.table
        self._fault(
            flaws["row"], (table.required or table.one_of[0])[0], flaws["line"], flaws["flaw"]
        )
        return pl.concat([rows, flaws.select("row")], how="diagonal").sort("row")

    def _fault(
        self, rows: pl.Series, column: str, text: pl.Series, reason: str | pl.Series
    ) -> None:
        frame = pl.DataFrame({"row": rows, "value": text.str.slice(0, 200)})
        frame = frame.with_columns(column=pl.lit(column), reason=pl.lit(reason))
        self.faults.append(frame.select(FAULT_SCHEMA.names()))


def _recoded(text: pl.Series, codes: dict[str, str], by_case: bool) -> pl.Series:
    """A code also replaces a cell that differs from it only in case, unless it is `by_case`."""
    if not by_case:
        folded = {code.strip().casefold(): to for code, to in codes.items()}
        cells = text.drop_nulls().unique()
        codes = {c: folded[c.casefold()] for c in cells if c.casefold() in folded} | codes
    return text.replace({code: to or None for code, to in codes.items()})


def _without_descriptions(parts: pl.Series, request: Request) -> pl.Series:
    """Odoo names a part as `[P01] Relay`. Take the number if that, and not the whole, is listed."""
    if not parts.head(100).str.starts_with("[").any():
        return parts
    names = parts.drop_nulls().unique()
    known = {*request.listed("parts"), *request.source.values.get("part", ())}
    numbers = zip(names, names.str.extract(r"^\[([^\]]+)\]"), strict=True)
    return parts.replace({name: n for name, n in numbers if n in known and name not in known})
