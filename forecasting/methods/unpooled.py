"""The methods that see one part and location at a time: weighted history and Croston's family."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecasting.history.exposure import pair_years
from forecasting.history.lines import History
from forecasting.history.series import by_period, even_period_days
from forecasting.methods.estimate import Estimate
from forecasting.settings import ForecastSettings
from forecasting.sizes import Sizes
from forecasting.tables import DAYS_PER_YEAR

SHORTEST_YEARS = 7 / DAYS_PER_YEAR  # By judgement: a first day's lines are not a daily rate.


@dataclass(frozen=True)
class Unpooled:
    """The method that the settings name. It learns nothing from other parts."""

    settings: ForecastSettings
    notes: tuple[str, ...] = ()

    def predict(self, history: History) -> Estimate:
        """Demand for each part and channel of `history`."""
        sizes, size_index = weighted_sizes(history, self.settings.size_weights)
        years = np.maximum(history.exposed_years(pair_years(history)), SHORTEST_YEARS)
        if history.profiles or len(history.steps):
            ages = history.exposed_age_years * DAYS_PER_YEAR
            history = replace(history, day=history.end - 0.5 - ages)
        shape = np.full(history.shape, np.inf)
        if self.settings.method == "weighted_history":
            weights = self.settings.rate_weights  # Raesen 2009, 6.1.2.
            lines = history.by_pair(year_weights(history.age_years, weights))
            rate = lines / weighted_years(years, weights)
            return Estimate(rate, shape, size_index, sizes)

        period_days = even_period_days(years, self.settings.period_days)
        series = by_period(history, years, period_days)
        smoothed = series.smooth(self.settings.smoothing)
        per_period = getattr(smoothed, self.settings.method.removesuffix("_variance"))
        # These methods forecast units. The rate of lines is the one that adds up to them.
        units = np.zeros(history.shape)
        units.flat[series.pair] = per_period * DAYS_PER_YEAR / period_days.flat[series.pair]
        if self.settings.method == "croston_variance":
            with np.errstate(divide="ignore"):
                shape.flat[series.pair] = per_period**2 / smoothed.forecast_variance
        return Estimate(units / sizes.means[size_index], shape, size_index, sizes)


def year_weights(age_years: np.ndarray, weights: Sequence[float]) -> np.ndarray:
    """The weight of the year that each age falls in."""
    return np.append(weights, 0.0)[np.minimum(age_years.astype(np.int64), len(weights))]


def weighted_years(years: np.ndarray, weights: Sequence[float]) -> np.ndarray:
    """The total weight of the last `years`, which need not be whole."""
    return np.interp(years, np.arange(len(weights) + 1), np.append(0, np.cumsum(weights)))


def weighted_sizes(history: History, weights: Sequence[float]) -> tuple[Sizes, np.ndarray]:
    """The weighted mean of each year's observed sizes, skipping empty years (Raesen, 6.1.2)."""
    year = np.minimum(history.age_years.astype(np.int64), len(weights))
    pairs, series = np.unique(history.pair, return_inverse=True)
    cell = series * (len(weights) + 1) + year
    weight = year_weights(history.age_years, weights) / np.bincount(cell)[cell]
    # Croston's rate outlives the last weighted year, and then the old sizes are all there is.
    weight = np.where(np.bincount(series, weight)[series] > 0, weight, 1.0)
    used = weight > 0
    sizes = Sizes.from_weights(series[used], history.quantity[used], weight[used]).coarsened()
    index = np.zeros(history.shape, np.int32)
    index.flat[pairs] = 1 + np.arange(len(pairs))
    return Sizes.joined([Sizes.unit(), sizes]), index
