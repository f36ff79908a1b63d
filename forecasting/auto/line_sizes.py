"""The size of a part's next order line: one that it has had before, or a new one."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, ndtr

from forecasting.auto import priors
from forecasting.auto.fitting import Fit, Holdout, posterior_mode, prior_mode
from forecasting.auto.size_regression import SizeRegression
from forecasting.auto.size_statistics import SizeStatistics, channel_offsets, size_statistics
from forecasting.history.lines import History
from forecasting.sizes import Sizes


def _predictors(regression: SizeRegression, history: History, seen: SizeStatistics) -> np.ndarray:
    """The five rows that `_predictive` takes, with a column for each series."""
    pooled = np.maximum(regression.predict(history)[seen.part] + seen.offset, 0)
    return np.array([seen.mean, seen.lines, seen.squares, seen.repeats, pooled])


def _predictive(predictors: np.ndarray, theta: Fit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The chance of a size seen before, and the mean and deviation of a new one's log (eq. 22)."""
    own_mean, lines, squares, repeats, pooled_mean = predictors
    shrinkage = 1 / (1 + lines / np.exp(theta["log_mean_lines"]))
    mean = own_mean + shrinkage * (pooled_mean - own_mean)
    near_one = np.exp(-mean)  # No line is under one unit, so small sizes look too steady.
    prior_lines = np.exp(theta["log_variance_lines"])
    prior_variance = np.exp(theta["log_variance"] + theta["log_variance_near_one"] * near_one)
    squares = np.exp(theta["log_own_variance"]) * squares + prior_lines * prior_variance
    variance = squares / (prior_lines + np.maximum(lines - 1, 0))
    sd = np.sqrt(variance + np.exp(theta["log_variance_between"]) * shrinkage)
    logit = theta["repeat"] + theta["repeat_by_lines"] * np.log(np.maximum(lines, 1e-9))
    logit += theta["repeat_by_repeats"] * np.log(repeats)
    repeat = expit(logit + theta["repeat_near_one"] * near_one) * (lines > 0)
    return repeat, mean + theta["shift"] + theta["shift_near_one"] * near_one, sd


@dataclass(frozen=True)
class SizeModel:
    """A series' empirical sizes, mixed with a log-normal whose moments are pooled (eq. 23)."""

    offsets: np.ndarray
    limits: tuple[int, int]  # The smallest and largest line of any part, which bound new sizes.
    half_life_years: float
    regression: SizeRegression
    theta: Fit

    @classmethod
    def fit(cls, sample: History, holdouts: list[Holdout], limits: tuple[int, int]) -> Self:
        """By the likelihood of the held-out sizes."""
        offsets = channel_offsets(sample)
        regression = SizeRegression.fit(sample, offsets)
        if not (holdouts := [holdout for holdout in holdouts if len(holdout.test.day)]):
            return cls(offsets, limits, priors.USUAL_HALF_LIFE, regression, prior_mode(priors.SIZE))
        half_life = _half_life(holdouts)
        scored = np.hstack([_scored_lines(holdout, offsets, half_life) for holdout in holdouts])
        (quantity, empirical, weight), predictors = scored[:3], scored[3:]
        upper = np.log(quantity + 0.5)
        lower = np.where(quantity > 1, np.log(quantity - 0.5), -np.inf)
        floor = priors.LIKELIHOOD_FLOOR / quantity

        def log_likelihoods(theta: Fit) -> np.ndarray:
            repeat, mean, sd = _predictive(predictors, theta)
            new = ndtr((mean - lower) / sd) - ndtr((mean - upper) / sd)
            return np.log(repeat * empirical + (1 - repeat) * new + floor)

        theta = posterior_mode(log_likelihoods, weight, priors.SIZE)
        return cls(offsets, limits, half_life, regression, theta)

    def predict(self, history: History) -> tuple[Sizes, np.ndarray]:
        """The distributions, and which one each pair has."""
        seen = size_statistics(history, self.offsets, self.half_life_years)
        repeat, mean, sd = _predictive(_predictors(self.regression, history, seen), self.theta)
        z = np.arange(priors.LOWEST_Z, priors.HIGHEST_Z + priors.Z_STEP / 2, priors.Z_STEP)
        chance = np.diff(ndtr((z[1:] + z[:-1]) / 2), prepend=0, append=1)
        new = np.rint(np.exp(mean[:, None] + sd[:, None] * z).clip(*self.limits))
        sizes = Sizes.from_weights(
            np.append(seen.series, np.repeat(np.arange(len(repeat)), len(z))),
            np.append(seen.quantity, new.astype(np.int64)),
            np.append(repeat[seen.series] * seen.share, np.outer(1 - repeat, chance)),
        )
        return _trimmed(sizes).coarsened(), seen.series_of


def _trimmed(sizes: Sizes) -> Sizes:
    """Without the sizes at either end that are too unlikely to stock for."""
    index, tail = sizes.index, priors.TRIMMED_TAIL
    # Whole numbers, so that the running sum is exact and the same in any shard.
    mass = np.rint(sizes.probability * 2**30).astype(np.int64)
    through = np.cumsum(mass)
    through -= (through - mass)[sizes.starts[:-1]][index]
    keep = (through > tail * 2**30) & (through - mass < (1 - tail) * 2**30) & (mass > 0)
    return Sizes.from_sorted(index[keep], sizes.quantity[keep], sizes.probability[keep])


def _half_life(holdouts: list[Holdout]) -> float:
    """The posterior's geometric mean (eq. 20), which cannot flip from week to week."""
    errors, parts = np.full(len(priors.HALF_LIVES), 1e-9), 0.0
    for holdout in holdouts:
        train, count = holdout.train, holdout.test.by_part()
        both = (count > 0) & (train.by_part() > 1)
        later = holdout.test.by_part(np.log(holdout.test.quantity))[both] / count[both]
        weight = holdout.weight * count[both] / (count[both] + priors.HALF_WEIGHT_LINES)
        parts += weight.sum()
        log_size = np.log(train.quantity)
        for i, half_life in enumerate(priors.HALF_LIVES):
            discount = 0.5 ** (train.age_years / half_life)
            mean = train.by_part(discount * log_size)[both] / train.by_part(discount)[both]
            errors[i] += (weight * (mean - later) ** 2).sum()
    log_prior = -0.5 * np.log2(np.array(priors.HALF_LIVES) / priors.USUAL_HALF_LIFE) ** 2
    log = -0.5 * parts * np.log(errors) + log_prior
    return float(np.exp(np.average(np.log(priors.HALF_LIVES), weights=np.exp(log - log.max()))))


def _scored_lines(holdout: Holdout, offsets: np.ndarray, half_life: float) -> np.ndarray:
    """Size, its empirical chance, weight and predictors (rows) of a sample of held-out lines."""
    train, lines = holdout.train, holdout.test
    seen = size_statistics(train, offsets, half_life)
    # Irrational steps scatter the lines over [0, 1), the same way each week.
    draw = (lines.draw[lines.part] * 997 + lines.day * 0.6180339887 + lines.channel * 0.414) % 1
    lines = lines.where(draw * len(draw) < priors.MOST_LINES_SCORED)
    series = seen.series_of.ravel()[lines.pair]
    values = np.unique(np.append(seen.quantity, lines.quantity))
    keys = seen.series * len(values) + np.searchsorted(values, seen.quantity)
    wanted = series * len(values) + np.searchsorted(values, lines.quantity)
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    empirical = np.where(keys[at] == wanted, seen.share[at], 0.0)
    predictors = _predictors(SizeRegression.fit(train, offsets), train, seen)[:, series]
    # Dear lines count for more, as a wrong size there costs the most stock.
    value, weight = lines.price[lines.part] * np.exp(predictors[0]), np.ones(len(series))
    if (value > 0).any():
        value = np.where(value > 0, value, np.median(value[value > 0]))
        weight = value / (value + np.quantile(value, priors.DEAR_QUANTILE))
        weight /= weight.mean()
    return np.array([lines.quantity, empirical, holdout.weight * weight, *predictors])
