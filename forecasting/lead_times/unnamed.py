"""Says where orders without a part contradict lead times that they cannot correct."""

import polars as pl

from forecasting.lead_times import priors
from forecasting.lead_times.orders import ARRIVED, log_time

_TAIL = 0.1  # chosen by judgement: this share of a supplier's figures is passed over at each end


def contradictions(orders: pl.DataFrame, items: pl.DataFrame) -> tuple[str, ...]:
    """A note if a supplier's median order lies well outside the times planned for its parts."""
    took, shortest, longest = pl.col("took"), pl.col("shortest"), pl.col("longest")
    times = (
        orders.filter(pl.col("part").is_null(), ARRIVED, "timed", ~pl.col("call_off"))
        .group_by("supplier")
        .agg(took=pl.col("days").median(), orders=pl.col("order").n_unique())
        .filter(pl.col("orders") >= priors.ORDERS_THAT_SHOW_HABITS)
    )
    planned = pl.col("planned")
    figures = items.group_by("supplier").agg(
        shortest=planned.quantile(_TAIL, "lower"),
        longest=planned.quantile(1 - _TAIL, "higher"),
        parts=((pl.col("orders") == 0) & (planned == pl.col("master"))).sum(),
    )
    nearest = took.clip(shortest, longest)
    off = times.join(figures, "supplier").filter(
        pl.col("parts") > 0,
        (log_time(took) - log_time(nearest)).abs() > priors.WRONG_SHIFT,
        (took - nearest).abs() >= priors.WRONG_DAYS,
    )
    if off.is_empty():
        return ()
    first = off.sort("parts", "supplier", descending=[True, False]).row(0, named=True)
    span = " to ".join(dict.fromkeys(f"{first[end]:.0f}" for end in ("shortest", "longest")))
    others = f" The orders of {off.height:,} suppliers are that far off." if off.height > 1 else ""
    note = (
        f"Orders from {first['supplier']} usually take {first['took']:.0f} calendar days, but its "
        f"parts are planned on about {span}.{others} Orders that name no part cannot say which "
        "figures are wrong, so the master's stand. Add the column `part` to replenishments."
    )
    return (note,)
