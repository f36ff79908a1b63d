"""A plan's levels to the arrays on which actions are decided, and back."""

from dataclasses import fields

import polars as pl

from optimisation.actions import Stock, decide
from reporting.plan import DAYS_PER_YEAR
from reporting.settings import ReportSettings


def actions_for(levels: pl.DataFrame, settings: ReportSettings) -> pl.DataFrame:
    """A row for each pair with its `Actions`, and one for each move to it.

    Where `stock` gives quantities for a location, a part that it leaves out has none there. A pair
    that it lists without a quantity is left alone.
    """
    known = pl.col("on_hand").is_not_null().any().over("location")
    # A level that stays new until its first demand keeps its advice from week to week.
    new = pl.col("newly_stocked") & (pl.col("last_demand") < pl.col("set_on")).fill_null(True)
    slow = pl.col("lines_served") < settings.order_now_lines_per_year
    stock = (
        levels.lazy()
        .filter(known & ~pl.col("stock_unknown").fill_null(False))
        .with_columns(pl.col("on_hand", "on_order").fill_null(0))
        .filter((pl.col("reorder_point") >= 0) | (pl.col("on_hand") != 0) | pl.col("is_central"))
        .with_columns(
            keep=pl.col("units_served") * settings.keep_days / DAYS_PER_YEAR,
            can_wait=new & slow & (pl.col("on_hand") + pl.col("on_order") == 0),
        )
        .select(
            *(f.name for f in fields(Stock)), "location", "description", "price", "units_served"
        )
        .sort("location", maintain_order=True)
        .collect()
    )
    arrays = stock.with_columns(pl.col("part").rank("dense").cast(pl.Int64) - 1)
    left = vars(decide(Stock(*(arrays[field.name].to_numpy() for field in fields(Stock)))))
    giver, taker, units = left.pop("moves").T
    moves = stock[taker].with_columns(from_location=stock["location"].gather(giver), moved=units)
    return pl.concat([stock.with_columns(**left), moves], how="diagonal")
