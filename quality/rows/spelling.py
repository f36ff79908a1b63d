"""Finds the listed name that an unknown one was meant to be.

A name is changed only if it differs in letter case alone, or is a path into a listed location.
Other near misses are pointed out.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from quality.rows.remarks import Remark, remark

_STEP = re.compile(r"\s*[/\\>:]\s*")
# Stock in such a place cannot be issued, and what leaves it is no demand.
NOT_IN_USE = re.compile(
    r"scrap|quarant|cuarentena|damage|defe[ck]t|reject|blocked|sperr|schro[ot]t|afkeur|rebut|"
    r"desecho|ausschuss",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Names:
    """The names that a column may hold."""

    listed: pl.Series
    others: pl.Series | None = None  # once listed, or in quarantine: none is a sub-location
    nested: bool = False  # `WH/Stock/Shelf 1` lies in `WH/Stock`, or else in `WH`

    @cached_property
    def _by_case(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in self.listed.drop_nulls().unique():
            found[name.casefold()] = None if name.casefold() in found else name
        return found

    def meant(self, names: pl.Series) -> dict[str, str]:
        """The listed name for each of `names` that is not listed itself, if just one fits."""
        if names.null_count() == len(names):
            return {}
        strange = names.filter(~names.is_in(self.listed.implode())).unique()
        fits = ((name, self._fit(name)) for name in strange)
        return {name: fit for name, fit in fits if fit is not None}

    def _fit(self, name: str) -> str | None:
        if name.casefold() in self._by_case or not self.nested:
            return self._by_case.get(name.casefold())
        if self.others is not None and name in self.others:
            return None
        for step in reversed(list(_STEP.finditer(name))):
            if (outer := name[: step.start()].casefold()) in self._by_case:
                return None if NOT_IN_USE.search(name, step.end()) else self._by_case[outer]
        return None


def respell(rows: pl.DataFrame, names: Mapping[str, Names]) -> tuple[pl.DataFrame, list[Remark]]:
    """`rows` with the listed names in the columns `names`. Rows of a file get remarks."""
    remarks = []
    for column, listed in names.items():
        if not (meant := listed.meant(rows[column])):
            continue
        name = pl.col(column)
        inner = [old for old, new in meant.items() if old.casefold() != new.casefold()]
        if "row" in rows and "file" not in rows:
            why = pl.format(f'{column} "{{}}" is "{{}}"', name, name.replace(meant))
            respelt = name.is_in(list(meant)) & ~name.is_in(inner)
            remarks += remark("respelt", rows.filter(respelt), why)
            remarks += remark("sub_location", rows.filter(name.is_in(inner)), why)
        if inner and "bin" in rows:
            place = pl.concat_str(name, "bin", separator="/", ignore_nulls=True)
            rows = rows.with_columns(bin=pl.when(name.is_in(inner)).then(place).otherwise("bin"))
        rows = rows.with_columns(name.replace(meant))
    return rows, remarks


def hint(name: pl.Expr, listed: pl.Series) -> pl.Expr:
    """Names the one of `listed` that differs only in case, spacing or zeros, or else is blank."""
    names = listed.drop_nulls().sort().to_frame("name")
    names = names.with_columns(bare=_bare(pl.col("name"))).unique("bare", keep="first")
    meant = _bare(name).replace_strict(
        names["bare"], names["name"], default=None, return_dtype=pl.String
    )
    return pl.format(', which has "{}"', meant).fill_null("")


def _bare(name: pl.Expr) -> pl.Expr:
    """A name without what people and spreadsheets add to it or drop from it."""
    return (
        name.str.to_lowercase()
        .str.replace(r"([.,]\d*?)0+$", "$1")
        .str.replace_all(r"[\W_]", "")
        .str.strip_chars_start("0")
    )
