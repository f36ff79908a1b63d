"""Which rows of a large plan the page holds."""

import polars as pl

from reporting.analysis.review import Review, at_stake
from reporting.plan import PAIR, Plan

MOST_EXCEPTIONS = 1_000
MOST_HISTORY_ROWS = 300_000
HISTORY_MONTHS = 60


def levels_shown(review: Review) -> pl.DataFrame:
    """All levels if they fit; otherwise whole parts, those with exceptions and most at stake."""
    levels, limit = review.levels, review.settings.page_rows
    if levels.height <= limit:
        return levels
    notable = (
        pl.col("is_central")
        | pl.col("changed")
        | (pl.col("reorder_point") + pl.col("order_quantity") > 0)
        | (pl.col("lines_seen") > 0)
        | (pl.col("on_hand") > 0)
    )
    flagged = review.exceptions.head(MOST_EXCEPTIONS)["part"].drop_nulls().to_list()
    parts = (
        levels.lazy()
        .select("part", stake=at_stake(), notable=notable)
        .group_by("part")
        .agg(pl.col("stake").sum(), rows=pl.col("notable").sum())
        .sort(pl.col("part").is_in(flagged), "stake", "part", descending=True)
        .filter((pl.col("rows").cum_sum() <= limit) | (pl.int_range(pl.len()) == 0))
        .collect()
    )
    return levels.filter(notable, pl.col("part").is_in(parts["part"].to_list()))


def monthly_demand(plan: Plan, only: pl.Expr | bool = True) -> pl.LazyFrame:
    """`units` by pair and `period`, from the order lines for which `only` holds."""
    day = pl.col("date").dt
    months_ago = (plan.as_of.year - day.year()) * 12 + plan.as_of.month - day.month().cast(pl.Int32)
    return (
        plan.lines.lazy()
        .filter(only, months_ago <= HISTORY_MONTHS)
        .group_by(*PAIR, period=day.truncate("1mo"))
        .agg(units=pl.col("quantity").sum())
    )


def demand_history(review: Review, levels: pl.DataFrame) -> tuple[pl.DataFrame, int]:
    """Units by pair and period, and the months in a period: as few as the page has room for."""
    shown = levels["part"].unique().cast(review.plan.lines.schema["part"], strict=False)
    monthly = (
        monthly_demand(review.plan, pl.col("part").is_in(shown.implode()))
        .cast(dict.fromkeys(PAIR, pl.String))
        .collect()
    )
    for months in (1, 3, 12):
        period = pl.col("period").dt.truncate(f"{months}mo")
        history = monthly.group_by(*PAIR, period).agg(pl.col("units").sum())
        if history.height <= MOST_HISTORY_ROWS:
            break
    return history.sort(*PAIR, "period"), months
