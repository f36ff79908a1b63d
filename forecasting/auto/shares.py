"""How a part's order lines divide over the channels: a Dirichlet-multinomial model."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, gammaln

from forecasting.auto import priors
from forecasting.auto.discounting import channel_volumes, probability_new
from forecasting.auto.fitting import Fit, Holdout, posterior_mode, prior_mode
from forecasting.history.lines import History
from forecasting.methods.unpooled import SHORTEST_YEARS


def fit_shares(holdouts: list[Holdout]) -> Fit:
    """By the likelihood of where the held-out lines arrived (eq. 16)."""
    usable = [_scored_rows(h) for h in holdouts if np.count_nonzero(channel_volumes(h.train)) > 1]
    if not usable:
        return prior_mode(priors.SHARE)
    columns = (np.concatenate(each, axis=-2) for each in zip(*usable, strict=True))
    lines, years, volumes, held_out, weights = columns
    total = held_out.sum(axis=1, keepdims=True)

    def log_likelihoods(theta: Fit) -> np.ndarray:
        share, precision = _posterior(lines, years, volumes, theta)
        alpha = np.maximum(share * precision, 1e-12)
        cells = gammaln(alpha + held_out) - gammaln(alpha)
        return cells.sum(axis=1) + (gammaln(precision) - gammaln(precision + total))[:, 0]

    return posterior_mode(log_likelihoods, weights[:, 0], priors.SHARE)


def predict_shares(history: History, volume: np.ndarray, theta: Fit) -> tuple[np.ndarray, ...]:
    """Each channel's share of each part's lines, and its squared coefficient of variation."""
    # An installed base says more of a part's split than the other parts' lines do.
    based = False if history.units is None else history.units.any(axis=1, keepdims=True)
    least = np.multiply(based, priors.BASE_CONCENTRATION)
    expected = history.expected_shares(volume)
    share, precision = _posterior(*_discounted(history), expected, theta, least)
    return share, np.maximum(1 - share, 0) / np.maximum(share * (precision + 1), 1e-12)


def _discounted(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Discounted lines and years in use, by memory, part and channel."""
    new, since_first = probability_new(history)
    in_use = new * since_first + (1 - new) * history.open_years.max()
    span = history.exposed_years(np.minimum(in_use[:, None], history.open_years))
    span, age = np.maximum(span, SHORTEST_YEARS), history.exposed_age_years
    decays = priors.LONG_MEMORY_DECAY, priors.SHORT_MEMORY_DECAY
    lines = np.array([history.by_pair(np.exp(-decay * age)) for decay in decays])
    return lines, np.array([-np.expm1(-decay * span) / decay for decay in decays])


def _posterior(
    lines: np.ndarray, years: np.ndarray, volume: np.ndarray, theta: Fit, least: ArrayLike = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The Dirichlet's mean and precision: a part's own split, shrunk towards `volume` (eq. 15)."""
    prior = np.maximum(np.exp(theta["log_concentration"]), least)
    short = expit(theta["logit_short_memory"])
    lines, years = ((1 - short) * x[0] + short * x[1] for x in (lines, years))
    total = lines.sum(axis=1, keepdims=True)
    # A channel that opened late has had less time to see its share of the lines.
    exposure = years / (volume * years).sum(axis=1, keepdims=True)
    share = (prior * volume + lines * (volume > 0)) / (prior + total * exposure)
    precision = 1 / (np.exp(theta["log_sampling"]) / (prior + total) + np.exp(theta["log_drift"]))
    return share / share.sum(axis=1, keepdims=True), precision


def _scored_rows(holdout: Holdout) -> tuple[np.ndarray, ...]:
    volume = channel_volumes(holdout.train)
    held_out = holdout.test.by_pair() * (volume > 0)
    moved = np.flatnonzero(held_out.any(axis=1))
    rows = holdout.train.sample(priors.MOST_PAIRS_SCORED // len(volume), np.inf, among=moved)
    train = holdout.train.take(rows)
    lines, years = _discounted(train)
    weight = np.full((len(rows), 1), holdout.weight)
    return lines, years, train.expected_shares(volume), held_out[rows], weight
