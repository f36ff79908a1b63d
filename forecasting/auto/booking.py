"""Find the parts whose demand is booked at most once a period, as weekly or monthly totals are.

Their lines come more steadily than a Poisson process would bring them.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import gammaln

from forecasting.auto import priors
from forecasting.history.lines import History
from forecasting.tables import DAYS_PER_YEAR

_MONTH_DAYS = DAYS_PER_YEAR / 12
PERIODS = {
    "": 0,
    "a day": 1,
    "a week": 7,
    "a fortnight": 14,
    "in four weeks": 28,
    "a month": _MONTH_DAYS,
}
_DAYS = np.array(list(PERIODS.values()))
_FIRST_MONDAY = 4
_NOTED_SHARE = 0.05


@dataclass(frozen=True)
class BookingModel:
    """The share of parts that are booked by each of `PERIODS`."""

    weight: np.ndarray

    @classmethod
    def fit(cls, sample: History) -> Self:
        """Raise the marginal likelihood of the parts, by EM (eq. 30)."""
        likelihoods = _likelihoods(sample)
        pseudo_parts = np.append(
            priors.UNBOOKED_PARTS, np.full(len(_DAYS) - 1, priors.BOOKED_PARTS)
        )
        weight = np.full(len(_DAYS), 1 / len(_DAYS))
        for _ in range(priors.BOOKING_EM_STEPS):
            each = 1 / np.einsum("k,kp->p", weight, likelihoods)
            parts = weight * np.einsum("kp,p->k", likelihoods, each) + pseudo_parts
            weight = parts / parts.sum()
        return cls(weight)

    def predict(self, history: History) -> np.ndarray:
        """The longest period in days that each part is all but sure to have; 0 for none."""
        joint = self.weight[:, None] * _likelihoods(history)
        at_least = np.cumsum(joint[::-1], axis=0)[::-1]
        return _DAYS[(at_least >= priors.SURE_OF_BOOKING * at_least[0]).sum(axis=0) - 1]


def spread_over_periods(history: History, booking_days: np.ndarray) -> History:
    """Scatter the lines of parts that are always booked on about the same day of the period.

    Totals that are all dated the 1st would seem older than they are, and fall unevenly into
    holdouts. A part's lines of one period get one day, so they stay in order.
    """
    day = history.day.copy()
    for days in np.unique(booking_days[booking_days > 1]):
        lines = np.flatnonzero(booking_days[history.part] == days)
        part, period = history.part[lines], _period_of(day[lines], days)
        into = day[lines] - _first_day(period, days)
        starts = np.flatnonzero(np.diff(part, prepend=-1))
        scatter = np.maximum.reduceat(into, starts) - np.minimum.reduceat(into, starts)
        fixed = np.isin(part, part[starts[scatter <= priors.FIXED_DAY_SCATTER * days]])
        lines, period = lines[fixed], period[fixed]
        first = np.maximum(_first_day(period, days), history.opened.min())
        end = np.minimum(_first_day(period + 1, days), history.end)
        # Irrational steps scatter them over [0, 1), the same way each week.
        share = (history.draw[history.part[lines]] * 997 + period * 0.6180339887) % 1
        day[lines] = first + (share * (end - first)).astype(int)
    return replace(history, day=day)


def dispersion(lines_per_year: np.ndarray, booked_years: np.ndarray) -> np.ndarray:
    """The variance of a long count of lines over its mean, at a known rate (eq. 31)."""
    return np.maximum(1 - lines_per_year * booked_years, priors.LEAST_DISPERSION)


def booked_years(history: History, booking_days: np.ndarray) -> np.ndarray:
    """Each part's period, shortened as its lines spread over channels that each have their own."""
    lines = history.by_pair()
    concentration = (lines**2).sum(axis=1) / np.maximum(lines.sum(axis=1), 1) ** 2
    return concentration * booking_days / DAYS_PER_YEAR


def describe_booking(booking_days: np.ndarray) -> list[str]:
    """A note on the commonest period, given those of a sample of parts that have moved."""
    parts = (booking_days == _DAYS[1:, None]).sum(axis=1)
    if parts.max() <= _NOTED_SHARE * len(booking_days):
        return []
    period, share = list(PERIODS)[parts.argmax() + 1], parts.max() / len(booking_days)
    return [
        f"{share:.0%} of the parts that move have at most one order line {period} at a location, "
        "as when demand is booked in totals. Such lines come steadily, and need less stock. The "
        "service is that of those lines."
    ]


def _likelihoods(history: History) -> np.ndarray:
    """By period and part, that no pair had two lines in one, relative to the best (eq. 29)."""
    parts, channels = history.shape
    log = np.zeros((len(_DAYS), parts))
    log[1:, _has_a_day_twice(history)] = -np.inf
    spaced = history.where(log[1, history.part] == 0)
    order = np.argsort(spaced.pair, kind="stable")
    pair, day = spaced.pair[order], spaced.day[order]
    follows = np.flatnonzero(np.diff(pair) == 0)
    pairs, lines = np.unique(pair[follows], return_counts=True)
    lines += 1
    close = follows[day[follows + 1] - day[follows] < _DAYS[-1]]
    open_days = spaced.open_years[pairs % channels] * DAYS_PER_YEAR
    for row, days in enumerate(_DAYS[1:], 1):
        periods = np.maximum(open_days / days + 1, lines)
        apart = gammaln(periods + 1) - gammaln(periods - lines + 1) - lines * np.log(periods)
        log[row] -= np.bincount(pairs // channels, apart, parts)
        twice = close[_period_of(day[close], days) == _period_of(day[close + 1], days)]
        log[row, pair[twice] // channels] = -np.inf
    return np.exp(log - log.max(axis=0))


def _has_a_day_twice(history: History) -> np.ndarray:
    """Parts with two neighbouring lines of one pair on a day, which spares most of the sorting."""
    twice = (np.diff(history.day) == 0) & (np.diff(history.pair) == 0)
    return history.part[1:][twice]


def _period_of(day: np.ndarray, days: float) -> np.ndarray:
    if days == _MONTH_DAYS:
        return day.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return (day - _FIRST_MONDAY) // int(days)


def _first_day(period: np.ndarray, days: float) -> np.ndarray:
    if days == _MONTH_DAYS:
        return period.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return period * int(days) + _FIRST_MONDAY
