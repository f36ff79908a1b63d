"""Reads text tables. Well-formed lines go to Polars in bulk, and only the others through Python."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from io import BytesIO
from itertools import chain
from pathlib import Path

import polars as pl

from warehouse.sources.formats.records import MOST_LINES_IN_A_ROW, Delimited, Framed
from warehouse.sources.formats.text import line_blocks
from warehouse.sources.layout.grid import Grid
from warehouse.sources.layout.header import HEAD_ROWS, Header, best_row, find_header
from warehouse.sources.request import Refusal, Request, quoted

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe"}
_ROWS_FOR_A_HABIT = 20
_PLAIN = bytes(range(ord("!"), ord("~") + 1)).translate(None, b'"=') + b"\n"


def read_text(path: Path, request: Request) -> Grid:
    reading = {"format": "text"}
    blocks = line_blocks(path, request, reading)
    lines = pl.Series(dtype=pl.String)
    while (
        len(lines) < HEAD_ROWS + MOST_LINES_IN_A_ROW and (block := next(blocks, None)) is not None
    ):
        lines = pl.concat([lines.alias(""), block.alias("")])
    separator = request.source.separator
    if len(lines) and (stated := re.fullmatch(r'"?sep=([ -~\t])"?[,;\t ]*', lines[0], re.I)):
        # Excel obeys this line, and does not show it as a row.
        separator, lines = separator or stated[1], lines[1:]
    head = lines[: HEAD_ROWS + MOST_LINES_IN_A_ROW].to_list()
    _refuse_other_formats(head, request)

    splitter = _best_splitter(head, separator, request)
    rows, starts = _first_rows(head, splitter)
    header = find_header(rows, request)
    width = _usual_width(rows, header)
    if isinstance(splitter, Framed):
        line = head[starts[header.index]]
        splitter = Framed(tuple(at for at, character in enumerate(line) if character == "|"))
        reading["format"] = "list text between pipes"
    else:
        splitter = Delimited(splitter.separator, width)
        reading["separator"] = SEPARATORS.get(splitter.separator, quoted(splitter.separator))
    body = _Body(splitter, header, width, request)
    chunks = _ahead(body.chunks(chain([lines[starts[header.end] :]], blocks)))
    return Grid(header, chunks, reading, point_by_default=splitter.separator == ",")


def _ahead(chunks: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Split the next chunk on another core while this one is being tidied."""
    with ThreadPoolExecutor(1) as other:
        coming = other.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = other.submit(next, chunks, None)
            yield chunk


def _refuse_other_formats(head: Sequence[str], request: Request) -> None:
    start = "".join(head[:5]).lstrip()[:200].lower()
    if start.startswith(("<!doctype", "<html", "<?xml", "<table", "mime-version", "%pdf", '{"')):
        raise Refusal("it is a web page, XML, JSON or PDF. Save the table as xlsx or CSV.")
    for row, line in enumerate(head[:HEAD_ROWS], start=1):
        if max(line.count(mark) for mark in SEPARATORS) > 20 * request.limits.columns:
            raise request.past_limit("columns", "it has too many columns", row)


def _best_splitter(head: list[str], separator: str | None, request: Request) -> Delimited | Framed:
    """The way of splitting under which some row names the most columns."""
    splitters: list[Delimited | Framed] = [Delimited(mark) for mark in separator or SEPARATORS]

    def merit(splitter: Delimited | Framed) -> tuple[int, int]:
        rows = _first_rows(head, splitter)[0]
        named, index = best_row(rows, request)
        return named, len(rows[index]) if rows else 0

    best = max(splitters, key=merit)
    if best.separator == "|":
        rows = _first_rows(head, best)[0]
        cells = rows[best_row(rows, request)[1]] if rows else []
        if len(cells) > 2 and not cells[0].strip() and not cells[-1].strip():
            return Framed()
    return best


def _first_rows(head: list[str], splitter: Delimited | Framed) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line at which each of them and the next one starts."""
    rows: list[list[str]] = []
    starts = [0]
    while starts[-1] < len(head) and len(rows) <= HEAD_ROWS:
        cells, taken = splitter.split(head, starts[-1])
        rows.append(cells)
        starts.append(starts[-1] + taken)
    return rows, starts


def _is_tidy(content: bytes, separator: str) -> bool:
    """Whether all cells are plain ASCII, without quotes, formulas or padding."""
    mark = separator.encode()
    left = content.translate(None, _PLAIN + mark)
    if left.strip(b" "):
        return False
    return not left or not any(gap in content for gap in (mark + b" ", b" " + mark, b"\n "))


def _usual_width(rows: list[list[str]], header: Header) -> int:
    """The header's width, or more where the rows end in a separator that the header lacks."""
    named = len(header.cells)
    widths = Counter(len(row) for row in rows[header.end :] if not "".join(row[named:]).strip())
    wider = [width for width in widths if width > named and widths[width] > 0.9 * widths.total()]
    return wider[0] if wider else named


@dataclass
class _Body:
    """Splits the lines below the header, and numbers the rows as a spreadsheet would."""

    splitter: Delimited | Framed
    header: Header
    width: int
    request: Request
    rows_done: int = 0

    def chunks(self, blocks: Iterator[pl.Series]) -> Iterator[pl.DataFrame]:
        self.rows_done = self.header.end
        lines = next(blocks)
        for block in blocks:
            # The last lines wait for the next block, as a quoted cell may run on into it.
            if len(lines) > MOST_LINES_IN_A_ROW:
                chunk, taken = self._chunk(lines, len(lines) - MOST_LINES_IN_A_ROW)
                yield chunk
                lines = lines[taken:]
            lines = pl.concat([lines.alias(""), block.alias("")])
        yield self._chunk(lines, len(lines))[0]

    def _chunk(self, lines: pl.Series, stop: int) -> tuple[pl.DataFrame, int]:
        """The rows that start in `lines[:stop]`, and how many lines they take."""
        regular = lines[:stop].str.contains(self.splitter.pattern(self.width))
        odd_rows: dict[int, list[str]] = {}
        continued: list[int] = []
        taken = 0
        odd_lines = (~regular & (lines[:stop] != "")).arg_true()
        text = lines.to_list() if len(odd_lines) else []
        for start in odd_lines:
            if start >= taken:
                odd_rows[start], length = self.splitter.split(text, start)
                taken = start + length
                continued.extend(range(start + 1, min(taken, stop)))

        starts = pl.DataFrame({"text": lines[:stop], "regular": regular}).with_row_index("line")
        if continued:
            starts = starts.filter(~pl.col("line").is_in(continued))
        starts = starts.with_columns(row=pl.int_range(pl.len()) + self.rows_done + 1)
        self.rows_done += starts.height
        chunk = self._in_bulk(starts.filter("regular"))
        if odd_rows:
            odd = self._one_by_one(
                starts.filter(~pl.col("regular"), pl.col("text") != ""), odd_rows, chunk
            )
            chunk = pl.concat([chunk.drop("tidy", strict=False), odd], how="diagonal").sort("row")
        return chunk, max(taken, stop)

    def _in_bulk(self, lines: pl.DataFrame) -> pl.DataFrame:
        names = [str(position) for position in range(self.width)]
        separator = self.splitter.separator
        # With one more cell on each line, none is empty and none can be skipped.
        text = BytesIO()
        text.write(f"{separator.join([*names, 'end'])}\n".encode())
        lines.select("text").write_csv(
            text, include_header=False, quote_style="never", line_terminator=f"{separator}\n"
        )
        content = text.getvalue()
        cells = pl.read_csv(
            content,
            separator=separator,
            quote_char=self.splitter.quote,
            infer_schema=False,
        )
        named = len(self.header.cells)
        cells = cells.drop("end").with_columns(lines["row"])
        if self.width == named:
            return cells.with_columns(tidy=True) if _is_tidy(content, separator) else cells
        beyond = pl.any_horizontal(pl.col(names[named:]).str.strip_chars() != "")
        return cells.with_columns(
            pl.when(beyond).then(lines["text"]).otherwise("0").alias("0"),
            flaw=pl.when(beyond).then(pl.lit(self._too_many(self.width))),
        ).drop(names[named:])

    def _one_by_one(
        self, starts: pl.DataFrame, rows: dict[int, list[str]], regular: pl.DataFrame
    ) -> pl.DataFrame:
        named = len(self.header.cells)
        last_name = max(at for at, cell in enumerate(self.header.cells) if cell)
        gaps_at_end = regular[str(named - 1)].has_nulls()
        ends_filled = (
            regular.height >= _ROWS_FOR_A_HABIT and not regular[str(last_name)].has_nulls()
        )
        records = []
        for line, text, row in starts.select("line", "text", "row").iter_rows():
            cells = rows[line]
            if flaw := self._flaw(cells, last_name, gaps_at_end, ends_filled):
                cells = [text]
            padding = [None] * (named - len(cells))
            short = not flaw and len(cells) <= last_name
            records.append((*cells[:named], *padding, row, flaw, short))
        schema = {str(position): pl.String for position in range(named)}
        extra = {"row": pl.Int64, "flaw": pl.String, "short": pl.Boolean}
        return pl.DataFrame(records, schema={**schema, **extra}, orient="row")

    def _flaw(
        self, cells: list[str], last_name: int, gaps_at_end: bool, ends_filled: bool
    ) -> str | None:
        """Why the cells of an irregular row may not be under their own headers."""
        named, positions = len(self.header.cells), self.header.positions
        if not "".join(cells).strip():
            return None
        # An unquoted comma in a cell pushes the last cell out. If that one is often blank, the
        # result looks just like a harmless comma at the end of the line.
        may_be_pushed = self.splitter.separator == "," and gaps_at_end and len(cells) > self.width
        if may_be_pushed or "".join(cells[named:]).strip():
            return self._too_many(len(cells))
        if isinstance(self.splitter, Framed) and len(cells) < named:
            return "the row is cut off"
        # Blank cells at the end may be left off. But where no other row has any, a cell has gone
        # missing, perhaps from the middle, and the row must not pass for a complete one.
        table = self.request.table
        filled = {
            name for name, (at, *_) in positions.items() if "".join(cells[at : at + 1]).strip()
        }
        groups = [*table.one_of, *([name] for name in table.required if name in positions)]
        looks_complete = all(filled.intersection(group) for group in groups)
        if ends_filled and len(cells) <= last_name and looks_complete:
            return f"the row has {len(cells)} cells and the other rows {named}"
        return None

    def _too_many(self, cells: int) -> str:
        return (
            f"the row has {cells} cells and the header {len(self.header.cells)}; "
            "a separator within a cell needs quotes around that cell"
        )
