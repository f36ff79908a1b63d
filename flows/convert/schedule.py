"""Planned work, seasons and the ends of parts, as the optimiser's `Schedule`."""

from datetime import date

import numpy as np
import polars as pl

from flows.convert.pairs import location_names, position
from flows.convert.simulator_days import simulator_day
from forecasting.history.clocks import NEVER
from forecasting.life_cycle import Endings
from forecasting.tables import day_number
from optimisation import Network
from optimisation.ahead.schedule import MONTH_DAYS, Jobs, Schedule


def planned_jobs(jobs: pl.DataFrame, network: Network, as_of: date) -> pl.DataFrame:
    """The jobs in the order of the `Schedule`'s. Those of a closed location fall to central."""
    return (
        jobs.with_columns(
            row=position("part", network.parts),
            site=position("location", location_names(network)).fill_null(0),
            day=(pl.col("date") - as_of).dt.total_days().cast(pl.Float64).clip(0),
        )
        .drop_nulls("row")
        .sort("row", "day", "site", "order_id", "quantity")
    )


def schedule_of(endings: Endings, jobs: pl.DataFrame, network: Network, as_of: date) -> Schedule:
    """`jobs` come from `planned_jobs`."""
    end, last = np.full((2, len(network.parts)), np.inf)
    for days, given in ((end, endings.end_day), (last, endings.last_order_day)):
        days[endings.part] = np.where(given < NEVER, given - day_number(as_of), np.inf)
    last[endings.part[endings.stopped | endings.closed]] = -1
    trend = np.ones(len(end))
    trend[endings.part] = endings.base_trend
    work = Jobs(*(jobs[name].to_numpy() for name in ("row", "site", "day", "quantity")))
    return Schedule(work, end, last, trend, _season(network, as_of))


def _season(network: Network, as_of: date) -> np.ndarray | None:
    if network.season is None:
        return None
    curves, units = network.season.curves, network.lines_per_year * network.mean_size + 1e-12
    means = curves.means(simulator_day(as_of) + MONTH_DAYS)
    total = sum(means[curves.index[:, at]] * units[:, [at]] for at in range(units.shape[1]))
    return total / units.sum(axis=1, keepdims=True)
