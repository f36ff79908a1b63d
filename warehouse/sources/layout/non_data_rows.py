"""Recognises the rows that are no data: blank rows, rules, repeated headers and totals."""

import polars as pl

from warehouse.sources.layout.header import Header
from warehouse.sources.layout.periods import period_columns
from warehouse.tables import Column, Table

PADDING = " \t\n\x0b\x0c\x1a\xa0\u200b\u200e\u200f\u2007\u2009\u3000\ufeff\0"

# A part may be called TOTAL, so a row that looks complete is a total only if no row follows it.
TOTALS_IF_LAST = "totals if last"

_TOTAL = (
    r"(?:(?:(?:grand|sub|eind|sous)[ -]?)?tota(?:l|ls|al|len|ux|les)(?: g[eé]n[eé]raa?l)?"
    r"|(?:gesamt|zwischen|end)summe|gesamtergebnis)"
)
_TOTAL_ALONE = rf"(?i)^(?:\*+|{_TOTAL}|sum|som|summe|gesamt|somme|suma)\s*(?:\(.*\))?:?$"
_TOTAL_OF_SOMETHING = rf"{_TOTAL_ALONE}|^{_TOTAL}\b|\b{_TOTAL}:?$"
_RULE = r"^(?:[-=_+:]{3,}|```\w*|\(\d+ rows?(?: affected)?\))$"


def find_furniture(chunk: pl.DataFrame, header: Header, table: Table) -> pl.DataFrame:
    """The `row` and `kind` of each row in `chunk` that is no data."""
    cells = {
        column: pl.col(str(header.positions[column.name][0]))
        for column in table.columns
        if column.name in header.positions
    }
    # A real row has all of these. A totals row has at most a label in one of them.
    identity = [c for c in cells if c.required and c.kind in ("text", "date")]
    incomplete = pl.any_horizontal(False, *(cells[column].is_null() for column in identity))
    for group in table.one_of:
        one_of = [cell.is_null() for column, cell in cells.items() if column.name in group]
        incomplete |= pl.all_horizontal(one_of) if one_of else False
    for date in (cells[column] for column in identity if column.kind == "date"):
        # Few rows of a long history get past this, so the dearer tests below cost little.
        chunk = chunk.filter(incomplete | ~date.str.contains(r"^\d[^a-zA-Z]*(?:$|T\d|[AP]M)"))
        incomplete |= date.str.contains(_TOTAL_OF_SOMETHING)
    if "flaw" in chunk:
        chunk = chunk.filter(pl.col("flaw").is_null())
    if chunk.is_empty():
        return chunk.select("row", kind=pl.lit(None, pl.String))

    texts = (pl.col(name).str.strip_chars(PADDING) for name in chunk.columns if name.isdigit())
    chunk = chunk.with_columns(first=pl.coalesce(pl.when(text != "").then(text) for text in texts))
    first = pl.col("first")
    is_rule = first.str.contains(_RULE) & pl.all_horizontal(
        cell.is_null() | cell.str.contains(r"^[-=_+:]+$") | (cell == first)
        for cell in cells.values()
    )
    repeats_header = pl.all_horizontal(
        pl.col(str(at)).str.to_lowercase().str.replace_all(r"\s+", " ") == header.cells[at].lower()
        for at in header.used
    )
    is_wide = bool(period_columns(list(header.positions)))
    labelled = _only_a_label_and_numbers(cells, identity, is_wide) & first.str.contains(
        _TOTAL_ALONE
    )
    kind = (
        pl.when(first.is_null() | is_rule)
        .then(pl.lit("blank or ruled"))
        .when(repeats_header)
        .then(pl.lit("repeated header"))
        .when(incomplete & first.str.contains(_TOTAL_OF_SOMETHING))
        .then(pl.lit("totals"))
        .when(labelled & first.str.contains(r"(?i)^(?:\*|sub|sous|grand|eind|zwischen)"))
        .then(pl.lit("totals"))
        .when(labelled)
        .then(pl.lit(TOTALS_IF_LAST))
    )
    return chunk.select("row", kind=kind).drop_nulls()


def _only_a_label_and_numbers(
    cells: dict[Column, pl.Expr], identity: list[Column], is_wide: bool
) -> pl.Expr:
    has_numbers = is_wide or any(column.kind in ("number", "integer") for column in cells)
    if len(identity) != 1 or not has_numbers:
        return pl.lit(False)
    others = [cell for c, cell in cells.items() if c.kind == "text" and c not in identity]
    return pl.all_horizontal(pl.col("first") == cells[identity[0]], *(c.is_null() for c in others))
