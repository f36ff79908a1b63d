"""Reads the columns that hold words: identifiers, choices, flags and weekdays."""

import re

import polars as pl

from warehouse.sources.request import quoted, rows_named
from warehouse.sources.values.cells import Cells, Parsed, blanked
from warehouse.sources.values.weekdays import parse_weekdays
from warehouse.sources.vocabulary import CHOICES, FLAGS, plain

FREE_TEXT = ("description", "reason")

# What a spreadsheet leaves of an identifier: an error, a long number cut to six digits, or the
# date that it made of 3-4.
_MANGLED = (
    r"^(?:#(?:N/A|N/B|REF!|VERW!|VALUE!|WAARDE!|NAME\?|NAAM\?|DIV/0!|DEEL/0!|NUM!|NULL!|#+)"
    r"|\d[.,]\d+[Ee]\+\d\d|\d{4}-\d\d-\d\d 00:00:00)$"
)


def parse_words(cells: Cells, in_workbook: bool) -> Parsed:
    column = cells.column
    if column.name in FREE_TEXT:
        return Parsed(cells.text)
    if column.kind == "flag":
        flags = [FLAGS.get(plain(re.sub(r"^-(?=1)|\.0+$", "", text))) for text in cells.distinct]
        values = pl.Series(flags, dtype=pl.String) == "yes"
        return Parsed(cells.spread(values), "is neither yes nor no")
    if column.choices:
        # An unknown choice is kept, for validation to name.
        choices = [CHOICES.get(plain(text), text) for text in cells.distinct]
        return Parsed(cells.spread(pl.Series(choices, dtype=pl.String)))
    if column.name == "delivery_days":
        days = pl.Series([parse_weekdays(text) for text in cells.distinct], dtype=pl.String)
        return Parsed(cells.spread(days), "is not a list of weekdays, such as Tue Thu")
    return _identifiers(cells, in_workbook)


def _identifiers(cells: Cells, in_workbook: bool) -> Parsed:
    if cells.column.name in ("order_id", "line") and cells.text.str.ends_with(".0").all():
        # Whole numbers with a gap among them are often saved as floats.
        return Parsed(cells.text.str.strip_suffix(".0"))
    mangled = cells.text.str.contains(_MANGLED)
    notes = []
    if in_workbook and cells.typed is not None:
        # A spreadsheet keeps fifteen digits of a number.
        mangled |= cells.typed & cells.text.str.contains(r"^\d{16,}$")
        rows = cells.rows.filter(cells.typed & cells.text.str.contains(r"\.\d*[1-9]$")).to_list()
        if rows:
            notes.append(
                f"Column {quoted(cells.label)} holds numbers in {rows_named(rows)}, so zeros at "
                "the end may be lost. Format the column as text."
            )
    reason = "is what a spreadsheet made of the real value; format the column as text"
    return Parsed(blanked(cells.text, mangled), reason, notes=tuple(notes))
