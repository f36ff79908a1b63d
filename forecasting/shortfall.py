"""From plans made on past days and what they delivered, to the shortfall to expect next.

The plans and their replay are the caller's work. This module picks the days and weighs the results.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.history import History
from forecasting.tables import DAYS_PER_YEAR

USUAL_FACTOR = 1.25
"""Before any check: what a model leaves out costs service more often than it adds to it."""

LARGEST_FACTOR = 4.0
"""Past this, more stock is not the remedy, and the past gap says little about the next."""

# How much the factor varies, as a share of itself.
_BETWEEN_HISTORIES = 0.5
_BETWEEN_YEARS = 0.25
_BETWEEN_CHANNELS = 0.2

_CHECKS = 4
_SPACINGS_DAYS = (182, 91, 42, 21)


@dataclass(frozen=True)
class Check:
    """A plan made on `day` and replayed up to `end`. Arrays are by channel."""

    day: int
    end: int
    weight: float
    promised: np.ndarray
    delivered: np.ndarray
    lines: np.ndarray
    expected_misses: np.ndarray
    missed: np.ndarray
    """Lines not filled, by part and channel."""


@dataclass(frozen=True)
class Shortfall:
    """Factors on the odds of a miss, or on the wait, and the mean service that they rest on."""

    by_channel: np.ndarray
    promised: float = np.nan
    delivered: float = np.nan
    limited: bool = False


def check_days(history: History, horizon_days: int) -> list[tuple[int, float]]:
    """The past days to plan on, and the weight of each one's lines.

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
    weights = np.array([check.weight * check.lines for check in checks])
    promised = np.array([check.promised for check in checks])
    delivered = np.nan_to_num([check.delivered for check in checks])

    def mean(service: np.ndarray, axis: int | None) -> np.ndarray:
        return (weights * service).sum(axis) / np.maximum(weights.sum(axis), 1e-300)

    def gap(axis: int | None) -> np.ndarray:
        return _odds(mean(delivered, axis), waiting) / _odds(mean(promised, axis), waiting)

    missed = np.sum([check.weight * check.missed for check in checks], axis=0)
    expected = np.sum([check.weight * check.expected_misses for check in checks], axis=0)
    one_miss = sum(check.weight for check in checks)
    years = np.average([c.end - c.day for c in checks], weights=weights.sum(axis=1)) / DAYS_PER_YEAR
    years *= weights.sum() / weights.sum(axis=1).max() / 2 + 0.5  # The periods overlap by half.

    misses = expected.sum() / _run_length(missed.sum(axis=1), one_miss)
    evidence = misses / (1 + misses * _BETWEEN_YEARS**2 / years)
    found = float(_shrunk(gap(None), evidence, USUAL_FACTOR, _BETWEEN_HISTORIES))
    misses = expected / _run_length(missed, one_miss)
    relative = _shrunk(gap(0) / max(float(gap(None)), 1e-3), misses, 1.0, _BETWEEN_CHANNELS)
    factors = np.clip(found * relative, 1 / LARGEST_FACTOR, LARGEST_FACTOR)
    means = float(mean(promised, None)), float(mean(delivered, None))
    return Shortfall(factors, *means, limited=found > LARGEST_FACTOR)


def _odds(service: np.ndarray, waiting: bool) -> np.ndarray:
    return service + 1e-6 if waiting else (1 - service + 1e-6) / (service + 1e-6)


def _run_length(missed: np.ndarray, one_miss: float) -> np.ndarray:
    """How many misses a missing part has, as seen from a miss."""
    return ((missed**2).sum(axis=0) + one_miss**2) / (missed.sum(axis=0) + one_miss)


def _shrunk(seen: np.ndarray, misses: np.ndarray, usual: float, spread: float) -> np.ndarray:
    """The mean of a gamma prior, updated with `seen` times the `misses` that were expected."""
    return (misses * seen + usual / spread**2) / (misses + 1 / spread**2)
