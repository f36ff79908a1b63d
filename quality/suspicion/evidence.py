"""The sampled cells of each unread column, beside what was read from the same rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from quality.rows.statuses import mark_cancelled, standing
from quality.suspicion.asking import Answer, Doubt
from warehouse.sources import SourceFile
from warehouse.sources.layout.names import setting_of
from warehouse.sources.layout.sample import MOST_LOOKED_AT, Sample
from warehouse.sources.request import listed, quoted
from warehouse.sources.vocabulary import plain

CODE = pl.col("code")
FEW_CODES = 12  # chosen by judgement

# Headers of what may well go with the size of a line, or share a word with a movement or status.
_EVERYDAY = re.compile(
    r"custom|client|klant|kund|debit[oe]|account|user|gebruiker|benutzer|utilisateur|usuario|"
    r"employee|medewerker|mitarbeiter|techni|monteur|engineer|planner|buyer|salesp|salesrep|"
    r"createdby|requestedby|cost|kosten|cout|centro|depart|afdeling|abteilung|dept|team|crew|shift|"
    r"proje[ck]t|projet|proyecto|priori|urgen|spoed|dringl|gro[eu]p|grup|categor|kategor|famil|"
    r"brand|segment|channel|kanaal|kanal|canal|countr|^land|pays|pais|regio|carrier|vervoer|"
    r"spedit|transporteur|shipvia|shipping|shipmode|versand|freight|packag|verpak|verpack|embal|"
    r"discount|korting|rabatt|remise|descuento|payment|betaal|zahlung|paiement|pago|tax|vat$|"
    r"week|woche|semaine|semana|month|maand|monat|year|jaar|jahr|quarter|season|"
    r"asset|machine|equipment|fleet|vehicle|warrant|garant|maintenance|onderhoud|wartung|size"
)
_TELLING = re.compile("movement|transact|posting|beweg|mouvement|movim|mutatie|status|state$")


@dataclass(frozen=True, eq=False)
class Unread:
    """One unread column: `rows` has the table's columns, and its cell as `code`.

    Of `numbered` cells, the code is what precedes the number: `PO-*` for `PO-1204`.
    """

    table: str
    files: tuple[str, ...]
    header: str
    rows: pl.DataFrame
    sample: Sample
    numbered: bool = False

    @cached_property
    def counts(self) -> dict[str, int]:
        """The rows of each code, the commonest first. A blank is the code ""."""
        counts = self.rows["code"].value_counts().sort("count", "code", descending=[True, False])
        return dict(counts.iter_rows())

    @property
    def codes(self) -> list[str]:
        return [code for code in self.counts if code]

    @property
    def is_everyday(self) -> bool:
        name = plain(self.header)
        return bool(_EVERYDAY.search(name)) and not _TELLING.search(name)

    @property
    def known_as(self) -> str | None:
        return self.sample.known.get(self.header)

    @cached_property
    def follows_part(self) -> bool:
        """Whether each part has one code, as with a product group."""
        parts = self.rows.group_by("part").agg(rows=pl.len(), codes=CODE.n_unique())
        return parts["codes"].max() == 1 and parts["rows"].sum() > 2 * parts.height

    def is_open(self, column: str) -> bool:
        return column not in self.sample.read

    def is_answered(self, doubt: Doubt) -> bool:
        """Whether the settings say that the source has no such column as `doubt` suspects."""
        return doubt.answers[-1] in map(self.is_no, self.sample.waived)

    def share_of(self, codes: Sequence[str]) -> float:
        """Of the cells that are not blank."""
        filled = self.rows.height - self.counts.get("", 0)
        return sum(self.counts[code] for code in codes if code) / max(filled, 1)

    def about(self, what: str) -> str:
        state = "is not read" if self.header not in self.sample.read else "is read as a name only"
        return f"{listed(self.files, 1)}: column {quoted(self.header)} {state}, and {what}."

    def named(self, codes: Sequence[str]) -> str:
        return listed([quoted(code) if code else "a blank" for code in codes], 6)

    def examples(self, rows: pl.DataFrame, figure: str = "quantity") -> list[str]:
        cases = rows.unique("code", keep="first", maintain_order=True).head(5)
        return [
            f"row {row:,}: {quoted(code)}, part {quoted(part or '')}"
            + (f", {figure} {amount:g}" if amount is not None else "")
            for row, code, part, amount in cases.select("row", "code", "part", figure).iter_rows()
        ]

    def read_as(self, column: str, case: str) -> Answer:
        return Answer(case, self._setting(column), self.header)

    def as_movement(self, others: Sequence[str]) -> list[Answer]:
        """The answers for a column in which the codes `others` may be no demand."""
        answer = self.read_as("movement", "it is the movement type")
        if self.numbered:
            answer = self.dropping(others, "those rows are no demand")
        return [answer, self.is_no("movement")]

    def is_no(self, column: str) -> Answer:
        return Answer("this is as it should be", self._setting(column), "")

    def dropping(self, codes: Sequence[str], case: str) -> Answer:
        return Answer(case, ("sources", self.table, "drop", self.header), list(codes))

    def _setting(self, column: str) -> tuple[str, ...]:
        key = f"columns.{column}" if column == "lead_time_unit" else setting_of(column)
        return ("sources", self.table, *key.split("."))


def unread_columns(files: Sequence[SourceFile]) -> Iterator[Unread]:
    """Files with the same headers are taken together: a week's file alone says little."""
    alike: dict[tuple[object, ...], list[SourceFile]] = {}
    for file in files:
        if file.unread.cells.height:
            alike.setdefault((file.table, *file.unread.headers.items()), []).append(file)
    for first, *others in alike.values():
        rows = pl.concat([_sampled(file) for file in (first, *others)])
        names = tuple(file.name for file in (first, *others))
        own = [*first.rows.columns]
        headers = dict(first.unread.headers)
        if first.table == "order_lines":
            headers["order_id"] = "order_id"  # it is read, but its letters are not
        for at, header in headers.items() if rows.height else ():
            cells = rows.select(*own, code=pl.col(at).fill_null(""))
            stems = cells.with_columns(CODE.str.replace(r"^(\D+)\d.*", "${1}*"))
            numbered = cells["code"].n_unique() > 3 * FEW_CODES >= stems["code"].n_unique()
            if numbered or at != "order_id":
                yield Unread(
                    first.table, names, header, stems if numbered else cells, first.unread, numbered
                )


def _sampled(file: SourceFile) -> pl.DataFrame:
    rows, cells = file.rows, file.unread.cells.drop("date", strict=False)
    if rows.height > MOST_LOOKED_AT and rows["row"].is_sorted():
        rows = rows[
            rows["row"].search_sorted(cells["row"]).clip(0, rows.height - 1).unique().sort()
        ]
    rows = rows.join(cells, "row", maintain_order="left")
    return standing(mark_cancelled(file.table, rows)[0]) if "cancelled" in rows else rows


def contrast(rows: pl.DataFrame, figure: pl.Expr, side: pl.Expr) -> tuple[float, float]:
    """How many times `figure` is higher on `side` than off it within a part, and the z-score.

    This is the fixed-effects estimate on logarithms. The score takes the scatter as it is if
    `side` makes no difference, which errs towards silence.
    """
    parts = (
        rows.filter(figure > 0)
        .select("part", x=figure.log(), side=side)
        .group_by("part")
        .agg(
            rows=pl.len(),
            on=pl.col("side").sum(),
            gap=pl.col("x").filter("side").mean() - pl.col("x").filter(~pl.col("side")).mean(),
            scatter=pl.col("x").var(),
        )
        .drop_nulls("gap")
    )
    count, on, gap, scatter = (parts[name].to_numpy().astype(float) for name in parts.columns[1:])
    weight = on * (count - on) / count
    if not (variance := weight @ scatter) > 1e-12:
        return 1.0, 0.0
    return float(np.exp(weight @ gap / weight.sum())), float(abs(weight @ gap) / variance**0.5)


def share_of_lines(parts: pl.DataFrame, lines: pl.DataFrame) -> float:
    """The share of `parts` in the demand. `lines` counts each part's order lines."""
    theirs = lines.join(parts, "part", how="semi")["lines"].sum()
    return float(theirs) / max(float(lines["lines"].sum()), 1)


def share_of_units(rows: pl.DataFrame, side: pl.Expr) -> float:
    """The share of each part's units on `side`, weighed by the part's rows."""
    size = pl.col("quantity").abs()
    parts = rows.group_by("part").agg(
        weighed=(pl.len() * size.filter(side).sum() / size.sum()).fill_nan(0)
    )
    return float(parts["weighed"].sum()) / rows.height


def doubt_about(
    column: Unread,
    check: str,
    text: str,
    share: float,
    rows: pl.DataFrame,
    answers: list[Answer],
    sure: bool = True,
) -> Doubt:
    return Doubt(
        column.table, check, text, share, rows.height, answers, column.examples(rows), sure
    )
