"""Estimate one distribution of lateness from orders, some of which are still open."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr, ndtr

_SCORED_BANDS = np.array([-np.inf, -50, -18, -6, -2, 0, 1, 3, 6, 11, 18, 30, 50, 80, 130, 220, 365])
"""Fits are scored on bands of days, as an empirical one rarely hits a new delay to the day."""
_MOST_ROUNDS, _SETTLED = 25, 1e-3
"""A log-normal that has not settled by then is used only if it scores best on held-out orders."""


@dataclass(frozen=True)
class Orders:
    """Orders that were `days[at]` late, or at least that late if not `received`."""

    days: np.ndarray
    """The delays that a distribution is given on: rising, with 0 among them. Below 0 is early."""
    at: np.ndarray
    received: np.ndarray
    weight: np.ndarray
    fold: np.ndarray

    def where(self, keep: np.ndarray | slice) -> Self:
        """Only some orders."""
        columns = (self.at, self.received, self.weight, self.fold)
        return type(self)(self.days, *(column[keep] for column in columns))

    @property
    def late(self) -> np.ndarray:
        return self.days[self.at] > 0

    @property
    def effective(self) -> float:
        """How many of the latest orders these are worth."""
        return float(self.weight.sum())


def kaplan_meier(orders: Orders) -> np.ndarray:
    """The weighted product-limit estimate of the chance of each delay.

    If the latest order of all is still open, what is left over goes to its present delay.
    """
    from statsmodels.duration.survfunc import SurvfuncRight  # It takes a second to load.

    still_open, counted = np.ones(len(orders.days)), orders.where(orders.weight > 0)
    if counted.received.any():
        with np.errstate(all="ignore"):  # In its standard errors, which are not used.
            curve = SurvfuncRight(counted.at, counted.received, freq_weights=counted.weight)
        still_open[curve.surv_times] = curve.surv_prob
    still_open[orders.at.max(initial=0)] = 0
    return np.abs(np.diff(np.minimum.accumulate(still_open), prepend=1))


def spike_and_lognormal(orders: Orders) -> np.ndarray:
    """The orders in time as they came, and a log-normal for the rest, with open ones censored."""
    late = orders.where(orders.late)
    if not len(late.at):
        return kaplan_meier(orders)
    log_days = np.log(orders.days[late.at])
    weight, still_open = late.weight / late.effective, ~late.received
    first, second = log_days.copy(), log_days**2
    # Expectation-maximisation: an open order counts with the moments of the tail beyond it.
    mean = np.inf
    for _ in range(_MOST_ROUNDS):
        mean, before = weight @ first, mean
        spread = np.sqrt(max(weight @ second - mean**2, 0.05**2))
        if not still_open.any() or abs(mean - before) < _SETTLED:
            break
        z = (log_days[still_open] - mean) / spread
        excess = spread * np.exp(-0.5 * z**2 - log_ndtr(-z)) / np.sqrt(2 * np.pi)
        first[still_open] = mean + excess
        second[still_open] = mean**2 + spread**2 + excess * (log_days[still_open] + mean)
    # The tail stops at the longest delay known from any supplier.
    days = orders.days[orders.days > 0]
    edges = (days[:-1] + days[1:]) / 2
    tail = np.diff(ndtr((np.log(edges) - mean) / spread), prepend=0, append=1)
    in_time = np.bincount(orders.at, orders.weight, len(orders.days))[orders.days <= 0]
    return np.append(in_time, late.effective * tail) / orders.effective


def log_likelihood(orders: Orders, chances: np.ndarray) -> np.ndarray:
    """The weighted log-likelihood of the orders under each row of `chances`."""
    band = np.searchsorted(_SCORED_BANDS, orders.days, side="right")[orders.at]
    edges = np.append(np.searchsorted(orders.days, _SCORED_BANDS), len(orders.days))
    at_least = np.pad(chances[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
    chance = at_least[:, edges[band - 1]] - orders.received * at_least[:, edges[band]]
    return np.log(np.maximum(chance, 1e-9)) @ orders.weight
