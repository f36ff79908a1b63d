"""Checks on a plan before it is published."""

import math
from dataclasses import dataclass
from datetime import date

import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from warehouse.levels import FIGURES, PAIR, RULE, compare_levels


class GuardSettings(BaseModel):
    """When a plan waits for `volplan approve` instead of being published."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    enabled: bool = Field(
        default=True, description="Hold a plan that is far from the last published one."
    )
    max_stock_value_change: float = Field(
        default=0.25,
        ge=0,
        description="Hold when stock value rises or falls by more than this share.",
    )
    max_changed_share: float = Field(
        default=0.3,
        ge=0,
        le=1,
        description="Hold when more than this share of the stocked levels changes.",
    )


def find_defects(levels: pl.DataFrame, stock_value: float, yearly_cost: float) -> list[str]:
    """What makes a plan unfit to publish, whoever approves it. Each is a fault of volplan's."""
    tolerance = 1e-6
    faults = {
        "a blank part, location or level": pl.any_horizontal(pl.col(PAIR + RULE).is_null()),
        "a pair that is listed twice": _listed_twice(levels),
        "a reorder point below -1": pl.col("reorder_point") < -1,
        "an order quantity below 1": pl.col("order_quantity") < 1,
        "a fill rate above 1": pl.col("expected_fill_rate") > 1 + tolerance,
        "a figure that is negative or not finite": pl.any_horizontal(
            ~pl.col(FIGURES).is_finite() | (pl.col(FIGURES) < -tolerance)
        ),
    }
    defects = ["no rows"] if levels.is_empty() else []
    for fault, test in faults.items():
        rows = levels.select(PAIR + RULE + FIGURES).filter(test)
        if rows.height:
            part, location = rows.row(0)[:2]
            defects.append(f"{fault} (rows: {rows.height:,}; the first is {part} at {location})")
    if not all(math.isfinite(total) and total > -tolerance for total in (stock_value, yearly_cost)):
        defects.append(f"a stock value of {stock_value} and a yearly cost of {yearly_cost}")
    return defects


def _listed_twice(levels: pl.DataFrame) -> pl.Expr:
    """A plan comes sorted, and then comparing neighbours is far quicker than hashing."""
    part, location = (pl.col(name) for name in PAIR)
    rising = (part > part.shift()) | ((part == part.shift()) & (location > location.shift()))
    in_order = levels.select(rising.slice(1).fill_null(False).all()).item()
    return pl.lit(False) if in_order else pl.struct(PAIR).is_duplicated()


@dataclass(frozen=True)
class Outline:
    """What the guard compares of two plans."""

    as_of: date
    stock_value: float
    levels: pl.DataFrame


def reasons_to_hold(plan: Outline, published: Outline | None, settings: GuardSettings) -> list[str]:
    """Why a person should look at a plan before it replaces the published one."""
    if published is None or not settings.enabled:
        return []
    reasons = []

    old, new = published.stock_value, plan.stock_value
    if abs(new - old) > settings.max_stock_value_change * old + 1e-9:
        share = f" ({new / old - 1:+.1%})" if old else ""
        reasons.append(
            f"Stock value {'rises' if new > old else 'falls'} from {old:,.0f} to {new:,.0f}{share}"
            f"; guard.max_stock_value_change allows {settings.max_stock_value_change * 100:g}%."
        )

    # Most pairs are stocked in neither plan, and counting those would hide any upheaval.
    pairs = compare_levels(plan.levels, published.levels)
    changed = int(pairs["changed"].sum())
    if changed and changed / pairs.height > settings.max_changed_share:
        reasons.append(
            f"{changed:,} of {pairs.height:,} stocked levels change ({changed / pairs.height:.1%})"
            f"; guard.max_changed_share allows {settings.max_changed_share * 100:g}%."
        )

    if changed and plan.as_of < published.as_of:
        reasons.append(
            f"The plan is as of {plan.as_of}, and would replace one as of {published.as_of}."
        )
    return reasons
