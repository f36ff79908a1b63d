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
    on_hand, position = pl.col("on_hand").fill_null(0), pl.col("position")
    inherited = pl.when(pl.col("serves").is_not_null() & position.is_not_null()).then(on_hand)
    stock = (
        levels.lazy()
        .filter(position.is_not_null() | (known & ~pl.col("stock_unknown").fill_null(False)))
        .with_columns(
            pl.col("on_hand", "on_order").fill_null(0),
            # A pair that has left the network has only what the stock table says.
            pl.col("usable").fill_null(on_hand),
            position.fill_null(on_hand + pl.col("on_order").fill_null(0)),
            keep=pl.col("units_served") * settings.keep_days / DAYS_PER_YEAR,
            used_up=inherited.fill_null(0).clip(0),
        )
        .filter(
            (pl.col("reorder_point") >= 0)
            | pl.any_horizontal(pl.col("usable", "used_up", "position") != 0)
            | pl.col("is_central")
        )
        .select(
            *(field.name for field in fields(Stock)),
            *("location", "description", "price", "units_served"),
            *("on_hand", "on_order", "serves", "used_up"),
        )
        .sort("location", maintain_order=True)
        .collect()
    )
    arrays = stock.with_columns(pl.col("part").rank("dense").cast(pl.Int64) - 1)
    left = vars(decide(Stock(*(arrays[field.name].to_numpy() for field in fields(Stock)))))
    giver, taker, units = left.pop("moves").T
    moves = stock[taker].drop("used_up")
    moves = moves.with_columns(from_location=stock["location"].gather(giver), moved=units)
    # What a part has inherited is listed, at its own price, under the part that it replaces.
    own = pl.min_horizontal("surplus", on_hand.clip(0))
    return pl.concat([stock.with_columns(**left).with_columns(own), moves], how="diagonal")
