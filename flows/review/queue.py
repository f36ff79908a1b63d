"""Exceptions and actions as one list, with a key by which each is known from plan to plan."""

import polars as pl

from flows.review.plan_folder import PlanFolder
from reporting.actions import ACTIONS
from reporting.analysis.exceptions import EXCEPTIONS

_COLUMNS = ("kind", "part", "_part", "location", "supplier", "what", "action", "money", "lines")


def queue(folder: PlanFolder) -> pl.DataFrame:
    """The two rankings have no common scale, so their rows take turns."""
    exceptions = folder.table("exceptions", EXCEPTIONS).select(
        *_COLUMNS,
        key=_key("kind", "part", "location", "subject"),
        size=pl.coalesce("money", "lines"),
    )
    action = pl.col("action").cast(pl.String)
    today = folder.table("actions", ACTIONS).filter(pl.col("later").ne_missing(True))
    actions = today.select(
        *("part", "_part", "location", "supplier", "from_location", "order_id", "quantity", "by"),
        kind=action.str.to_titlecase().replace({"Last_Buy": "Last buy"}),
        what="reason",
        money="value",
        lines="lines_gained",
        key=_key("action", "part", "location", "from_location", "order_id"),
        size="value",
    )
    # Buys for planned work differ only in their day.
    repeated = pl.col("key").is_duplicated()
    actions = actions.with_columns(key=pl.when(repeated).then(_key("key", "by")).otherwise("key"))
    both = [rows.with_row_index("turn") for rows in (exceptions, actions)]
    return pl.concat(both, how="diagonal_relaxed").sort("turn", maintain_order=True).drop("turn")


def _key(*columns: str) -> pl.Expr:
    return pl.concat_str(pl.col(*columns).cast(pl.String).fill_null(""), separator="|")
