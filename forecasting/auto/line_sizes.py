"""The size of a part's next order line: one that it has had before, or a new one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit, ndtr

from forecasting.auto.scoring import Trial, maximise, soft_choice
from forecasting.auto.size_evidence import SizeEvidence, gather_sizes
from forecasting.history.lines import History
from forecasting.sizes import Sizes


class _Law(NamedTuple):
    """The fitted parameters, as logarithms or log odds. "Near one" adds for sizes near one unit."""

    pooled_mean_lines: float
    shift: float
    shift_near_one: float
    pooled_variance: float
    pooled_variance_near_one: float
    pooled_variance_lines: float
    own_variance_factor: float
    variance_between_parts: float
    repeat: float
    repeat_by_lines: float
    repeat_by_repeats: float
    repeat_near_one: float


# What holds until the history says otherwise, and how firmly.
_USUAL = _Law(-0.7, 0.0, 0.0, -0.5, 0.0, 1.0, 0.0, 0.0, -1.0, 0.5, 1.0, 0.0)
_LEEWAY = _Law(1.0, 0.5, 1.0, 1.0, 1.0, 1.0, 0.7, 1.0, 1.0, 0.5, 0.5, 1.0)
_USUAL_HALF_LIFE = 2.0
_HALF_LIVES = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
_MOST_LINES_SCORED = 4_000
_NEGLIGIBLE = 0.002
_DEVIATIONS = np.arange(-2.4, 3.21, 0.2)
"""Where the log-normal is sampled, in standard deviations."""


@dataclass(frozen=True)
class _Traits:
    """What a distribution is worked out from."""

    lines: np.ndarray
    mean: np.ndarray
    squares: np.ndarray
    repeats: np.ndarray
    pooled_mean: np.ndarray

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def outlook(self, law: _Law) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The chance of a size seen before, and the centre and spread of a new one's logarithm."""
        pooled = 1 / (1 + self.lines / np.exp(law.pooled_mean_lines))
        mean = self.mean + pooled * (self.pooled_mean - self.mean)
        # No line is under one unit, so small sizes look steadier than they are.
        near_one = np.exp(-mean)
        pooled_lines = np.exp(law.pooled_variance_lines)
        squares = np.exp(law.own_variance_factor) * self.squares + pooled_lines * np.exp(
            law.pooled_variance + law.pooled_variance_near_one * near_one
        )
        variance = squares / (pooled_lines + np.maximum(self.lines - 1, 0))
        repeat = expit(
            law.repeat
            + law.repeat_by_lines * np.log(np.maximum(self.lines, 1e-9))
            + law.repeat_by_repeats * np.log(self.repeats)
            + law.repeat_near_one * near_one
        )
        return (
            repeat * (self.lines > 0),
            mean + law.shift + law.shift_near_one * near_one,
            np.sqrt(variance + np.exp(law.variance_between_parts) * pooled),
        )


@dataclass(frozen=True)
class _PriceLine:
    """Mean log size against log price: cheap parts are drawn by the handful."""

    log_price: tuple[float, float, float]
    """The lowest, the mean and the highest."""
    mean: float
    slope: float

    @classmethod
    def fit(cls, history: History, levels: np.ndarray) -> Self:
        count = history.by_part()
        size = history.by_part(np.log(history.quantity) - levels[history.channel])
        size, weight = size / np.maximum(count, 1), count / (count + 1)
        mean = float((weight * size).sum() / max(weight.sum(), 1e-9))
        priced = (history.price > 0) & (count > 0)
        if not priced.any():
            return cls((0.0, 0.0, 0.0), mean, 0.0)
        x, weight = np.log(history.price[priced]), weight[priced]
        middle = np.average(x, weights=weight)
        slope = (weight * (x - middle) * (size[priced] - mean)).sum() / (
            (weight * (x - middle) ** 2).sum() + 20
        )
        return cls((x.min(), middle, x.max()), mean, slope)

    def traits(self, history: History, seen: SizeEvidence) -> _Traits:
        lowest, middle, highest = self.log_price
        x = np.log(np.where(history.price > 0, history.price, np.exp(middle))).clip(lowest, highest)
        pooled = np.maximum(self.mean + self.slope * (x[seen.part] - middle) + seen.level, 0)
        return _Traits(seen.lines, seen.mean, seen.squares, seen.repeats, pooled)


@dataclass(frozen=True)
class SizeModel:
    """A part's own sizes, mixed with a log-normal whose centre and spread are pooled."""

    levels: np.ndarray
    limits: tuple[int, int]
    """The smallest and largest line of any part. No size is expected outside them."""
    half_life_years: float
    price_line: _PriceLine
    law: _Law

    @classmethod
    def fit(
        cls, sample: History, trials: Sequence[Trial], levels: np.ndarray, limits: tuple[int, int]
    ) -> Self:
        """Maximise the likelihood of the sizes that followed in the trials."""
        price_line = _PriceLine.fit(sample, levels)
        trials = [trial for trial in trials if len(trial.followed.day)]
        if not trials:
            return cls(levels, limits, _USUAL_HALF_LIFE, price_line, _USUAL)
        half_life = _best_half_life(trials)
        scored = [_score_rows(trial, levels, half_life) for trial in trials]
        traits = _Traits(*np.hstack([list(vars(each[0]).values()) for each in scored]))
        quantity, own_chance, weight = np.hstack([each[1] for each in scored])
        upper = np.log(quantity + 0.5)
        lower = np.where(quantity > 1, np.log(quantity - 0.5), -np.inf)

        def log_likelihoods(values: np.ndarray) -> np.ndarray:
            repeat, centre, spread = traits.outlook(_Law(*values))
            new = ndtr((centre - lower) / spread) - ndtr((centre - upper) / spread)
            # The floor keeps one freak size from steering the fit.
            return np.log(repeat * own_chance + (1 - repeat) * new + 1e-5 / quantity)

        law = _Law(*maximise(log_likelihoods, weight, _USUAL, _LEEWAY))
        return cls(levels, limits, half_life, price_line, law)

    def predict(self, history: History) -> tuple[Sizes, np.ndarray]:
        """The distributions, and which one each pair has."""
        seen = gather_sizes(history, self.levels, self.half_life_years)
        traits = self.price_line.traits(history, seen)
        repeat, centre, spread = traits.outlook(self.law)
        chance = np.diff(ndtr((_DEVIATIONS[1:] + _DEVIATIONS[:-1]) / 2), prepend=0, append=1)
        new = np.rint(np.exp(centre[:, None] + spread[:, None] * _DEVIATIONS).clip(*self.limits))
        sizes = Sizes.from_weights(
            np.append(seen.series, np.repeat(np.arange(len(repeat)), len(_DEVIATIONS))),
            np.append(seen.quantity, new.astype(np.int64)),
            np.append(repeat[seen.series] * seen.share, np.outer(1 - repeat, chance)),
        )
        return _trimmed(sizes).coarsened(), seen.series_of


def _trimmed(sizes: Sizes) -> Sizes:
    """Without the sizes at either end that are too unlikely to stock for."""
    index = sizes.index
    # Whole numbers, so that the running sum is exact and the same in any shard.
    mass = np.rint(sizes.probability * 2**30).astype(np.int64)
    through = np.cumsum(mass)
    through -= (through - mass)[sizes.starts[:-1]][index]
    keep = (
        (through > _NEGLIGIBLE * 2**30) & (through - mass < (1 - _NEGLIGIBLE) * 2**30) & (mass > 0)
    )
    index, chance = index[keep], sizes.probability[keep]
    starts = np.searchsorted(index, np.arange(len(sizes) + 1))
    return Sizes(starts, sizes.quantity[keep], chance / np.bincount(index, chance)[index])


def _best_half_life(trials: Sequence[Trial]) -> float:
    """How fast to forget, by how well a part's faded mean log size foretold the next ones."""
    errors, parts = np.full(len(_HALF_LIVES), 1e-9), 0.0
    for trial in trials:
        known, count = trial.known, trial.followed.by_part()
        both = (count > 0) & (known.by_part() > 1)
        later = trial.followed.by_part(np.log(trial.followed.quantity))[both] / count[both]
        weight = trial.weight * count[both] / (count[both] + 3)
        parts += weight.sum()
        log_size = np.log(known.quantity)
        for i, half_life in enumerate(_HALF_LIVES):
            fading = 0.5 ** (known.age_years / half_life)
            mean = known.by_part(fading * log_size)[both] / known.by_part(fading)[both]
            errors[i] += (weight * (mean - later) ** 2).sum()
    doubt = 0.5 * np.log2(np.array(_HALF_LIVES) / _USUAL_HALF_LIFE) ** 2
    return soft_choice(_HALF_LIVES, list(-0.5 * parts * np.log(errors) - doubt))


def _score_rows(trial: Trial, levels: np.ndarray, half_life: float) -> tuple[_Traits, np.ndarray]:
    """For a sample of the lines that followed: what was known, and what came."""
    seen = gather_sizes(trial.known, levels, half_life)
    lines = trial.followed
    # Irrational steps scatter the lines over [0, 1), the same way each week.
    draw = (lines.draw[lines.part] * 997 + lines.day * 0.6180339887 + lines.channel * 0.414) % 1
    lines = lines.where(draw * len(draw) < _MOST_LINES_SCORED)
    series = seen.series_of.ravel()[lines.pair]
    values = np.unique(np.append(seen.quantity, lines.quantity))
    keys = seen.series * len(values) + np.searchsorted(values, seen.quantity)
    wanted = series * len(values) + np.searchsorted(values, lines.quantity)
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    own_chance = np.where(keys[at] == wanted, seen.share[at], 0.0)
    traits = _PriceLine.fit(trial.known, levels).traits(trial.known, seen).take(series)
    weight = trial.weight * _stakes(lines.price[lines.part] * np.exp(traits.mean))
    return traits, np.array([lines.quantity, own_chance, weight])


def _stakes(line_value: np.ndarray) -> np.ndarray:
    """Weights that favour the dearest fifth of lines: a wrong size there costs the most stock."""
    priced = line_value > 0
    if not priced.any():
        return np.ones(len(line_value))
    value = np.where(priced, line_value, np.median(line_value[priced]))
    stake = value / (value + np.quantile(value, 0.8))
    return stake / stake.mean()
