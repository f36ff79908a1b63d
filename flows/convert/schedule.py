"""Planned work, seasons and the ends of parts, as the optimiser's `Schedule`."""

from datetime import date

import numpy as np
import polars as pl

from flows.convert.pairs import location_names, position
from flows.convert.simulator_days import simulator_day
from optimisation import Network
from optimisation.ahead.schedule import MONTH_DAYS, Jobs, Schedule


def planned_jobs(jobs: pl.DataFrame, network: Network, as_of: date) -> pl.DataFrame:
    """The jobs in the order of the `Schedule`'s. Those of a closed location fall to central."""
    return (
        jobs.with_columns(
            row=position("part", network.parts),
            site=position("location", location_names(network)).fill_null(0),
            day=_days_from(as_of, "date").clip(0),
        )
        .drop_nulls("row")
        .sort("row", "day", "site", "order_id", "quantity")
    )


def schedule_of(parts: pl.DataFrame, jobs: pl.DataFrame, network: Network, as_of: date) -> Schedule:
    """`jobs` come from `planned_jobs`."""
    listed = pl.DataFrame({"part": network.parts}).join(
        parts, on="part", how="left", maintain_order="left"
    )
    last_order = pl.when("blocked").then(-1.0).otherwise(_days_from(as_of, "last_order_on"))
    ends = listed.select(end=_days_from(as_of, "discontinued_on"), last=last_order)
    work = Jobs(*(jobs[name].to_numpy() for name in ("row", "site", "day", "quantity")))
    end, last = (days.fill_null(np.inf).to_numpy() for days in ends)
    return Schedule(work, end, last, np.ones(len(end)), _season(network, as_of))


def _season(network: Network, as_of: date) -> np.ndarray | None:
    if network.season is None:
        return None
    curves, units = network.season.curves, network.lines_per_year * network.mean_size + 1e-12
    means = curves.means(simulator_day(as_of) + MONTH_DAYS)
    total = sum(means[curves.index[:, at]] * units[:, [at]] for at in range(units.shape[1]))
    return total / units.sum(axis=1, keepdims=True)


def _days_from(as_of: date, column: str) -> pl.Expr:
    return (pl.col(column) - pl.lit(as_of)).dt.total_days().cast(pl.Float64)
