"""From plans made on past days and what they delivered, to the shortfall to expect next.

The plans and their replay are the caller's work. This module picks the days and weighs the results.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from forecasting.history.lines import History
from forecasting.tables import DAYS_PER_YEAR

USUAL_FACTOR = 1.25
"""Before any check: what a model leaves out costs service more often than it adds to it."""

LARGEST_FACTOR = 4.0
"""Past this, more stock is not the remedy, and the past gap says little about the next."""

# How much the factor varies, as a share of itself.
_BETWEEN_HISTORIES = 0.6
_BETWEEN_YEARS = 0.25
_BETWEEN_CHANNELS = 0.2

_CHECKS = 4
_CONVINCING_MISSES = 20
_THIN_WEIGHT = 0.1
_SPACINGS_DAYS = (364, 182, 91, 42, 21)


@dataclass(frozen=True)
class Period:
    """The days from `start` up to `end`, and the weight of their order lines."""

    start: int
    end: int
    weight: float


@dataclass(frozen=True)
class Check:
    """What a past plan promised, and what it delivered in a period. Arrays are by channel."""

    period: Period
    promised: np.ndarray
    delivered: np.ndarray
    lines: np.ndarray
    expected_misses: np.ndarray
    missed: np.ndarray
    """Lines not filled, in the model and in the replay, by part and channel."""


@dataclass(frozen=True)
class Shortfall:
    """Factors on the odds of a miss, or on the wait, and the mean service that they rest on."""

    by_channel: np.ndarray
    promised: float = np.nan
    delivered: float = np.nan
    limited: bool = False


def check_periods(history: History, horizon_days: int) -> dict[int, list[Period]]:
    """For each past day to plan on, the periods to replay.

    A plan does best in its first months, and those are all that the latest plans have had. So
    the weights are set to make every age of a plan, up to the horizon, count about equally.
    """
    weights = dict(_check_days(history, horizon_days))
    reach = {day: min(history.end - day, horizon_days) for day in weights}
    periods: dict[int, list[Period]] = {day: [] for day in weights}
    for young, old in pairwise(sorted({0, *reach.values()})):
        days = [day for day in weights if reach[day] >= old]
        total = sum(weights[day] for day in days) + _THIN_WEIGHT
        for day in days:
            periods[day].append(Period(day + young, day + old, weights[day] / total))
    return periods


def _check_days(history: History, horizon_days: int) -> list[tuple[int, float]]:
    """The past days to plan on, and the weight of each.

    The days lie on a fixed calendar, so next week's check makes the very same plans and only
    replays a week more. A day's weight rises from nothing and falls back to nothing as it ages.
    Together these keep the correction, and the levels with it, from jumping.
    """
    spacing = next((s for s in _SPACINGS_DAYS if 3.5 * s <= history.days), _SPACINGS_DAYS[-1])
    latest = (history.end - 1) // spacing * spacing
    days = []
    for day in range(latest, latest - _CHECKS * spacing, -spacing):
        age = history.end - day
        known_share = 1 - age / max(history.days, 1)
        weight = (
            min(age / horizon_days, 1)
            * (1 - (age / (_CHECKS * spacing)) ** 2)
            * min(5 * (known_share - 0.2), 1)
        )
        if weight > 0 and age >= spacing / 4 and history.days - age >= _SPACINGS_DAYS[-1]:
            days.append((day, weight))
    return days


def shortfall_factors(checks: Sequence[Check], channels: int, waiting: bool) -> Shortfall:
    """Believe the gap between promised and delivered as far as the evidence goes.

    The network's factor is shrunk towards `USUAL_FACTOR`, and each channel's towards the
    network's. Evidence is counted in independent misses, as misses come in runs on one part, and
    in years, as one year's surprise hits all parts at once.
    """
    if not checks:
        return Shortfall(np.full(channels, USUAL_FACTOR))
    weights = np.array([check.period.weight * check.lines for check in checks])
    promised = np.array([check.promised for check in checks])
    delivered = np.nan_to_num([check.delivered for check in checks])

    def mean(service: np.ndarray, axis: int | None) -> np.ndarray:
        return (weights * service).sum(axis) / np.maximum(weights.sum(axis), 1e-300)

    def gap(axis: int | None) -> np.ndarray:
        return _odds(mean(delivered, axis), waiting) / _odds(mean(promised, axis), waiting)

    missed = np.sum([check.period.weight * check.missed for check in checks], axis=0)
    expected = np.sum([check.period.weight * check.expected_misses for check in checks], axis=0)
    one_miss = max(check.period.weight for check in checks)
    misses = expected.sum() / _run_length(missed.sum(axis=1), expected.sum(axis=1), one_miss)
    years = _years(checks, weights.sum(axis=1))
    evidence = misses / (1 + misses * _BETWEEN_YEARS**2 / years)
    trust = evidence / (evidence + _BETWEEN_HISTORIES**-2)
    # One miss is added at the usual rate, as a record without any has no logarithm.
    found = USUAL_FACTOR * float(_shrunk(gap(None) / USUAL_FACTOR, misses, 1.0) ** trust)
    # A few good weeks are no reason to give up the margin: young plans always do well.
    found = max(found, USUAL_FACTOR * LARGEST_FACTOR ** -(years**2))
    misses = expected.sum(axis=0) / _run_length(missed, expected, one_miss)
    relative = _shrunk(gap(0) / max(float(gap(None)), 1e-3), misses, _BETWEEN_CHANNELS)
    factors = np.clip(found * relative, 1 / LARGEST_FACTOR, LARGEST_FACTOR)
    means = float(mean(promised, None)), float(mean(delivered, None))
    # On a short history the factor stays well behind the gap, however many misses bear it out.
    doubted = bool(misses.sum() > _CONVINCING_MISSES and gap(None) > 2 * found)
    return Shortfall(factors, *means, limited=found > LARGEST_FACTOR or doubted)


def _years(checks: Sequence[Check], weights: np.ndarray) -> float:
    """The length of the calendar that was replayed: twice the mean age of its lines."""
    middles = [(check.period.start + check.period.end) / 2 for check in checks]
    end = max(check.period.end for check in checks)
    return 2 * float(end - np.average(middles, weights=weights)) / DAYS_PER_YEAR


def _odds(service: np.ndarray, waiting: bool) -> np.ndarray:
    return service + 1e-6 if waiting else (1 - service + 1e-6) / (service + 1e-6)


def _run_length(missed: np.ndarray, expected: np.ndarray, one_miss: float) -> np.ndarray:
    """How many misses a missing part has, as seen from a miss.

    It is at least what the model expects: a busy part that missed nothing is one piece of luck.
    """
    seen, modelled = (
        ((each**2).sum(axis=0) + one_miss**2) / (each.sum(axis=0) + one_miss)
        for each in (missed, expected)
    )
    return np.maximum(seen, modelled)


def _shrunk(seen: np.ndarray, misses: np.ndarray, spread: float) -> np.ndarray:
    """A gamma prior around 1, updated with `seen` times the expected `misses`: its mean."""
    return (misses * seen + 1 / spread**2) / (misses + 1 / spread**2)
