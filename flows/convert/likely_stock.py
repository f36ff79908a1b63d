"""The stock that published plans have left behind, where the exports do not say."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
import polars as pl

from flows.convert.pairs import policy_from_rows
from forecasting.tables import DAYS_PER_YEAR
from optimisation import Network

LOOK_BACK_DAYS, FEWEST_PLANS, MOST_PLANS, MOST_LEVELS = 1096, 3, 24, 2_000_000
"""How many of the published plans are read, by judgement. Fewer find less of the surplus."""


def likely_position(
    network: Network,
    lines: pl.DataFrame,
    published: Sequence[tuple[date, str]],
    levels_of: Callable[[str], pl.DataFrame],
    as_of: date,
    given: np.ndarray | bool = False,
) -> np.ndarray | None:
    """(P, L) The highest level that a pair was given, less its demand since that was replaced.

    `lines` are the forecast's, and `published` the dates and ids of plans, oldest first. Today's
    plans have bought nothing yet. Without an earlier one, there is no answer. Where the rate
    is `given` (P, C), no lines need be on record, so demand is at least what that rate expects.
    """
    by_day = {day: run for day, run in published if 0 < (as_of - day).days <= LOOK_BACK_DAYS}
    if not by_day:
        return None
    days, shape = sorted(by_day, reverse=True), network.fixed_quantity.shape
    count = min(
        max(MOST_LEVELS // network.fixed_quantity.size, FEWEST_PLANS), MOST_PLANS, len(days)
    )
    (position, used), until = np.zeros((2, *shape)), as_of
    daily = _given_units(network, given) / DAYS_PER_YEAR
    for index in np.linspace(0, len(days) - 1, count).round().astype(int):
        replaced = days[index - 1] if index else as_of
        used += _units(network, lines.filter(pl.col("date").is_between(replaced, until, "left")))
        policy, until = policy_from_rows(network, levels_of(by_day[days[index]])), replaced
        middle = policy.reorder_point + (policy.order_quantity + 1) // 2
        position = np.maximum(position, middle - np.maximum(used, daily * (as_of - replaced).days))
    return position


def _units(network: Network, lines: pl.DataFrame) -> np.ndarray:
    """(P, L) The units that drew on each location: at central, those of all."""
    units = np.zeros((len(network.parts), len(network.locations)))
    cells = lines["part"].to_physical().to_numpy(), network.channel_location[lines["channel"]]
    np.add.at(units, cells, lines["quantity"].to_numpy())
    units[:, 0] = units.sum(axis=1)
    return units


def _given_units(network: Network, given: np.ndarray | bool) -> np.ndarray:
    """(P, L) The same for a year of the given rates."""
    units = np.zeros((len(network.parts), len(network.locations)))
    yearly = network.lines_per_year * network.mean_size * given
    np.add.at(units.T, network.channel_location, yearly.T)
    units[:, 0] = units.sum(axis=1)
    return units
