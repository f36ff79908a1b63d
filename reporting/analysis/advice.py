"""The Transition sheet: the actions, and what else takes each pair to its level, in words."""

import polars as pl

from reporting.actions import BUY, CANCEL, DISPOSE, LAST_BUY
from reporting.actions import MOVE as MOVED
from reporting.format.expressions import counted, first_that_applies, number
from reporting.plan import PAIR, Plan, conform

ORDER, MOVE, USE_UP, RUN_DOWN = "Order now", "Move", "Use up", "Run down"
LONG_YEARS = 5
"""A surplus that lasts longer than this is not given in months."""

ADVICE = {
    **dict.fromkeys(["action", "part", "description", "location", "from_location"], pl.String),
    **dict.fromkeys(["quantity", "value", "on_hand", "on_order", "lines_served"], pl.Float64),
    **dict.fromkeys(["reorder_point", "order_quantity"], pl.Int64),
    "why": pl.String,
}
_FROM_LEVELS = (
    *("description", "price", "on_hand", "on_order", "lines_served", "units_served"),
    *("reorder_point", "order_quantity", "serves"),
)


def transition_advice(plan: Plan, levels: pl.DataFrame) -> pl.DataFrame:
    """Largest value first. `levels` comes from `with_reasons`."""
    facts = levels.select(*PAIR, *_FROM_LEVELS).cast(dict.fromkeys(PAIR, pl.String))
    names = {BUY: ORDER, LAST_BUY: ORDER, MOVED: MOVE}
    decided = plan.actions.filter(pl.col("action").is_in(names), ~pl.col("later").fill_null(False))
    decided = decided.select(
        *PAIR, "from_location", "quantity", "value", pl.col("action").replace(names), why="reason"
    )
    rest = _rest(plan, plan.transition.join(facts, on=PAIR))
    rows = [conform(each, ADVICE) for each in (decided.join(facts, on=PAIR, how="left"), rest)]
    return (
        pl.concat(rows)
        .with_columns(pl.col("on_hand", "on_order").fill_null(0))
        .sort(-pl.col("value"), *PAIR, "action", "from_location")
    )


def _rest(plan: Plan, rows: pl.DataFrame) -> pl.DataFrame:
    """The locals' orders on central, and what is left to run down."""
    for action in (CANCEL, DISPOSE):
        units = (
            plan.actions.filter(action=action).group_by(PAIR).agg(pl.sum("quantity").alias(action))
        )
        rows = rows.join(units, on=PAIR, how="left", maintain_order="left")
    orders, serves = pl.col("order") > 0, pl.col("used_up") > 0
    years = (pl.col("surplus") - pl.col(DISPOSE).fill_null(0)) / pl.col("units_served")
    cancel = pl.format(" Cancel {} of what is on order.", number(CANCEL)).fill_null("")
    months = counted((years * 12).ceil(), "month")
    why = [
        (
            orders,
            pl.format("The position is {}, at or below the reorder point.", number("position")),
        ),
        (serves, pl.format("It serves the demand for {}, and counts as its stock.", "serves")),
        (
            pl.col(DISPOSE) > 0,
            pl.format(
                "No location will use {} of it: return, sell or scrap that.", number(DISPOSE)
            ),
        ),
        (years <= LONG_YEARS, pl.format("Demand uses the surplus up in {}.", months)),
        (pl.lit(True), pl.lit("It goes slowly here, and is kept for what the network may need.")),
    ]
    quantity = pl.when(orders).then("order").when(serves).then("used_up").otherwise("surplus")
    kinds = pl.when(orders).then(pl.lit(ORDER)).when(serves).then(pl.lit(USE_UP))
    rows = rows.with_columns(quantity=quantity).filter(pl.col("quantity") > 0)
    return rows.with_columns(
        action=kinds.otherwise(pl.lit(RUN_DOWN)),
        value=pl.col("quantity") * pl.col("price"),
        why=pl.lit(first_that_applies(rows, why)) + cancel,
    )
