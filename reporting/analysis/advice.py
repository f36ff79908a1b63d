"""The advice on what to order, move and run down, in words."""

import polars as pl

from reporting.format.expressions import counted, first_that_applies, number
from reporting.plan import PAIR, conform

ORDER, MOVE, USE_UP, RUN_DOWN = "Order now", "Move", "Use up", "Run down"
DEAD_YEARS = 5
"""A surplus that lasts longer than this is better sold or scrapped."""

ADVICE = {
    **dict.fromkeys(["action", "part", "description", "location", "from_location"], pl.String),
    **dict.fromkeys(["quantity", "value", "on_hand", "on_order", "lines_served"], pl.Float64),
    **dict.fromkeys(["reorder_point", "order_quantity"], pl.Int64),
    "why": pl.String,
}


def transition_advice(actions: pl.DataFrame) -> pl.DataFrame:
    """The decided actions with their reasons, largest value first."""
    moves, orders, serves = (pl.col(name) > 0 for name in ("moved", "order", "used_up"))
    position = pl.format("position is {}, at or below the reorder point.", number("position"))
    drawn = pl.col("drawn")
    years = pl.col("surplus") / pl.col("units_served")
    lasts = pl.format("The surplus lasts {} years: consider returning or selling.", number(years))
    months = counted((years * 12).ceil(), "month")
    why = [
        (moves, pl.format("{} has more than it needs, and this site is short.", "from_location")),
        (
            orders & (drawn > 0),
            pl.format("After the locals draw {}, the {}", number(drawn), position),
        ),
        (orders, "The " + position),
        (serves, pl.format("It serves the demand for {}, and counts as its stock.", "serves")),
        (years > 50, pl.lit("Hardly any demand is expected: consider returning or selling it.")),
        (years > DEAD_YEARS, lasts),
        (pl.lit(True), pl.format("Demand uses the surplus up in {}.", months)),
    ]
    kinds = ((moves, MOVE), (orders, ORDER), (serves, USE_UP))
    used_up = pl.when(~orders).then("used_up")
    quantity = pl.max_horizontal("moved", "order", "surplus", used_up)
    rows = actions.with_columns(quantity=quantity).filter(pl.col("quantity") > 0)
    advice = rows.with_columns(
        action=pl.coalesce(
            *(pl.when(holds).then(pl.lit(k)) for holds, k in kinds), pl.lit(RUN_DOWN)
        ),
        value=pl.col("quantity") * pl.col("price"),
        why=first_that_applies(rows, why),
    )
    return conform(advice, ADVICE).sort(-pl.col("value"), *PAIR, "action", "from_location")
