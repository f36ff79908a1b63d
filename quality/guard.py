"""Checks on a plan before it is published."""

import math
from dataclasses import dataclass
from datetime import date

import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from warehouse.levels import FIGURES, PAIR, RULE, compare_levels

NEW_WORKSPACE_PURCHASE_SHARE = 0.25
"""The `max_purchase_share` that a new workspace's settings start with. Chosen by judgement."""

# Both chosen by judgement.
_LEAST_SEASONAL_MOVE = 0.02  # A smaller one explains no change.
_SEASONAL_SLACK = 0.25  # Of a level, and a unit more, by which it may outrun the season.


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
    max_purchase_share: float | None = Field(
        default=None,
        ge=0,
        description="Hold a plan, even the first, that buys more than this share of today's stock "
        "value at once. New workspaces start with it set.",
    )
    always_hold: bool = Field(
        default=False, description="Hold every plan that changes a level, for a planner to review."
    )
    max_part_value_change: float | None = Field(
        default=None,
        ge=0,
        description="Hold the changes to a part whose levels move by more than this value, or "
        "that takes stock from a part with a criticality. The other changes go out at once.",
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
    """What the guard compares of two plans: their full levels, whatever a purchase limit did."""

    as_of: date
    stock_value: float
    levels: pl.DataFrame
    limited_stock_value: float | None = None
    """Of the levels as they are published, if a purchase limit holds some back."""

    @property
    def published_stock_value(self) -> float:
        return self.stock_value if self.limited_stock_value is None else self.limited_stock_value


def reasons_in_purchases(
    buy_now: float, approved: float, stock_today: float, settings: GuardSettings
) -> list[str]:
    """`approved` is what the published plan would buy today, or the planner's limit allows."""
    share, extra = settings.max_purchase_share, buy_now - approved
    if share is None or not settings.enabled or extra <= share * stock_today + 1e-9:
        return []
    beyond = f", {extra:,.0f} more than is approved" if approved else ""
    part = f" ({extra / stock_today:.1%})" if stock_today else ""
    return [
        f"The levels buy {buy_now:,.0f} at once{beyond}, on a stock of {stock_today:,.0f}{part}; "
        f"guard.max_purchase_share allows {share * 100:g}%."
    ]


def reasons_to_hold(plan: Outline, published: Outline | None, settings: GuardSettings) -> list[str]:
    """Why a person should look at a plan before it replaces the published one."""
    if published is None or not settings.enabled:
        return []
    reasons = []

    old, new = published.stock_value, plan.stock_value
    move = _seasonal_move(plan.levels)
    nearest = min(max(new, min(old, old * move)), max(old, old * move))
    if abs(new - nearest) > settings.max_stock_value_change * nearest + 1e-9:
        share = f" ({new / old - 1:+.1%})" if old else ""
        if nearest != old:
            share += f", of which the season explains at most {move - 1:+.1%}"
        reasons.append(
            f"Stock value {'rises' if new > old else 'falls'} from {old:,.0f} to {new:,.0f}{share}"
            f"; guard.max_stock_value_change allows {settings.max_stock_value_change * 100:g}%."
        )
    # An export that lacks stock makes a limit cut levels, while the full ones stay as they were.
    old, new = published.published_stock_value, plan.published_stock_value
    cut = new < (1 - settings.max_stock_value_change) * old * min(move, 1)
    if cut and plan.limited_stock_value is not None and not reasons:
        reasons.append(
            f"Under plan.purchase_limit, stock value falls from {old:,.0f} to {new:,.0f}; "
            f"guard.max_stock_value_change allows {settings.max_stock_value_change * 100:g}%."
        )

    # Most pairs are stocked in neither plan, and counting those would hide any upheaval.
    pairs = compare_levels(plan.levels, published.levels)
    changed = int(pairs["changed"].sum())
    other = changed - _with_the_season(pairs, plan.levels).height
    if other and other / pairs.height > settings.max_changed_share:
        reasons.append(
            f"{other:,} of {pairs.height:,} stocked levels change ({other / pairs.height:.1%})"
            f"{' in ways that the season does not explain' if other < changed else ''}"
            f"; guard.max_changed_share allows {settings.max_changed_share * 100:g}%."
        )

    if changed and plan.as_of < published.as_of:
        reasons.append(
            f"The plan is as of {plan.as_of}, and would replace one as of {published.as_of}."
        )
    return reasons


def seasonal_purchases(levels: pl.DataFrame, before: pl.DataFrame) -> float:
    """The value by which the levels have risen with the season since `before`."""
    if "season_move" not in levels.columns:
        return 0.0
    moved = _with_the_season(compare_levels(levels, before), levels)
    priced = moved.join(levels.select(*PAIR, "price"), on=PAIR)
    return priced.select(((_top("") - _top("old_")).clip(0) * pl.col("price")).sum()).item()


def _top(prefix: str) -> pl.Expr:
    return pl.col(f"{prefix}reorder_point") + pl.col(f"{prefix}order_quantity")


def _seasonal_move(levels: pl.DataFrame) -> float:
    """The factor by which stock value would have moved, had it kept in step with the season."""
    if (
        "season_move" not in levels.columns
        or not (value := levels["stock_value"].fill_null(0)).sum()
    ):
        return 1.0
    return float(value.sum()) / float((value / levels["season_move"].fill_null(1)).sum())


def _with_the_season(pairs: pl.DataFrame, levels: pl.DataFrame) -> pl.DataFrame:
    """The changed `pairs` whose R + Q went the season's way, and not much further than it."""
    if "season_move" not in levels.columns:
        return pairs.clear()
    move, old = pl.col("season_move"), _top("old_")
    moves = levels.select(*PAIR, move).filter((move - 1).abs() > _LEAST_SEASONAL_MOVE)
    slack = 1 + _SEASONAL_SLACK * old
    low = pl.when(move > 1).then(old).otherwise(old * move - slack)
    high = pl.when(move > 1).then(old * move + slack).otherwise(old)
    return pairs.filter("changed").join(moves, on=PAIR).filter(_top("").is_between(low, high))
