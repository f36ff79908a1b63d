"""How many lines an order has, which the order fill rate depends on."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from forecasting.history.lines import History
from forecasting.methods.unpooled import year_weights

_ENOUGH_LINES = 100_000  # Chosen by judgement.


def lines_per_order(history: History, weights: Sequence[float]) -> list[np.ndarray]:
    """For each channel, the chance of 0, 1, 2, ... lines, weighted by year (Raesen 2009, 6.1.2).

    A line with no order number is an order of its own. A busy channel's orders are sampled.
    """
    channels = history.shape[1]
    one_in = np.bincount(history.channel, minlength=channels) // _ENOUGH_LINES + 1
    if one_in.max(initial=1) > 1:
        draw = np.where(history.order < 0, np.arange(len(history.order)), history.order)
        history = history.where(draw % one_in[history.channel] == 0)
    return [
        _distribution(history.order[own], history.age_years[own], weights)
        for own in (np.flatnonzero(history.channel == c) for c in range(channels))
    ]


def _distribution(order: np.ndarray, age: np.ndarray, weights: Sequence[float]) -> np.ndarray:
    lines = pl.DataFrame({"order": order}).select(pl.len().over("order").cast(pl.Int64))
    count = np.where(order < 0, 1, lines.to_series().to_numpy())
    mass = np.bincount(count, year_weights(age, weights) / count)
    return mass / mass.sum() if mass.any() else np.array([0.0, 1.0])
