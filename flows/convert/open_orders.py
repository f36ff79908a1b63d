"""What suppliers have yet to deliver, and when it is expected (docs/outlook.md)."""

from datetime import date

import numpy as np
import polars as pl

from flows.convert.pairs import position
from forecasting import Delays
from forecasting.tables import day_number
from optimisation import Network, PlanSettings

_QUANTITY, _DAYS, _ON_ORDER = pl.col("quantity"), pl.col("days"), pl.col("on_order")

ORDERS = pl.Schema(
    {
        "part": pl.String,
        "quantity": pl.Float64,
        "days": pl.Float64,  # until it is expected on the shelf
        # These are null for what only `on_order` tells of.
        "order_id": pl.String,
        "supplier": pl.String,
        "overdue": pl.Float64,  # days since it was due; negative if it is not due yet
    }
)


def open_orders(parts: pl.DataFrame, delays: Delays, as_of: date) -> pl.DataFrame:
    """Each order that names a part, with the `days` until it is on the shelf and is `overdue`.

    An order is as late as its supplier's orders are on average, given that it has not come yet.
    Without a promised date, the same goes for the part's time from order to receipt.
    """
    today = day_number(as_of)
    orders = (
        delays.open_orders.join(parts.select("part", "handling_days"), on="part")
        .join(delays.parts.select("part", "lead_time_days", "spread"), on="part")
        .with_columns(due=pl.coalesce("promised", pl.col("ordered") + pl.col("lead_time_days")))
        .with_columns(overdue=today - pl.col("due"))
        .with_row_index()
    )
    lateness = delays.distribution.rename({"delay_days": "days"})
    on_record = pl.col("supplier").is_in(lateness["supplier"].drop_nulls().implode())
    promised = orders.drop_nulls("promised").with_columns(pl.when(on_record).then("supplier"))
    atoms = [
        promised.join(lateness, on="supplier", nulls_equal=True),
        orders.filter(pl.col("promised").is_null()).join(delays.spreads, on="spread"),
    ]
    left, chance = _DAYS - pl.col("overdue"), pl.col("probability")
    expected = (
        pl.concat(atoms, how="diagonal_relaxed")
        .filter(left >= 0, chance > 0)
        .group_by("index")
        .agg(days=((left * chance).sum() / chance.sum()).round(6))
    )
    # An order that is later than any on record takes as long again, or as long as a new one.
    unheard_of = pl.min_horizontal(pl.col("overdue").abs(), "lead_time_days")
    days = pl.coalesce(_DAYS, unheard_of) + pl.col("handling_days").fill_null(0)
    return orders.join(expected, on="index", how="left").select(
        *("part", "dead", "order_id", "overdue"),
        pl.col("supplier").replace("", None),
        quantity="units",
        days=days,
    )


def arrivals(
    stated: pl.DataFrame, orders: pl.DataFrame, network: Network, settings: PlanSettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """What will reach central, as in `ORDERS`, and the parts whose two records disagree.

    `stated` has central's `on_order` by part. That figure is what the warehouse system counts, so
    it gives the quantity, less the dead orders in it. The open orders give the dates.
    """
    dead = pl.col("dead")
    totals = orders.group_by("part").agg(
        live=_QUANTITY.filter(~dead).sum(), dead=_QUANTITY.filter(dead).sum()
    )
    both = (
        stated.drop_nulls("on_order")
        .join(totals, on="part", how="left")
        .with_columns(pl.col("live", "dead").fill_null(0))
        .with_columns(undated=(_ON_ORDER - pl.col("live") - dead).round(6))
    )
    # Where there are too many orders, the earliest are likeliest to have come already.
    later = _QUANTITY.cum_sum().over("part") - _QUANTITY
    dated = (
        orders.filter(~dead)
        .sort("part", "days", "quantity", descending=[False, True, True])
        .join(both.select("part", "on_order"), on="part", how="left", maintain_order="left")
        .with_columns(pl.min_horizontal(_QUANTITY, _ON_ORDER - later))
    )
    undated = both.filter(pl.col("undated") > 0).sort("part")
    rows = undated.select(position("part", network.parts)).to_series().to_numpy()
    halfway = pl.Series("days", _usual_days(network, settings)[rows] / 2)
    unnumbered = undated.select("part", quantity="undated").with_columns(halfway)
    coming = pl.concat([dated, unnumbered], how="diagonal_relaxed").select(*ORDERS).cast(ORDERS)
    differs = (pl.col("undated") > 0) | ((pl.col("live") - _ON_ORDER).round(6) > 0)
    return coming.filter(_QUANTITY > 0), both.filter(differs).sort("part")


def _usual_days(network: Network, settings: PlanSettings) -> np.ndarray:
    """(P,) Mean calendar days from order to shelf."""
    calendar_days = network.lead_time_days * 7 / settings.working_mask.bit_count()
    return calendar_days + network.delays.means[network.delay_index]
