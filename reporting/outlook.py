"""The coming two years from today's stock, as the reports read them."""

from dataclasses import dataclass
from typing import Any

import polars as pl

MONTHS, YEAR_MONTHS = 24, 12
"""A month is a twelfth of 365 days, so the first twelve are the coming year."""
RANGE = (0.1, 0.9)
"""The quantiles of the simulated futures that are given as `_low` and `_high`."""

FIGURES = ("service", "stock_value", "surplus", "purchases")
COURSE = pl.Schema(
    {
        "month": pl.Int64,  # from 1; null for the coming year as a whole
        "starts": pl.Date,
        "location": pl.String,  # null for the whole network
        **{f"{name}{end}": pl.Float64 for name in FIGURES for end in ("", "_low", "_high")},
    }
)
"""Service is in the plan's measure. Stock is the period's mean, and surplus that at its end."""


@dataclass(frozen=True)
class Course:
    """What one policy will do."""

    buy_now: float
    rows: pl.DataFrame

    @property
    def year(self) -> dict[str, Any]:
        """The whole network's coming year."""
        whole = pl.col("month").is_null() & pl.col("location").is_null()
        return self.rows.row(by_predicate=whole, named=True)

    @property
    def months(self) -> pl.DataFrame:
        """The whole network, month by month."""
        return self.rows.filter(pl.col("month").is_not_null(), pl.col("location").is_null())


@dataclass(frozen=True)
class Outlook:
    stock_today: float
    """The value on the shelves, where it is known."""
    planned: Course
    in_force: Course | None = None
    parts_sampled: int | None = None
    """None where every part was simulated."""

    def beside_in_force(self) -> pl.DataFrame:
        """The planned rows, with the policy in force as `in_force_` columns; blank without one."""
        rows = self.planned.rows
        other = self.in_force.rows if self.in_force else rows.clear(rows.height)
        return rows.hstack(other.select(pl.col(FIGURES).name.prefix("in_force_")))


@dataclass(frozen=True)
class PhaseIn:
    """How `plan.purchase_limit` holds a plan back from its full levels."""

    limit: float
    held_back: int
    """Levels that are lower for now."""
    too_dear: int
    """Parts whose next step costs more than the whole limit."""
    full_buy_now: float
    full_stock_value: float
    curve: pl.DataFrame
    """buy_now, and the long-run service of the levels that buy that much."""
