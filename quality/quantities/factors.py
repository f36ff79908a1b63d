"""Which unit a part is stocked in, and how many of those make one of another unit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import isclose

import polars as pl

from quality.findings import Finding, counted, some
from warehouse.sources.vocabulary.units import (
    COUNT,
    PIECE,
    fixed_factor,
    is_known,
    plain,
    unit_named,
)


class Factors:
    """The `units` table. Its rows for all parts stand under the part None."""

    def __init__(self, units: pl.DataFrame) -> None:
        self._rows: dict[str | None, dict[str, float]] = defaultdict(dict)
        for unit, factor, part in units.select("unit", "factor", "part").iter_rows():
            self._rows[part][unit] = factor

    def of(self, part: str, unit: str, stock_unit: str | None) -> float | None:
        """Stock units in one `unit` of the part, if that can be known.

        The part's own row comes first. A row for all parts cannot know each part's stock unit, so
        it gives way to a conversion of weights and measures.
        """
        given, fixed = unit_named(unit), None
        if stock_unit is not None:
            if given == unit_named(stock_unit):
                return self._spelt(part, unit) or 1.0
            fixed = fixed_factor(given, unit_named(stock_unit))
        measured = None if given.dimension == COUNT else fixed
        listed = self._listed(part, unit) or measured or self._general(unit, stock_unit)
        return listed or fixed or self._derived(part, unit)

    def stock_unit(self, part: str, used: Sequence[str], in_stock: str | None) -> str | None:
        """For a part without a unit in `parts`: the one that its rows leave no doubt about."""
        listed = {unit: self._listed(part, unit) or self._listed(None, unit) for unit in used}
        own = [unit for unit, factor in self._rows.get(part, {}).items() if factor == 1]
        if ones := own + [unit for unit, factor in listed.items() if factor == 1]:
            return ones[0]
        free = [unit for unit in used if not (listed[unit] or self._derived(part, unit))]
        if in_stock in free:
            return in_stock
        if pieces := [unit for unit in free if unit_named(unit).name == PIECE]:
            return pieces[0]
        return free[0] if len({unit_named(unit) for unit in free}) == 1 else None

    def _spelt(self, part: str | None, unit: str) -> float | None:
        rows = self._rows.get(part, {}).items()
        return next((factor for name, factor in rows if plain(name) == plain(unit)), None)

    def _listed(self, part: str | None, unit: str) -> float | None:
        """A row under the very name wins over one under a synonym, and those must agree."""
        rows = self._rows.get(part, {}).items()
        alike = {factor for name, factor in rows if unit_named(name) == unit_named(unit)}
        return self._spelt(part, unit) or (alike.pop() if len(alike) == 1 else None)

    def _general(self, unit: str, stock_unit: str | None) -> float | None:
        """With rows for pieces (1) and boxes (12), a piece is a twelfth of a part kept in boxes."""
        factor = self._listed(None, unit)
        if factor is None or stock_unit is None:
            return factor
        if own := self._listed(None, stock_unit):
            return factor / own
        # That a piece is one says nothing of a part that is kept in kilograms.
        return None if unit_named(unit).name == PIECE and is_known(stock_unit) else factor

    def _derived(self, part: str, unit: str) -> float | None:
        """A part's row for kilograms also tells its grams."""
        for name, factor in self._rows.get(part, {}).items():
            if ratio := fixed_factor(unit_named(unit), unit_named(name)):
                return factor * ratio
        return None


def check_factors(units: pl.DataFrame, parts: pl.DataFrame) -> Iterator[Finding]:
    """Rows of `units` that cannot be right."""
    rows = units.join(parts.select("part", own="unit"), "part", how="left", maintain_order="left")
    seen: dict[tuple[str, str | None], float] = {}
    cases = []
    for unit, factor, part, own in rows.select("unit", "factor", "part", "own").iter_rows():
        row = f'"{unit}" of {part or "every part"}'
        if factor == 0:
            cases.append(f"{row} has factor 0")
        elif own is not None and plain(own) == plain(unit) and not isclose(factor, 1):
            cases.append(f"{row} has factor {factor:g}, but is the part's unit in parts")
        elif not isclose(other := seen.setdefault((plain(unit), part), factor), factor):
            cases.append(f"{row} has the factors {other:g} and {factor:g}")
    if cases:
        message = (
            f"units: {counted(len(cases), 'factor')} cannot be right. A factor is the number of "
            "stock units in one of the unit: 12 for a box of 12 pieces."
        )
        yield Finding("units", "bad_factor", "stop", message, len(cases), some(cases))
