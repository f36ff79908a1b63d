"""When each order line was shipped, under the levels in force and with the suppliers' delays."""

from datetime import date

import numpy as np
import polars as pl

from flows.demo import history
from flows.demo.arrangements import TRANSPORT_DAYS
from flows.demo.world import CENTRAL, World


def with_shipping(
    lines: pl.DataFrame, stock: pl.DataFrame, world: World, as_of: date
) -> pl.DataFrame:
    """Central serves all lines in turn, and each local's line waits for an earlier one's refill."""
    levels = stock.select("part", "location", "reorder_point", "order_quantity")
    issues = lines.with_row_index().filter(pl.col("quantity") > 0)
    issues = issues.select("index", "date", "part", "location", "quantity")
    # An order is as late as the part's last listed one.
    delay = (pl.col("received_on") - pl.col("promised_on")).dt.total_days()
    delays = history.deliveries(world, as_of).select("part", date="ordered_on", delay=delay)
    due = pl.col("date") + pl.duration(days=pl.col("lead_time_days") + pl.col("delay").fill_null(0))
    at_central = (
        issues.join_asof(delays.sort(pl.all()), on="date", by="part", check_sortedness=False)
        .join(world.parts.select("part", pl.col("lead_time_days").cast(pl.Int64)), "part")
        .join(levels.filter(location=CENTRAL).drop("location"), "part", how="left")
        .with_columns(refill=due)
    )
    at_central = _served(at_central, ["part"])
    at_locals = (
        at_central.filter(pl.col("location") != CENTRAL)
        .drop("reorder_point", "order_quantity")
        .join(levels, ["part", "location"], how="left")
        .with_columns(refill=pl.col("shipped_on") + pl.duration(days=TRANSPORT_DAYS))
    )
    served = at_central.filter(location=CENTRAL), _served(at_locals, ["part", "location"])
    shipped = lines["date"].clone()
    for rows in served:
        shipped.scatter(rows["index"], rows["shipped_on"])
    return lines.with_columns(shipped_on=pl.when(shipped < as_of).then(shipped))


def _served(lines: pl.DataFrame, shelf: list[str]) -> pl.DataFrame:
    """A shelf starts at R + Q, and orders a lot after every Q units, which comes on `refill`."""
    point, lot = pl.col("reorder_point").fill_null(-1), pl.col("order_quantity").fill_null(1)
    total = pl.col("quantity").cum_sum()
    used = total.over(shelf)
    lots = (used - point - 1) // lot
    lines = lines.sort(*shelf, "index")
    units = lines.select(total=total, needs=total - used + lots * lot, waits=lots > 0)
    ordering = np.searchsorted(units["total"].to_numpy(), units["needs"].to_numpy())
    refill = pl.when(units["waits"]).then(lines["refill"].gather(ordering))
    return lines.with_columns(shipped_on=pl.max_horizontal("date", refill))
