"""Keeps a bounded sample of the columns that are not read, so that they can be looked at."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from warehouse.sources.layout.header import Header
from warehouse.sources.layout.names import Names, configured_headers
from warehouse.sources.request import Request

SAMPLED_TABLES = ("parts", "order_lines", "replenishments", "stock")
# A chunk with this column has only the cells that are read.
PARTIAL = "partial"

# All are chosen by judgement.
MOST_LOOKED_AT = 400_000
_MOST_KEPT = 40_000
_BLOCK_ROWS = 1024
_FEWEST_PARTS = 200
LONGEST_CELL = 80


@dataclass(frozen=True)
class Sample:
    """Some of a source's rows as text: `row`, `date`, and a column for each of `headers`.

    `headers` has the unread header of each column, as the settings would name it, and `known`
    what the reader knows a header as, though it passed it over. `read` names the columns that
    were found, and `waived` those that the settings say are not there.
    """

    cells: pl.DataFrame = field(default_factory=pl.DataFrame)
    headers: Mapping[str, str] = field(default_factory=dict)
    known: Mapping[str, str] = field(default_factory=dict)
    read: frozenset[str] = frozenset()
    waived: frozenset[str] = frozenset()


class Sampler:
    """Takes evenly spaced blocks of rows, and of those the rows of some parts.

    Rows can be compared only within a part, so many rows of few parts tell more than the reverse.
    Each stride doubles whenever the sample outgrows its bound.
    """

    def __init__(self, header: Header, request: Request) -> None:
        self.header, self.request = header, request
        self._kept: list[pl.DataFrame] = []
        self._seen = 0
        self._strides = {"block": 1, "part": 1, "draw": 1}

    def add(self, chunk: pl.DataFrame) -> None:
        if self.request.table.name not in SAMPLED_TABLES or PARTIAL in chunk:
            return
        self._seen += chunk.height
        while self._seen > MOST_LOOKED_AT * self._strides["block"]:
            self._strides["block"] *= 2
        chunk = chunk.select("row", r"^\d+$", block=pl.col("row") // _BLOCK_ROWS)
        draw = part = pl.col("row").hash()
        if at := self.header.positions.get("part"):
            name = pl.col(str(at[0]))
            part = pl.when(name.is_not_null()).then(name.hash()).otherwise(draw)
        chunk = chunk.filter(self._falls_on("block")).with_columns(part=part, draw=draw)
        kept = self._thinned(pl.concat([*self._kept, self._thinned(chunk)], how="diagonal"))
        while kept.height > _MOST_KEPT:
            self._strides["part" if kept["part"].n_unique() > _FEWEST_PARTS else "draw"] *= 2
            kept = self._thinned(kept)
        self._kept = [kept]

    def _falls_on(self, key: str) -> pl.Expr:
        return (pl.col(key) & (self._strides[key] - 1)) == 0

    def _thinned(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(*map(self._falls_on, self._strides))

    def sample(self) -> Sample:
        """Call this once the source is converted: only then is it known what was read."""
        if not self._kept:
            return Sample()
        kept, header, names = self._kept[0], self.header, Names(self.request)
        headers, known = {}, {}
        for at, cell in enumerate(header.cells):
            if cell and at not in header.used and str(at) in kept:
                twins = header.cells.count(cell) > 1
                name = f"{cell}#{header.cells[: at + 1].count(cell)}" if twins else cell
                headers[str(at)] = name
                if cell not in header.lookalikes and (meaning := names.meaning(cell)):
                    known[name] = meaning[1]
        cells = kept.select(
            "row",
            *(pl.col(str(at)).alias("date") for at in header.positions.get("date", ())[:1]),
            *(pl.col(at).str.strip_chars().str.head(LONGEST_CELL).fill_null("") for at in headers),
        )
        waived = (name for name, cell in configured_headers(self.request).items() if not cell)
        read = frozenset(header.positions)
        return Sample(cells, headers, known, read, frozenset(waived))
