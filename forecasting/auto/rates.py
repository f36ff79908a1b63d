"""Each part's rate of order lines over the whole network, and its squared variation (`cv2`)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from forecasting.auto import priors
from forecasting.auto.booking import booked_years, dispersion
from forecasting.auto.discounting import channel_volumes, discounted_counts
from forecasting.auto.fitting import Fit, Holdout, posterior_mode, prior_mode
from forecasting.auto.gamma_mixture import GammaMixture
from forecasting.history.lines import History
from forecasting.settings import ForecastSettings
from forecasting.tables import DAYS_PER_YEAR


class _Posteriors(NamedTuple):
    """The posterior rate by candidate (rows) and part (columns), and the parts' covariates."""

    mean: np.ndarray
    variance: np.ndarray
    speed: np.ndarray
    covariates: np.ndarray

    def blend(self, theta: Fit) -> np.ndarray:
        """Each candidate's weight for each part (eq. 11)."""
        logits = [theta[c] + theta[f"{c} by speed"] * self.speed for c in priors.CANDIDATES]
        weight = np.exp(logits)
        return weight / sum(weight)

    def rate(self, theta: Fit, drift_factor: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """The mean rate (eq. 12), and its squared coefficient of variation (eq. 13)."""
        weight, (never_moved, new, obsolete) = self.blend(theta), self.covariates
        blended = sum(weight * self.mean)
        effect = theta["growth"] + theta["never_moved"] * never_moved + theta["new"] * new
        # Silence can only lower a rate: no part is "due".
        mean = blended * np.exp(effect - np.exp(theta["obsolete"]) * obsolete)
        sampling = sum(weight * self.variance) / blended**2
        disagreement = sum(weight * (self.mean - blended) ** 2) / blended**2
        cv2 = (
            np.exp(theta["sampling_cv2"]) * sampling
            + np.exp(theta["disagreement_cv2"]) * disagreement
            + drift_factor * np.exp(theta["drift_cv2"])
            + np.exp(theta["burst_cv2"]) / mean
        )
        return mean, cv2 * np.exp(theta["never_moved_cv2"] * never_moved)


@dataclass(frozen=True)
class RateModel:
    """A blend of pooled candidates, weighted by their likelihood on held-out demand."""

    settings: ForecastSettings
    volume: np.ndarray
    mixtures: Sequence[GammaMixture]
    theta: Fit
    drift_factor: float  # How much further rates drift over the horizon than over a holdout.
    blend: np.ndarray  # The mean weight of each candidate, over all lines.

    @classmethod
    def fit(
        cls,
        sample: History,
        holdouts: list[Holdout],
        volume: np.ndarray,
        booking_days: np.ndarray,
        settings: ForecastSettings,
    ) -> Self:
        """Fit the mixtures on `sample`, and the blend and its variance on the holdouts."""
        theta, drift_factor = prior_mode(priors.RATE), priors.UNTESTED_DRIFT
        if holdouts:
            theta = _fit_blend(holdouts, booking_days, settings)
            theta["growth"] *= priors.GROWTH_DAMPING
            drift_factor = np.sqrt(settings.horizon_days / DAYS_PER_YEAR / holdouts[0].years)
        posteriors, mixtures = _pool(sample, volume, booking_days, settings)
        blend = np.average(posteriors.blend(theta), axis=1, weights=posteriors.mean[0])
        return cls(settings, volume, mixtures, theta, drift_factor, blend)

    def predict(self, history: History, booking_days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each part's lines a year, and their squared coefficient of variation."""
        posteriors, _ = _pool(history, self.volume, booking_days, self.settings, self.mixtures)
        return posteriors.rate(self.theta, self.drift_factor)


def _pool(
    history: History,
    volume: np.ndarray,
    booking_days: np.ndarray,
    settings: ForecastSettings,
    mixtures: Sequence = (),
) -> tuple[_Posteriors, Sequence[GammaMixture]]:
    """The posteriors under each candidate's mixture, which is fitted here unless given."""
    lines, years, covariates = discounted_counts(history, volume, settings)
    # A steady count says as much of its rate as a larger Poisson count would (eq. 31).
    period = booked_years(history, booking_days)
    steadiness = dispersion(lines / (years + period), period)
    lines, years = lines / steadiness, years / steadiness
    mixtures = mixtures or list(map(GammaMixture.fit, lines, years))
    mean, variance = np.stack(list(map(GammaMixture.posterior, mixtures, lines, years)), axis=1)
    speed = np.tanh(np.log(mean[0] / priors.MIDDLE_RATE) / 2)
    return _Posteriors(mean, variance, speed, covariates), mixtures


def _fit_blend(
    holdouts: list[Holdout], booking_days: np.ndarray, settings: ForecastSettings
) -> Fit:
    """By the negative binomial likelihood of the lines in each held-out window (eq. 14)."""
    each = [_pool(h.train, channel_volumes(h.train), booking_days, settings)[0] for h in holdouts]
    posteriors = _Posteriors(*map(np.hstack, zip(*each, strict=True)))
    counts = np.vstack([_window_counts(holdout) for holdout in holdouts])
    years = np.vstack([_window_years(holdout, counts.shape[1]) for holdout in holdouts])
    period = np.concatenate([booked_years(h.train, booking_days) for h in holdouts])
    cut = np.minimum(period * counts.shape[1] / holdouts[0].years, 1) / 3  # At a window's ends.
    steadiness = dispersion(posteriors.mean[0], period * (1 - cut))[:, None]
    counts, years, windows = counts * (years > 0) / steadiness, years / steadiness, 1
    row, lines, total = np.nonzero(counts)[0], counts[counts > 0], counts.sum(axis=1)
    if np.allclose(years, years[:, :1]):  # Equal windows are scored as one, which is quicker.
        years, windows, counts = years[:, :1], counts.shape[1], total[:, None]

    def log_likelihoods(theta: Fit) -> np.ndarray:
        mean, cv2 = posteriors.rate(theta)
        shape, odds = 1 / cv2, mean * cv2
        orderings = np.bincount(row, gammaln(shape[row] + lines) - gammaln(shape)[row], len(mean))
        spread = (counts + windows * shape[:, None]) * np.log1p(odds[:, None] * years)
        return orderings + total * np.log(odds) - spread.sum(axis=1)

    weights = np.repeat([h.weight for h in holdouts], holdouts[0].train.shape[0])
    return posterior_mode(log_likelihoods, weights, priors.RATE)


def _window_years(holdout: Holdout, windows: int) -> np.ndarray:
    """The exposure by part and window."""
    train, edges = holdout.train, np.linspace(holdout.train.end, holdout.test.end, windows + 1)
    clock = train.clock(channel_volumes(train))
    return clock.years(np.arange(train.shape[0])[:, None], edges[:-1], edges[1:])


def _window_counts(holdout: Holdout) -> np.ndarray:
    """Lines by part and window of a lead time: the span over which the spread must be right."""
    test, origin, parts = holdout.test, holdout.train.end, holdout.train.shape[0]
    stated = test.lead_time_days[~np.isnan(test.lead_time_days)]
    days = float(np.median(stated)) if len(stated) else priors.USUAL_WINDOW_DAYS
    windows = round(holdout.years * DAYS_PER_YEAR / max(days, priors.SHORTEST_WINDOW_DAYS))
    windows = min(max(windows, 1), priors.MOST_WINDOWS)
    window = (test.day - origin) * windows // (test.end - origin)
    return np.bincount(test.part * windows + window, minlength=parts * windows).reshape(parts, -1)
