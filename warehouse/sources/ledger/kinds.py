"""Works out what each row of a ledger is: an issue, a receipt, a transfer and so on."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import get_args

import polars as pl

from warehouse.sources.layout.header import Header
from warehouse.sources.ledger.directions import states_directions
from warehouse.sources.ledger.places import Places
from warehouse.sources.ledger.signs import MOST_RETURNS_IN_A_SHORT_FILE
from warehouse.sources.request import Refusal, Request, listed, quoted
from warehouse.sources.settings import Movement, Place
from warehouse.sources.vocabulary import plain
from warehouse.sources.vocabulary.movements import (
    CATCH_ALL_CODES,
    meaning_of_code,
    meaning_of_origin,
)

# Both shares are chosen by judgement.
# Write-downs past this share of all outgoing rows may be how the firm books its issues.
MOST_WRITE_DOWNS = 1 / 3
# Unnamed inflows of less than this share of the units that went out may be returns, not receipts.
LEAST_RECEIPTS = 1 / 2

# As a key of `movements`: every code that has no entry and no usual meaning.
UNKNOWN_CODES = "?"

_MOST_NAMED = 12
_TELLING = ("movement", "movement_detail", "from_location", "to_location")


@dataclass(frozen=True)
class _Group:
    """The rows that agree in all that tells what they are."""

    code: str
    detail: str
    source: str
    target: str
    sign: int
    paired: bool
    rows: int
    units: float
    first_row: int
    kind: str | None = None
    as_set: bool = False


def with_kinds(
    cells: pl.DataFrame, places: Places | None, header: Header, request: Request
) -> pl.DataFrame:
    """Add `kind`, which is null where the movement type is blank. Asks what it cannot know."""
    keys = [*_TELLING, "sign", "paired"]
    cells = cells.with_columns(
        *(
            (pl.col(name).fill_null("") if name in cells else pl.lit("")).alias(name)
            for name in _TELLING
        ),
        paired=_has_counterpart(cells),
    )
    digits = pl.col("quantity").str.extract(r"(\d+)") if "quantity" in cells else pl.lit("1")
    distinct = cells.group_by(keys, maintain_order=True).agg(
        pl.len(), digits.cast(pl.Float64, strict=False).sum().alias("units"), pl.col("row").first()
    )
    sorter = _Sorter(places, states_directions(cells), header, request)
    groups = sorter.sort([_Group(*row) for row in distinct.iter_rows()])
    kinds = distinct.select(
        *keys, kind=pl.Series([group.kind for group in groups], dtype=pl.String)
    )
    return cells.join(kinds, keys, how="left", maintain_order="left")


def _has_counterpart(cells: pl.DataFrame) -> pl.Expr:
    """One document that takes a part both out and in moves it between warehouses."""
    if not {"movement", "order_id", "part"} <= set(cells.columns):
        return pl.lit(False)
    codes = [code for code in cells["movement"].drop_nulls().unique() if _is_catch_all(code)]
    if not codes:
        return pl.lit(False)
    both = (pl.col("sign").max() - pl.col("sign").min()).over("order_id", "part") == 2
    return (both & pl.col("order_id").is_not_null() & pl.col("movement").is_in(codes)).fill_null(
        False
    )


def _is_catch_all(code: str) -> bool:
    return plain(code) in CATCH_ALL_CODES


class _Sorter:
    def __init__(
        self, places: Places | None, directed: bool, header: Header, request: Request
    ) -> None:
        self.places, self.directed, self.header, self.request = places, directed, header, request
        self.settings = {code.casefold(): k for code, k in request.source.movements.items()}
        self.for_demand = request.table.name == "order_lines"
        self.has_codes = not header.positions.keys().isdisjoint(_TELLING[:2])

    def sort(self, groups: list[_Group]) -> list[_Group]:
        groups = [self._looked_up(group) for group in groups]
        codes = {self._code(group) for group in groups} - {""}
        if self.for_demand and len(codes) == 1 and not (self.settings or self.places):
            groups = self._of_one_code(groups)
        groups = self._settled_by_the_rest(groups)
        if unknown := [g for g in groups if not g.kind and (self._code(g) or g.source or g.target)]:
            raise self._question(unknown, groups)
        if self.for_demand:
            self._refuse_doubtful(groups)
        return [replace(g, kind="count") if g.kind == "write_down" else g for g in groups]

    def _code(self, group: _Group) -> str:
        """The most precise name of a movement. That of its document's origin is none."""
        is_purpose = not group.code or _is_catch_all(group.code)
        return group.detail if group.detail and is_purpose else group.code

    def _direction(self, group: _Group) -> str:
        upside_down = self.request.source.sign == "issues_positive" and not self.directed
        return "in" if group.sign == (-1 if upside_down else 1) else "out"

    def _looked_up(self, group: _Group) -> _Group:
        code, direction = self._code(group), self._direction(group)
        keys = [f"{code} {direction}".strip(), code, group.code]
        kind: str | None = next(
            (self.settings[k] for key in keys if (k := key.casefold()) in self.settings), None
        )
        if group.paired and code == group.code:
            return replace(group, kind="transfer")
        if kind := kind or self.settings.get("*"):
            return replace(group, kind=kind, as_set=True)
        route = self.places.kind(group.source, group.target) if self.places else None
        by_code = meaning_of_origin(group.detail) or meaning_of_code(code)
        kind = (route or by_code) if group.source and group.target else (by_code or route)
        if code and not kind:
            kind = self.settings.get(UNKNOWN_CODES)
        if kind or code or self.places:
            return replace(group, kind=kind)
        if self.directed and direction == "in":
            return replace(group, kind=None if self.has_codes else "receipt")
        return replace(group, kind=None if self.settings and self.has_codes else "issue")

    def _of_one_code(self, groups: list[_Group]) -> list[_Group]:
        """An export of a single type, which is not known as anything else, is one of issues."""
        is_mixed = {1, -1} <= {group.sign for group in groups}
        if is_mixed and any(_is_catch_all(group.code) for group in groups):
            return groups
        return [replace(g, kind="issue") if g.kind in (None, "write_down") else g for g in groups]

    def _settled_by_the_rest(self, groups: list[_Group]) -> list[_Group]:
        outflow = "write_down" if any(group.kind == "issue" for group in groups) else "issue"
        groups = [replace(g, kind=outflow) if g.kind == "outflow" else g for g in groups]
        kinds = {group.kind for group in groups}
        is_signed = self.directed or sum(g.sign * g.rows for g in groups if g.kind == "issue") < 0

        def reversed_kind(group: _Group) -> str:
            if "issue" not in kinds and not self.for_demand:
                return "supplier_return"
            leaves = "receipt" in kinds and is_signed and group.sign < 0
            return "supplier_return" if leaves else "return"

        return [replace(g, kind=reversed_kind(g)) if g.kind == "reversal" else g for g in groups]

    def _refuse_doubtful(self, groups: list[_Group]) -> None:
        """Ask about known codes whose usual meaning would leave a history that makes no sense."""
        issues = [group for group in groups if group.kind == "issue"]
        guessed = [group for group in groups if group.kind and not group.as_set]
        others = [g for g in guessed if g.kind not in ("issue", "return") and self._code(g)]
        if not issues and not self.places and _rows(others) > MOST_RETURNS_IN_A_SHORT_FILE:
            raise self._question(others, groups, "no row looks like an issue. ")
        downs = [group for group in guessed if group.kind == "write_down"]
        most = max(MOST_WRITE_DOWNS * _rows(issues + downs), MOST_RETURNS_IN_A_SHORT_FILE)
        if _rows(downs) > most:
            raise self._question(downs, groups, "there are many corrections for so few issues. ")
        inflows = [group for group in guessed if group.kind == "receipt"]
        if inflows and not (self.has_codes or self.places):
            came, went = (sum(group.units for group in side) for side in (inflows, issues))
            if came < LEAST_RECEIPTS * went:
                raise self._question(inflows, groups, "far less comes in than goes out. ")

    def _question(self, doubtful: list[_Group], groups: list[_Group], why: str = "") -> Refusal:
        if self.places and not (self._code(doubtful[0]) or why):
            return self._question_about_places(self.places, doubtful)
        doubtful = [group for group in doubtful if self._code(group) or why]
        is_signed = self.directed or any(group.sign < 0 for group in groups)
        rows: Counter[str] = Counter()
        guesses = {}
        for group in doubtful:
            code, direction = self._code(group), self._direction(group)
            key = f"{code} {direction}".strip() if not code or _is_catch_all(code) else code
            rows[key] += group.rows
            guesses[key] = "receipt" if is_signed and direction == "in" else "issue"
        column = next((c for c in _TELLING[:2] if c in self.header.positions), None)
        label = self.header.label(column) if column else "movement"
        named = listed([f"{quoted(key)} ({count:,}×)" for key, count in rows.items()], _MOST_NAMED)
        message = (
            f"{why}{'Is' if why else 'is'} {label} {named} an issue, a return or something else?"
        )
        row = doubtful[0].first_row
        return self.request.ask_each(message, "movements", guesses, get_args(Movement), row)

    def _question_about_places(self, places: Places, doubtful: list[_Group]) -> Refusal:
        ends = [(g.target, "customer") for g in doubtful] + [
            (g.source, "supplier") for g in doubtful
        ]
        guesses = {place: role for place, role in ends[::-1] if place and place not in places.roles}
        guesses = dict(sorted(guesses.items()))
        named = listed([quoted(place) for place in guesses], _MOST_NAMED)
        message = f"goods move from or to {named}, which locations does not list. What is each?"
        if len(guesses) > _MOST_NAMED:
            guesses = {"*": "customer"}
        return self.request.ask_each(
            message, "places", guesses, get_args(Place), doubtful[0].first_row
        )


def _rows(groups: list[_Group]) -> int:
    return sum(group.rows for group in groups)
