"""One scale for money and service, by which findings are ranked."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from reporting.plan import Plan


@dataclass(frozen=True)
class Scale:
    """A stake is a share of the plan's cost, plus a share of its misses."""

    cost: float
    misses: float
    material: float

    @classmethod
    def of(cls, plan: Plan) -> Self:
        lines = plan.levels["lines_per_year"]
        misses = float((lines * (1 - plan.levels["expected_fill_rate"])).sum())
        # Worth a planner's time: as much as five average parts, or half a per cent of the whole.
        material = min(0.005, 5 / max(plan.levels["part"].n_unique(), 1))
        return cls(plan.yearly_cost or 1.0, max(misses, 0.01 * float(lines.sum()), 1.0), material)

    def stake(self) -> pl.Expr:
        """Of rows with yearly `money` and unfilled order `lines`."""
        money, lines = pl.col("money").fill_null(0), pl.col("lines").fill_null(0)
        return money / self.cost + lines / self.misses
