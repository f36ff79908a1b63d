"""Each part's rate of order lines over the whole network, and how wrong it may be."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from forecasting.auto.evidence import CANDIDATES, Evidence, gather_evidence
from forecasting.auto.prior import RatePrior
from forecasting.auto.scoring import Trial, maximise
from forecasting.auto.shares import channel_volumes
from forecasting.history.lines import History
from forecasting.settings import ForecastSettings
from forecasting.tables import DAYS_PER_YEAR


class _Terms(NamedTuple):
    """Logarithms of factors on the blended rate, and on the sources of its error."""

    growth: float
    never_moved: float
    new: float
    silent: float
    sampling_error: float
    disagreement_error: float
    drift_error: float
    burst_error: float
    never_moved_error: float


# The parameters are the terms, the candidates' log weights, and how those change with speed.
# These are what holds until the history says otherwise, and how firmly.
_TERMS, _COUNT = len(_Terms._fields), len(CANDIDATES)
_USUAL = np.r_[_Terms(0, 0, 0, -1.2, 0, 0, -3, -3, 0), [0.5, 0, 0, 0, -1], np.zeros(_COUNT)]
_LEEWAY = np.r_[_Terms(0.2, 1, 0.3, 1.5, 1, 1, 1.5, 1.5, 1), np.full(_COUNT, 1.5), np.ones(_COUNT)]

_GROWTH_CARRIED = 0.75
"""The share of past growth or decline, common to all parts, that is taken to go on."""


@dataclass(frozen=True)
class _Views:
    """The candidates' pooled rates (rows) for each part (columns), and the part's traits."""

    mean: np.ndarray
    variance: np.ndarray
    speed: np.ndarray
    """From -1 for the slowest parts to 1 for the fastest; 0 at four lines a year."""
    never_moved: np.ndarray
    newness: np.ndarray
    silence: np.ndarray

    @classmethod
    def of(cls, evidence: Evidence, priors: Sequence[RatePrior]) -> Self:
        pooled = map(RatePrior.update, priors, evidence.lines, evidence.years)
        mean, variance = np.stack(list(pooled), axis=1)
        speed = np.tanh(np.log(mean[0] / 4) / 2)
        return cls(mean, variance, speed, evidence.never_moved, evidence.newness, evidence.silence)

    def blend(self, values: np.ndarray) -> np.ndarray:
        level, by_speed = values[_TERMS:].reshape(2, _COUNT, 1)
        weight = np.exp(level + by_speed * self.speed)
        return weight / sum(weight)

    def rate(self, values: np.ndarray, stretch: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """The mean rate, and its squared relative error."""
        weight, terms = self.blend(values), _Terms(*values[:_TERMS])
        blended = sum(weight * self.mean)
        mean = blended * np.exp(
            terms.growth
            + terms.never_moved * self.never_moved
            + terms.new * self.newness
            # Silence can only lower a rate: no part is "due".
            - np.exp(terms.silent) * self.silence
        )
        sampling = sum(weight * self.variance) / blended**2
        disagreement = sum(weight * (self.mean - blended) ** 2) / blended**2
        error = (
            np.exp(terms.sampling_error) * sampling
            + np.exp(terms.disagreement_error) * disagreement
            + stretch * np.exp(terms.drift_error)
            + np.exp(terms.burst_error) / mean
        )
        return mean, error * np.exp(terms.never_moved_error * self.never_moved)


@dataclass(frozen=True)
class RateModel:
    """A blend of pooled candidates, weighted by their score on demand that they had not seen."""

    settings: ForecastSettings
    volume: np.ndarray
    priors: tuple[RatePrior, ...]
    values: np.ndarray
    stretch: float
    """How much further rates drift over the horizon than they did over the shorter trials."""
    blend: np.ndarray
    """The mean weight of each candidate, over all lines."""

    @classmethod
    def fit(
        cls,
        sample: History,
        trials: Sequence[Trial],
        volume: np.ndarray,
        settings: ForecastSettings,
    ) -> Self:
        """Learn the priors from `sample`, and the blend and its error from the trials."""
        # With no trial to learn from, drift is taken to be twice the usual.
        values, stretch = _USUAL.copy(), 2.0
        if trials:
            values = _best_values(trials, settings)
            values[_Terms._fields.index("growth")] *= _GROWTH_CARRIED
            stretch = np.sqrt(settings.horizon_days / DAYS_PER_YEAR / trials[0].years)
        priors, views = _pooled(sample, volume, settings)
        blend = np.average(views.blend(values), axis=1, weights=views.mean[0])
        return cls(settings, volume, priors, values, stretch, blend)

    def predict(self, history: History) -> tuple[np.ndarray, np.ndarray]:
        """Each part's lines a year, and the square of their relative error."""
        evidence = gather_evidence(history, self.volume, self.settings)
        return _Views.of(evidence, self.priors).rate(self.values, self.stretch)


def _pooled(
    history: History, volume: np.ndarray, settings: ForecastSettings
) -> tuple[tuple[RatePrior, ...], _Views]:
    evidence = gather_evidence(history, volume, settings)
    priors = tuple(map(RatePrior.fit, evidence.lines, evidence.years))
    return priors, _Views.of(evidence, priors)


def _best_values(trials: Sequence[Trial], settings: ForecastSettings) -> np.ndarray:
    """Maximise the negative binomial likelihood of the lines in each lead time that followed."""
    each = [vars(_pooled(t.known, channel_volumes(t.known), settings)[1]) for t in trials]
    views = _Views(**{name: np.hstack([v[name] for v in each]) for name in each[0]})
    windows = _windows(trials[0])
    counts = np.vstack([_window_counts(trial, windows) for trial in trials])
    total, years = counts.sum(axis=1), trials[0].years / windows
    row, _ = np.nonzero(counts)
    lines = counts[counts > 0]

    def log_likelihoods(values: np.ndarray) -> np.ndarray:
        mean, error = views.rate(values)
        shape, odds = 1 / error, mean * years * error
        orderings = np.bincount(row, gammaln(shape[row] + lines) - gammaln(shape)[row], len(mean))
        return orderings + total * np.log(odds) - (total + windows * shape) * np.log1p(odds)

    weights = np.repeat([trial.weight for trial in trials], trials[0].known.shape[0])
    return maximise(log_likelihoods, weights, _USUAL, _LEEWAY)


def _windows(trial: Trial) -> int:
    """Stock covers a lead time, so that is the span over which the spread must be right."""
    stated = trial.known.lead_time_days[~np.isnan(trial.known.lead_time_days)]
    days = max(float(np.median(stated)), 28.0) if len(stated) else 90.0
    return int(np.clip(round(trial.years * DAYS_PER_YEAR / days), 1, 12))


def _window_counts(trial: Trial, windows: int) -> np.ndarray:
    lines, parts = trial.followed, trial.known.shape[0]
    window = (lines.day - trial.known.end) * windows // (lines.end - trial.known.end)
    counts = np.bincount(lines.part * windows + window, minlength=parts * windows)
    return counts.reshape(parts, windows)
