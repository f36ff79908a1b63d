"""Searching, filtering, sorting and paging a table of millions of rows.

What is asked about a part is answered once in the catalogue, and each row then looks its part up
by number. Only the rows of the page get their descriptions.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from reporting.plan import conform
from warehouse.errors import InputError

ATTRIBUTES = ("supplier", "criticality", "group")
MOST_ROWS = 10_000
MOST_WORDS = 12
"""Each word of a search is one pass over the table. Chosen by judgement."""

_ABOUT = dict.fromkeys(("part", "description", *ATTRIBUTES), pl.String)
_NUMBER, _ROW = pl.col("_part"), "_row"


class Selection(BaseModel):
    """Which rows of a table. A filter on something that the table lacks is an error."""

    model_config = ConfigDict(extra="forbid")

    search: str = Field(
        "",
        max_length=20_000,
        description="Words that must all occur; or a list of PART or PART@LOCATION, with commas.",
    )
    location: str | None = None
    supplier: str | None = None
    criticality: str | None = None
    group: str | None = None
    critical: bool | None = Field(None, description="Only critical parts, or only the others.")
    kind: list[str] = Field([], description="Any of the `kinds` that the table answers with.")
    month: str | None = Field(None, pattern=r"^\d{4}-\d\d$", examples=["2026-03"])
    until: date | None = Field(None, description="Only what falls due on or before this day.")
    done: bool | None = Field(None, description="In the queue: dealt with, or still open.")
    sort: str | None = Field(None, description="A column. Default: what matters most first.")
    descending: bool = False
    offset: int = Field(0, ge=0, le=1_000_000_000)
    limit: int = Field(25, ge=0, le=MOST_ROWS)


class Page(BaseModel):
    total: int = Field(description="Rows that match, on all pages.")
    value: float | None = Field(description="Their sum of `value`, where the table has one.")
    kinds: list[str] = Field(description="The values that `kind` can take.")
    rows: list[dict[str, Any]]


class Catalogue:
    """All parts, numbered in the order of their names."""

    def __init__(self, parts: pl.DataFrame, critical: pl.Expr) -> None:
        self.parts = (
            conform(parts, _ABOUT)
            .cast(pl.String)
            .unique("part", keep="first")
            .sort("part")
            .with_columns(critical=critical)
        )
        self.numbers = self.parts.select("part").with_row_index("_part")
        text = pl.concat_str("part", "description", "supplier", separator="\n", ignore_nulls=True)
        self._text = self.parts.select(text.str.to_lowercase()).to_series()

    def numbered(self, rows: pl.DataFrame) -> pl.DataFrame:
        names = rows.select(pl.col("part").cast(pl.String))
        found = names.join(self.numbers, on="part", how="left", maintain_order="left")
        return rows.with_columns(found["_part"])

    def described(self, rows: pl.DataFrame) -> pl.DataFrame:
        """`numbered` rows with their parts' attributes. A row's own value wins."""
        about = self.parts.select(pl.all().gather(rows["_part"]))
        columns = [
            pl.coalesce(pl.col(each.name).cast(each.dtype), each) if each.name in rows else each
            for each in about
        ]
        return rows.with_columns(columns).drop("_part")

    def choices(self) -> dict[str, list[str]]:
        return {key: self.parts[key].drop_nulls().unique().sort().to_list() for key in ATTRIBUTES}

    def where(self, condition: pl.Expr) -> pl.Expr:
        """Whether a row's part meets a condition on the catalogue."""
        return _of_part(self.parts.select(condition).to_series())

    def mentioning(self, word: str) -> pl.Expr:
        return _of_part(self._text.str.contains(word, literal=True))

    def numbers_of(self, names: Sequence[str]) -> dict[str, int]:
        """By lower-case name, of those that are parts."""
        found = self.numbers.select(pl.col("part").str.to_lowercase(), "_part")
        return dict(found.filter(pl.col("part").is_in(list(names))).rows())


def _of_part(holds: pl.Series) -> pl.Expr:
    return pl.lit(holds).gather(_NUMBER).fill_null(False)


@dataclass(frozen=True)
class Listing:
    """A table in its usual order, with the columns that play a role in a `Selection`."""

    rows: pl.DataFrame
    catalogue: Catalogue
    kind: str | None = None
    due: str | None = None
    texts: Sequence[str] = ()  # searched, besides the location and the catalogue
    summary: Callable[[pl.LazyFrame], pl.DataFrame] | None = None  # of the rows that match

    @property
    def kinds(self) -> list[str]:
        if self.kind is None:
            return []
        return self.rows[self.kind].unique().drop_nulls().cast(pl.String).sort().to_list()

    def page(self, selection: Selection) -> Page:
        matching = self.rows.lazy().with_row_index(_ROW).filter(True, *self._conditions(selection))
        if self.summary is None:
            return self._page(matching, selection, self.kinds)
        summed = replace(self, rows=self.summary(matching))
        return summed._page(summed.rows.lazy().with_row_index(_ROW), selection, self.kinds)

    def _page(self, matching: pl.LazyFrame, selection: Selection, kinds: list[str]) -> Page:
        key, end = self._sort_key(selection.sort), selection.offset + selection.limit
        wanted = [_ROW, *([] if key is None else [key]), *{"value"} & {*self.rows.columns}]
        found = matching.select(wanted).collect()
        ordered = found.lazy()
        if key is not None:
            descending = [selection.descending, False]
            ordered = ordered.sort("_key", _ROW, descending=descending, nulls_last=True)
        rows = self.rows[ordered.head(end).collect()[_ROW].slice(selection.offset)]
        return Page(
            total=found.height,
            value=found["value"].cast(pl.Float64).sum() if "value" in found else None,
            kinds=kinds,
            rows=records(self.catalogue.described(rows) if "_part" in rows else rows),
        )

    def _conditions(self, selection: Selection) -> Iterator[pl.Expr]:
        if selection.search.strip():
            yield self._search(selection.search)
        if selection.kind:
            known = [kind for kind in self.kinds if kind in selection.kind]
            yield _among(self._column(self.kind, "kind"), known)
        if selection.location is not None:
            self._column("location", "location")
            yield self._at(lambda name: name == selection.location)
        if selection.until is not None:
            yield self._column(self.due, "until") <= selection.until
        for name in ("month", "done"):
            if (value := getattr(selection, name)) is not None:
                yield self._column(name, name) == value
        for name in (*ATTRIBUTES, "critical"):
            if (value := getattr(selection, name)) is not None:
                self._column("_part", name)
                own = pl.col(name) == value
                its_parts = self.catalogue.where(own)
                yield own.fill_null(its_parts) if name in self.rows else its_parts

    def _column(self, column: str | None, asked: str) -> pl.Expr:
        if column is None or column not in self.rows:
            raise InputError(f"This table cannot be filtered by {asked}.")
        return pl.col(column)

    def _sort_key(self, name: str | None) -> pl.Expr | None:
        if name is None:
            return None
        if name == "part" and "_part" in self.rows:
            return _NUMBER.alias("_key")
        if name in self.rows and not name.startswith("_"):
            return pl.col(name).alias("_key")
        if name in self.catalogue.parts and "_part" in self.rows:
            return pl.lit(self.catalogue.parts[name].rank("dense")).gather(_NUMBER).alias("_key")
        raise InputError(f'This table has no column "{name}" to sort by.')

    def _search(self, text: str) -> pl.Expr:
        text = text.strip().lower()
        if "_part" in self.rows and (listed := self._listed(text)) is not None:
            return listed
        words = text.replace(",", " ").split()[:MOST_WORDS]
        return pl.all_horizontal(True, *map(self._mentions, words))

    def _listed(self, text: str) -> pl.Expr | None:
        """The pairs that a list names exactly, so that P1 does not bring P10. None for words."""
        if text in self.catalogue.numbers_of([text]):
            return None
        with_commas = [item.strip() for item in re.split(r"[,;\n]", text) if item.strip()]
        for items, enough in ((with_commas, any), (text.split(), all)):
            known = self.catalogue.numbers_of([*items, *(i.rpartition("@")[0] for i in items)])
            named = [(i, "") if i in known else i.rpartition("@")[::2] for i in items]
            if (len(items) > 1 or "@" in text) and enough(part in known for part, _ in named):
                sites: dict[str, list[int]] = {}
                for part, site in named:
                    sites.setdefault(site, []).extend([known[part]] if part in known else [])
                return pl.any_horizontal(
                    _NUMBER.is_in(numbers) & (self._named(site) if site else True)
                    for site, numbers in sites.items()
                )
        return None

    def _mentions(self, word: str) -> pl.Expr:
        places = [
            pl.col(name).cast(pl.String).str.to_lowercase().str.contains(word, literal=True)
            for name in self.texts
        ]
        if "_part" in self.rows:
            places.append(self.catalogue.mentioning(word))
        return pl.any_horizontal(self._at(lambda name: word in name.lower()), *places)

    def _named(self, site: str) -> pl.Expr:
        return self._at(lambda name: name.lower() == site)

    def _at(self, wanted: Callable[[str], bool]) -> pl.Expr:
        if "location" not in self.rows:
            return pl.lit(False)
        names = self.rows["location"].unique().drop_nulls()
        return _among(pl.col("location"), [name for name in names if wanted(name)])


def _among(column: pl.Expr, values: list[str]) -> pl.Expr:
    return column.is_in(values) if values else pl.lit(False)


def records(rows: pl.DataFrame) -> list[dict[str, Any]]:
    """Rows for JSON, without the digits that single precision invents."""
    single = pl.col(pl.Float32).cast(pl.String).cast(pl.Float64)
    floats = pl.col(pl.Float64)
    finite = pl.when(floats.is_finite()).then(floats).name.keep()
    return rows.with_columns(single).with_columns(finite).to_dicts()
