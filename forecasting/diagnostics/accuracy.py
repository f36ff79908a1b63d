"""Score a forecast against the demand that followed it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from forecasting.history.cleaning import NetLines
from forecasting.history.exposure import pair_years
from forecasting.history.series import Series, by_period
from forecasting.result import Forecast
from forecasting.sizes import tally
from forecasting.tables import DAYS_PER_YEAR

INTERVAL = (0.05, 0.95)


@dataclass(frozen=True)
class Accuracy:
    """Means over the pairs that had demand before or during the period; NaN if there are none."""

    rmsse: float
    """Root mean squared error of the units per period, over that of repeating the last period."""
    bias: float
    """Units forecast over units demanded, less one."""
    pinball: float
    """Pinball loss of the 95% quantile of the whole period's units, per unit demanded."""
    coverage: float
    """The share of pairs whose units fell between the 5% and 95% quantiles."""


def score(
    forecast: Forecast, lines: NetLines, start: int, end: int, period_days: float
) -> Accuracy:
    """Compare with the `lines` from day `start` up to `end`."""
    parts, channels = forecast.lines_per_year.shape
    inside = (lines.day >= start) & (lines.day < end) & (lines.channel < channels)
    pair = lines.part[inside].astype(np.int64) * channels + lines.channel[inside]
    day, quantity = lines.day[inside] - start, lines.quantity[inside].astype(float)
    if not len(pair):
        return Accuracy(np.nan, np.nan, np.nan, np.nan)
    years = (end - start) / DAYS_PER_YEAR
    actual = np.bincount(pair, quantity, parts * channels)
    predicted = forecast.units_per_year.ravel() * years

    history = forecast.records.history
    history = history.where(history.channel < channels)
    series = by_period(history, pair_years(history), period_days)
    seen = series.pair // history.shape[1] * channels + series.pair % history.shape[1]
    periods = max(round((end - start) / period_days), 1)
    cell, _, units = tally(pair, day * periods // (end - start), quantity)
    squares = np.bincount(cell, units**2, len(actual))
    error = (squares - 2 * actual * predicted / periods + predicted**2 / periods) / periods
    scale = _naive_error(series)
    scaled = np.maximum(error[seen][scale > 0], 0) / scale[scale > 0]

    moving = np.union1d(seen, pair)
    low, high = (demand_quantile(forecast, moving, years, level) for level in INTERVAL)
    over = actual[moving] - high
    return Accuracy(
        rmsse=float(np.sqrt(scaled).mean()) if len(scaled) else np.nan,
        bias=float(predicted.sum() / actual.sum() - 1),
        pinball=float(
            np.maximum(INTERVAL[1] * over, (INTERVAL[1] - 1) * over).sum() / actual.sum()
        ),
        coverage=float(((actual[moving] >= low) & (over <= 0)).mean()),
    )


def demand_quantile(
    forecast: Forecast, pairs: np.ndarray, years: float, level: float
) -> np.ndarray:
    """A quantile of the units that the (flattened) pairs need in `years`.

    The chance of no demand is exact, and the rest is a gamma with the right mean and variance.
    """
    index, quantity, chance = (column.to_numpy() for column in forecast.sizes)
    first, second = (
        np.bincount(index, chance * quantity.astype(float) ** k)[forecast.size_index.ravel()[pairs]]
        for k in (1, 2)
    )
    lines = np.maximum(forecast.lines_per_year.ravel()[pairs] * years, 1e-12)
    shape = np.minimum(forecast.rate_shape.ravel()[pairs], 1e12)
    some = -np.expm1(-shape * np.log1p(lines / shape))
    mean = lines * first / some
    square = (lines * second + (lines * first) ** 2 * (1 + 1 / shape)) / some
    variation = np.maximum(square / mean**2 - 1, 1e-6)
    within = np.clip(1 - (1 - level) / some, 0, 1)
    units = np.rint(gammaincinv(1 / variation, within) * mean * variation)
    return np.where(within > 0, np.maximum(units, 1), 0)


def _naive_error(series: Series) -> np.ndarray:
    """The mean squared change in units from one period to the next."""
    first, last = series.starts[:-1], series.starts[1:] - 1
    with_next = np.zeros(len(series.units))
    with_next[:-1] = series.units[:-1] * series.units[1:] * (np.diff(series.period) == 1)
    with_next[last] = 0
    ends = series.units[first] ** 2 * (series.period[first] == 0)
    ends += series.units[last] ** 2 * (series.period[last] == series.periods - 1)
    changes = 2 * series.total(series.units**2 - with_next) - ends
    return changes / np.maximum(series.periods - 1, 1)
