"""From plans made on past days and what they delivered, to the shortfall to expect next.

The plans and their replay are the caller's work. Equations: docs/methods/forecast.md.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from forecasting.auto import priors
from forecasting.auto.fitting import training_weight
from forecasting.history.lines import History
from forecasting.tables import DAYS_PER_YEAR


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
    """For each past day to plan on, the periods to replay (eq. 24).

    A plan does best in its first months, and those are all that the latest plans have had. So
    the weights are set to make every age of a plan, up to the horizon, count about equally.
    """
    weights = _check_days(history, horizon_days)
    reach = {day: min(history.end - day, horizon_days) for day in weights}
    periods: dict[int, list[Period]] = {day: [] for day in weights}
    for young, old in pairwise(sorted({0, *reach.values()})):
        days = [day for day in weights if reach[day] >= old]
        total = sum(weights[day] for day in days) + priors.THIN_WEIGHT
        for day in days:
            periods[day].append(Period(day + young, day + old, weights[day] / total))
    return periods


def _check_days(history: History, horizon_days: int) -> dict[int, float]:
    """The past days to plan on, and the weight of each.

    The days lie on a fixed calendar, so next week's check makes the very same plans and only
    replays a week more. A day's weight rises from nothing and falls back to nothing as it ages.
    Together these keep the correction, and the levels with it, from jumping.
    """
    fitting = (s for s in priors.SPACINGS_DAYS if priors.SPACINGS_IN_HISTORY * s <= history.days)
    shortest = priors.SPACINGS_DAYS[-1]
    spacing = next(fitting, shortest)
    latest, oldest = (history.end - 1) // spacing * spacing, priors.MOST_CHECKS * spacing
    days = {}
    for day in range(latest, latest - oldest, -spacing):
        age = history.end - day
        weight = min(age / horizon_days, 1) * (1 - (age / oldest) ** 2)
        weight *= training_weight(history, day)
        if weight > 0 and age >= spacing / 4 and history.days - age >= shortest:
            days[day] = weight
    return days


def shortfall_factors(checks: Sequence[Check], channels: int, waiting: bool) -> Shortfall:
    """A credibility estimate of the odds ratio of a miss, delivered to promised (eq. 25-28).

    The network's factor is shrunk towards `USUAL_FACTOR`, and each channel's towards the
    network's. Evidence is counted in independent misses, as misses come in runs on one part, and
    in years, as one year's surprise hits all parts at once.
    """
    usual, largest = priors.USUAL_FACTOR, priors.LARGEST_FACTOR
    if not checks:
        return Shortfall(np.full(channels, usual))
    weights = np.array([check.period.weight * check.lines for check in checks])
    promised = np.array([check.promised for check in checks])
    delivered = np.nan_to_num([check.delivered for check in checks])

    def mean(service: np.ndarray, axis: int | None) -> np.ndarray:
        return (weights * service).sum(axis) / np.maximum(weights.sum(axis), 1e-300)

    def odds_ratio(axis: int | None) -> np.ndarray:
        return _odds(mean(delivered, axis), waiting) / _odds(mean(promised, axis), waiting)

    missed = np.sum([check.period.weight * check.missed for check in checks], axis=0)
    expected = np.sum([check.period.weight * check.expected_misses for check in checks], axis=0)
    one_miss = max(check.period.weight for check in checks)
    misses = expected.sum() / _run_length(missed.sum(axis=1), expected.sum(axis=1), one_miss)
    # The length of the calendar that was replayed is twice the mean age of its lines.
    middle = np.average([(c.period.start + c.period.end) / 2 for c in checks], 0, weights.sum(1))
    years = 2 * float(max(check.period.end for check in checks) - middle) / DAYS_PER_YEAR
    evidence = misses / (1 + misses * priors.CV_BETWEEN_YEARS**2 / years)
    credibility, ratio = evidence / (evidence + priors.CV_BETWEEN_HISTORIES**-2), odds_ratio(None)
    # One miss is added at the usual rate, as a record without any has no logarithm.
    found = usual * float(_posterior_mean(ratio / usual, misses, 1.0) ** credibility)
    # A few good weeks are no reason to give up the margin: young plans always do well.
    found = max(found, usual * largest ** -(years**2))
    misses = expected.sum(axis=0) / _run_length(missed, expected, one_miss)
    relative = odds_ratio(0) / max(float(ratio), 1e-3)
    factors = found * _posterior_mean(relative, misses, priors.CV_BETWEEN_CHANNELS)
    # On a short history the factor stays well behind the ratio, however many misses bear it out.
    lagging = bool(misses.sum() > priors.CONVINCING_MISSES and ratio > 2 * found)
    if limited := found > largest or lagging:
        logging.getLogger(__name__).warning("The self-check corrects only part of the gap it saw.")
    means = float(mean(promised, None)), float(mean(delivered, None))
    return Shortfall(factors.clip(1 / largest, largest), *means, limited=limited)


def _odds(service: np.ndarray, waiting: bool) -> np.ndarray:
    return service + 1e-6 if waiting else (1 - service + 1e-6) / (service + 1e-6)


def _run_length(missed: np.ndarray, expected: np.ndarray, one_miss: float) -> np.ndarray:
    """The size-biased mean of a part's misses (eq. 26).

    It is at least what the model expects: a busy part that missed nothing is one piece of luck.
    """
    seen, modelled = (
        ((each**2).sum(axis=0) + one_miss**2) / (each.sum(axis=0) + one_miss)
        for each in (missed, expected)
    )
    return np.maximum(seen, modelled)


def _posterior_mean(seen: np.ndarray, misses: np.ndarray, cv: float) -> np.ndarray:
    """A gamma prior around 1, updated with `seen` times the expected `misses`: its mean."""
    return (misses * seen + 1 / cv**2) / (misses + 1 / cv**2)
