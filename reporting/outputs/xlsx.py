"""Large tables in a workbook.

XlsxWriter makes the workbook, with its styles, headers and filters. It spends several
microseconds of Python on a cell, which is minutes for a national network, so the rows under the
headers are rendered by Polars and put into the finished sheets.
"""

import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import polars as pl
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

_BATCH_ROWS = 50_000
_LONGEST_TEXT = 32_767
HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#17324D", "valign": "top"}


@dataclass(frozen=True)
class SheetColumn:
    name: str
    header: str
    width: float = 11
    number_format: str = "General"


class Book:
    """An XlsxWriter workbook to which whole tables can be added as sheets."""

    def __init__(self) -> None:
        self._shell = BytesIO()
        self.workbook = xlsxwriter.Workbook(self._shell, {"in_memory": True})
        self._tables: dict[str, pl.DataFrame] = {}

    def add_table(self, title: str, rows: pl.DataFrame, columns: Sequence[SheetColumn]) -> None:
        """A sheet with a filter, and with the header and the first columns frozen."""
        sheet = self.workbook.add_worksheet(title)
        header = self.workbook.add_format({**HEADER, "text_wrap": True})
        for index, column in enumerate(columns):
            # The text format keeps 000123 and =A1 as they are even when someone edits the cell.
            shown = "@" if rows.schema[column.name] == pl.String else column.number_format
            style = self.workbook.add_format({"num_format": shown})
            sheet.set_column(index, index, column.width, style)
            sheet.write_string(0, index, column.header, header)
        sheet.set_row(0, 46)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, rows.height, len(columns) - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        member = f"xl/worksheets/sheet{sheet.index + 1}.xml"
        self._tables[member] = rows.select(column.name for column in columns)

    def save(self, path: Path) -> None:
        self.workbook.close()
        with (
            zipfile.ZipFile(self._shell) as shell,
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        ):
            for member in shell.namelist():
                with book.open(member, "w") as out:
                    for piece in self._pieces(member, shell.read(member)):
                        out.write(piece)

    def _pieces(self, member: str, content: bytes) -> Iterator[bytes]:
        if member not in self._tables:
            yield content
            return
        rows = self._tables[member]
        head, end, tail = content.partition(b"</sheetData>")
        last = xl_col_to_name(rows.width - 1)
        yield head.replace(
            f'<dimension ref="A1:{last}1"'.encode(),
            f'<dimension ref="A1:{last}{rows.height + 1}"'.encode(),
        )
        styles = _column_styles(head)
        cells = [
            _cell(name, dtype, styles.get(number, 0))
            for number, (name, dtype) in enumerate(rows.schema.items(), start=1)
        ]
        xml = pl.concat_str(pl.lit('<row r="'), "_row", pl.lit('">'), *cells, pl.lit("</row>"))
        for batch in rows.with_row_index("_row", offset=2).iter_slices(_BATCH_ROWS):
            text = BytesIO()
            batch.select(xml).write_csv(text, include_header=False, quote_style="never")
            yield text.getvalue()
        yield end + tail


def _column_styles(head: bytes) -> dict[int, int]:
    """The index of each column's style, which XlsxWriter settles only as it closes the book."""
    spans = re.findall(rb'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', head)
    return {
        number: int(style)
        for first, last, style in spans
        for number in range(int(first), int(last) + 1)
    }


def _cell(name: str, dtype: pl.DataType, style: int) -> pl.Expr:
    """A cell's XML (ECMA-376, part 1, 18.3.1.4). With no address, it follows the one before."""
    value = pl.col(name)
    start, end = "><v>", "</v></c>"
    if dtype == pl.String:
        value = _escaped(value)
        start, end = ' t="inlineStr"><is><t xml:space="preserve">', "</t></is></c>"
    elif dtype.is_float():
        value = pl.when(value.is_finite()).then(value.round(4))
    return pl.concat_str(pl.lit(f'<c s="{style}"{start}'), value, pl.lit(end)).fill_null("<c/>")


def _escaped(text: pl.Expr) -> pl.Expr:
    return (
        text.str.slice(0, _LONGEST_TEXT)
        .str.replace_all(r"[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]", " ")  # XML cannot hold these
        .str.replace_all(r"_x[0-9A-Fa-f]{4}_", "_x005F$0")  # Excel would read it as a character
        .str.replace_many(["&", "<", ">"], ["&amp;", "&lt;", "&gt;"])
    )
