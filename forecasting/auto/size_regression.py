"""The usual size of a line for parts of a given price and speed (eq. 21).

Cheap parts are drawn by the handful, and so are parts that are asked for often.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.auto import priors
from forecasting.history.lines import History
from forecasting.methods.unpooled import SHORTEST_YEARS

_DECIMALS = 9  # Drops the last digits, which could depend on the threads of the linear algebra.


@dataclass(frozen=True)
class SizeRegression:
    """A ridge regression of parts' mean log size on log price, its square, and log speed."""

    limits: np.ndarray  # The lowest, the mean and the highest (rows) log price and log speed.
    price_sd: float
    coefficients: np.ndarray

    @classmethod
    def fit(cls, history: History, offsets: np.ndarray) -> Self:
        """On the parts that have moved. `offsets` are the channels' own, in log size."""
        from statsmodels.regression.linear_model import WLS  # It takes a second to load.

        count = history.by_part()
        moved, ridge = count > 0, np.array(priors.SIZE_RIDGE)
        if not moved.any():
            return cls(np.zeros((3, 2)), 1.0, np.zeros(len(ridge) + 1))
        size = history.by_part(np.log(history.quantity) - offsets[history.channel])
        size, weight = size[moved] / count[moved], count[moved] / (count[moved] + 1)
        logs = _log_price_and_speed(history)[moved]
        known = [column[~np.isnan(column)] for column in logs.T]
        limits = np.array([(x.min(), x.mean(), x.max()) if len(x) else (0, 0, 0) for x in known]).T
        price_sd = max(float(known[0].std()), 1.0) if len(known[0]) else 1.0
        # A ridge is a made-up part for each slope, which says that the slope is 0.
        terms = np.vstack([_terms(logs, limits, price_sd), np.eye(len(ridge) + 1)[1:]])
        found = WLS(np.append(size, 0 * ridge), terms, np.append(weight, ridge), hasconst=True)
        return cls(limits, price_sd, found.fit().params.round(_DECIMALS))

    def predict(self, history: History) -> np.ndarray:
        """Each part's mean log size, before its own sizes are seen."""
        terms = _terms(_log_price_and_speed(history), self.limits, self.price_sd)
        return (terms * self.coefficients).sum(axis=1)


def _log_price_and_speed(history: History) -> np.ndarray:
    """By part: price, NaN if unknown, and lines a year, at least one in the whole history."""
    whole = max(history.open_years.max(), SHORTEST_YEARS)
    years = history.clock().years(np.arange(history.shape[0]), history.opened.min(), history.end)
    speed = np.maximum(history.by_part() / np.maximum(years, SHORTEST_YEARS), 1 / whole)
    return np.log([np.where(history.price > 0, history.price, np.nan), speed]).T


def _terms(logs: np.ndarray, limits: np.ndarray, price_sd: float) -> np.ndarray:
    lowest, middle, highest = limits
    price, speed = np.nan_to_num(logs.clip(lowest, highest) - middle).T
    price = (price / price_sd).clip(-priors.FARTHEST_PRICE, priors.FARTHEST_PRICE)
    return np.column_stack([np.ones(len(price)), price, price**2, speed])
