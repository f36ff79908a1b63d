"""Order lines counted by period, one sparse series for each pair with demand."""

from dataclasses import dataclass

import numpy as np

from forecasting.history.lines import History
from forecasting.methods.classical import Smoothed, smooth_sparse
from forecasting.tables import DAYS_PER_YEAR


@dataclass(frozen=True)
class Series:
    """Series i has its periods with demand at `starts[i]:starts[i + 1]`, oldest first."""

    pair: np.ndarray
    """Each series' position in a flattened array of parts by channels."""
    periods: np.ndarray
    """Each series' length. The last period ends with the history."""
    starts: np.ndarray
    period: np.ndarray
    lines: np.ndarray
    units: np.ndarray

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sum a value of each period with demand, for each series."""
        return np.add.reduceat(values, self.starts[:-1])

    def smooth(self, smoothing: float) -> Smoothed:
        """Smooth the units per period."""
        state = smooth_sparse(self.starts, self.period, self.units, self.periods, float(smoothing))
        return Smoothed(state[0], state[1], state[2], state[3], smoothing)


def even_period_days(years: np.ndarray, period_days: float) -> np.ndarray:
    """For each pair, about `period_days`, but fitting its `years` a whole number of times.

    Smoothing starts from the first period, so a stub of a few days would hold a forecast down
    for years.
    """
    days = np.maximum(years * DAYS_PER_YEAR, 1)
    return days / np.maximum(np.round(days / period_days), 1)


def by_period(history: History, years: np.ndarray, period_days: np.ndarray | float) -> Series:
    """Count back from the history's end, for as many `years` as each pair has been in use."""
    days = np.broadcast_to(period_days, years.shape).ravel()
    age = (history.age_years * DAYS_PER_YEAR / days[history.pair]).astype(np.int64)
    span = int(age.max(initial=0)) + 1
    keys, cell = np.unique(history.pair * span + span - 1 - age, return_inverse=True)
    age = span - 1 - keys % span
    pair, first = np.unique(keys // span, return_index=True)
    starts = np.append(first, len(keys))
    in_use = np.round(years.ravel()[pair] * DAYS_PER_YEAR / days[pair]).astype(np.int64)
    periods = np.maximum(in_use, age[first] + 1)
    period = np.repeat(periods, np.diff(starts)) - 1 - age
    units = np.bincount(cell, history.quantity).astype(float)
    return Series(pair, periods, starts, period, np.bincount(cell), units)
