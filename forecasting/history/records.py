"""A forecast's inputs, checked and cleaned."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np
import polars as pl

from forecasting import tables
from forecasting.errors import ForecastError
from forecasting.history.channels import Channels, find_channels
from forecasting.history.cleaning import NetLines, build_history, net_lines
from forecasting.history.clocks import ALWAYS, NEVER, Steps
from forecasting.history.empty_shelves import empty_shelves
from forecasting.history.installed_base import InstalledBase, read_installed_base
from forecasting.history.life import Life, days_of, read_life, reused_numbers
from forecasting.history.lines import History
from forecasting.history.successors import last_successors
from forecasting.methods.given_demand import GivenRates, read_given_rates
from forecasting.tables import conform, day_number, examples


@dataclass(frozen=True)
class Records:
    """Everything that is known about demand on one day."""

    parts: pl.Series
    successor: np.ndarray
    """The part that is ordered in each part's place; itself, unless it has been replaced."""
    repairable: np.ndarray
    group: pl.Series
    """By part; null for none."""
    channels: Channels
    history: History
    given: GivenRates
    lines: pl.DataFrame
    outliers: pl.DataFrame
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    today: int
    life: Life
    base: InstalledBase | None
    gaps: Steps
    """A factor of 0 for the times with an empty shelf."""

    @property
    def current(self) -> np.ndarray:
        """True for the parts that have not been replaced."""
        return self.successor == np.arange(len(self.parts))

    def past(self, parts: np.ndarray, day: int) -> Self:
        """The history alone, of some current parts, as it stood on an earlier day."""
        nothing = np.zeros(0, np.int64)
        return replace(
            self,
            parts=self.parts.gather(parts),
            successor=np.arange(len(parts)),
            repairable=self.repairable[parts],
            group=self.group.gather(parts),
            history=self.history.take(parts).before(day),
            given=GivenRates(nothing, nothing, nothing, nothing),
            lines=self.lines.clear(),
            outliers=self.outliers.clear(),
            today=day,
            life=self.life.past(parts, day),
            base=self.base and self.base.past(parts, day),
            gaps=Steps(),
        )


def read_records(
    order_lines: pl.DataFrame | None,
    as_of: date,
    *,
    parts: pl.DataFrame | None,
    locations: pl.DataFrame | None,
    demand_rates: pl.DataFrame | None,
    streams: Sequence[str],
    excluded_streams: Sequence[str],
    outlier_factor: float,
    installed_base: pl.DataFrame | None = None,
    components: pl.DataFrame | None = None,
    stock: pl.DataFrame | None = None,
    replenishments: pl.DataFrame | None = None,
    review_days: float = 7,
) -> Records:
    """Clean the tables that `forecast` takes."""
    today = day_number(as_of)
    if isinstance(streams, str) or isinstance(excluded_streams, str):
        raise ForecastError("streams and excluded_streams must be lists of names.")
    if (
        isinstance(order_lines, pl.DataFrame)
        and locations is None
        and "location" not in order_lines
    ):
        order_lines = order_lines.with_columns(location=pl.lit("central"))
    order_lines = conform(order_lines, "order_lines", tables.ORDER_LINES, required=4)
    demand_rates = conform(demand_rates, "demand_rates", tables.DEMAND_RATES, required=3)
    installed = conform(installed_base, "installed_base", tables.INSTALLED_BASE, required=3)
    components = conform(components, "components", tables.COMPONENTS, required=3)
    in_field = pl.concat([installed["part"], components["part"]]).to_frame()
    in_field = in_field.filter(~pl.col("part").is_in(components["parent"].implode()))
    parts = _listed(parts, "part", tables.PARTS, order_lines, demand_rates, in_field)
    users = order_lines, demand_rates, installed
    locations = _listed(locations, "location", tables.LOCATIONS, *users)

    names = parts["part"]
    successor, warnings = last_successors(parts)
    channels = find_channels(locations, streams, as_of)
    given = read_given_rates(demand_rates, names, successor, channels)
    repairable = parts["repairable"].fill_null(False).to_numpy()
    life, about_life = read_life(parts, successor, today + review_days)
    stated = days_of(parts["introduced_on"], ALWAYS)
    net = net_lines(
        order_lines, names, successor, channels, excluded_streams, as_of, repairable, stated
    )
    history, damped = build_history(net, parts, channels, as_of, outlier_factor)
    history = replace(history, introduced=life.introduced)
    base = read_installed_base(
        installed, components, names, successor, channels, history, life.horizon
    )
    stock = conform(stock, "stock", tables.STOCK, required=2)
    orders = conform(replenishments, "replenishments", tables.AWAITED, required=0)
    gaps = empty_shelves(history, stock, orders, names, successor, channels)
    history = history.with_steps(gaps).with_steps(_after_the_end(history, life))
    if base is not None:
        history = base.expose(history)
        about_life += base.warnings
    lines, outliers = _as_tables(net, damped, names, channels)

    warnings += [*net.warnings, *given.warnings, *about_life, *reused_numbers(history, names)]
    if outliers.height:
        warnings.append(
            "Order lines far larger than their part's others were damped, for "
            f"{examples(outliers['part'])}."
        )
    if missing_days := today - history.end:
        warnings.append(
            f"The order lines stop {missing_days} days early. The days from "
            f"{as_of - timedelta(missing_days)} count as unknown, not as days without demand."
        )
    return Records(
        names,
        successor,
        repairable,
        parts["group"],
        channels,
        history,
        given,
        lines,
        outliers,
        (*warnings,),
        net.notes,
        today,
        life,
        base,
        gaps,
    )


def _after_the_end(history: History, life: Life) -> Steps:
    """A discontinued part lends the demand that it had while it lived."""
    lenders = np.unique(life.like[life.like >= 0])
    lenders = lenders[(life.end_day[lenders] < history.end) & (history.by_part()[lenders] > 0)]
    end = np.maximum(life.end_day[lenders], history.day[history.starts[lenders + 1] - 1] + 1)
    channels = history.shape[1]
    pairs = lenders[:, None] * channels + np.arange(channels)
    return Steps.over(pairs.ravel(), np.repeat(end, channels), NEVER, 0.0)


def _listed(
    table: pl.DataFrame | None, key: str, columns: tables.Columns, *users: pl.DataFrame
) -> pl.DataFrame:
    """The master table sorted by its key; without one, whatever the other tables name."""
    if table is None:
        table = pl.concat(user.select(key) for user in users).unique()
    table = conform(table, f"{key}s", columns, required=1).sort(key)
    if table.is_empty():
        raise ForecastError(f"There are no {key}s to forecast for.")
    if len(twice := table[key].filter(table[key].is_duplicated())):
        raise ForecastError(f"{key}s lists {examples(twice)} more than once.")
    return table


def _as_tables(
    net: NetLines, damped: np.ndarray, parts: pl.Series, channels: Channels
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The net lines at the planned channels, and the outliers. Names are coded, to stay small."""
    at_central = channels.locations[:1] * len(channels.streams)
    places = channels.locations + at_central + channels.lenders
    lines = pl.DataFrame(
        {
            "date": pl.Series(net.day).cast(pl.Date),
            "part": parts.cast(pl.Enum(parts)).gather(net.part),
            "location": pl.Series(places, dtype=pl.Enum(sorted(set(places)))).gather(net.channel),
            "quantity": net.quantity,
            "channel": net.channel,
            "order": net.order,
        }
    )
    cut = damped < net.quantity
    outliers = lines.filter(cut).select(
        "date", pl.col("part", "location").cast(pl.String), "quantity", damped_to=damped[cut]
    )
    return lines.filter(net.channel < channels.planned) if channels.lenders else lines, outliers
