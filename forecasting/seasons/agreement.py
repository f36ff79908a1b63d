"""What each year says of the others: a profile is used as far as the years bear each other out."""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from forecasting.seasons import parameters as tuning
from forecasting.seasons.parameters import WEEKS
from forecasting.seasons.weekly import Weekly, by_year

_TINY = 1e-9
# Grids over which the unknown noise is summed: about its estimate, and over white noise.
_NEAR, _DRIFT = 2.0 ** np.linspace(-2, 4, 19), 2.0 ** np.arange(-3, 12)
_DRIFTS = np.where(_DRIFT == 1, tuning.NO_DRIFT_CHANCE, (1 - tuning.NO_DRIFT_CHANCE) / 14)


@dataclass(frozen=True)
class _Scale:
    """The departures from what is expected, at one scale of time. By row, unless said otherwise."""

    mean: np.ndarray
    """By row and week: over the years."""
    years: np.ndarray
    """By row and week: how many were averaged."""
    usual_years: np.ndarray
    between: np.ndarray
    """The mean square of `mean`, in the weeks that were seen more than once."""
    noise: np.ndarray
    """What that would be without seasons, judged by how the years differ."""
    share: np.ndarray
    """Of the year, that was seen more than once."""


def own_profiles(weekly: Weekly, fine: bool, seasonal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By row and week, the factor on what is expected: 1 where the years do not agree (eq. 3-5).

    With it comes whether the row has shown a season of its own. One that is already known to be
    `seasonal` need not. Without `fine`, single weeks are not looked at.
    """
    weeks, scales = weekly.seen.shape[1], []
    smoothers = [_smoother(weeks, width) for width in tuning.WIDTHS_WEEKS[: None if fine else 1]]
    weight, in_use = weekly.expected, weekly.level > 0
    if (gaps := (in_use & (weight == 0)).any(axis=1, keepdims=True)).any():
        weight = np.where(gaps, weight @ smoothers[0] * in_use, weight)  # As in monthly totals.
    smoothed = [np.zeros(1, np.float32), *(_departures(weekly, each) for each in smoothers)]
    for broader, departures in pairwise(smoothed):
        scales.append(_scale(departures - broader, weight))
    # White noise shows at every scale, in these proportions. Drift adds to the broader ones.
    white = (np.diff([each[weeks // 2] for each in smoothers], axis=0, prepend=0) ** 2).sum(axis=1)
    joint, trusts = np.ones((len(weekly.seen), 1)), []
    for scale, freedom, part in zip(scales, tuning.FREEDOM, white / white[-1], strict=False):
        ratios, prior = (_NEAR, np.ones(len(_NEAR))) if scale is scales[-1] else (_DRIFT, _DRIFTS)
        likelihood, trust = _fit(scale, freedom, np.outer(scales[-1].noise * part, ratios), prior)
        joint = (joint[:, :, None] * likelihood[:, None]).reshape(len(joint), -1)
        trusts.append(trust)
    # Among many rows some agree by luck, so each needs more proof, unless they agree as a whole.
    common = max(map(_agreement, scales)) > tuning.COMMON_AGREEMENT
    chance = tuning.SEASONAL_CHANCE / (1 if common else max(len(joint) / tuning.FEW_ROWS, 1))
    kinds = np.prod(list(product(*tuning.AMPLITUDE_CHANCES[: len(scales)])), axis=1)[1:]
    prior = np.append(1 - chance, chance * kinds / kinds.sum())
    chances = _posterior(joint, prior, tuning.EM_STEPS * common)
    shown = np.interp(1 - chances[:, 0], (tuning.UNUSED_BELOW, tuning.USED_FROM), (0, 1))
    used, profile = np.where(seasonal, 1.0, shown)[:, None], np.ones((len(joint), WEEKS))
    if not used.any():
        return profile, shown > 0

    # The test leaves growth out, lest it make years agree. The estimate allows for it.
    means = [_scale(_departures(weekly.trended(), smoothers[0]), weight).mean]
    means += [scale.mean for scale in scales[1:]]
    for k, (scale, mean, trust) in enumerate(zip(scales, means, trusts, strict=True)):
        amplitudes = trust.shape[1]
        chance = chances.reshape(len(trust), amplitudes**k, amplitudes, -1).sum(axis=(1, 3))
        share = (chance * trust).sum(axis=1, keepdims=True)
        odds = share / (1 - share + _TINY) * scale.years / scale.usual_years[:, None]
        profile += used * odds / (1 + odds) * mean
    return np.maximum(profile, tuning.LEAST_FACTOR), shown > 0


def inherited(weekly: Weekly, pools: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """Each row's pool's profile, made flatter or steeper as the row's own demand asks (eq. 6)."""
    profiles = pools[pool]
    rows = np.flatnonzero(np.ptp(pools, axis=1)[pool] > 0)
    if not len(rows):
        return profiles
    weekly, pool = weekly.take(rows).trended(), pool[rows]
    powers = np.array([normalised(pools**power) for power in tuning.POWERS], np.float32)
    seen, expected = (by_year(each).sum(axis=1) for each in (weekly.seen, weekly.expected))
    scores = np.column_stack(
        [
            (seen * np.log(each)[pool]).sum(axis=1)
            - seen.sum(axis=1) * np.log((expected * each[pool]).sum(axis=1) + _TINY)
            for each in powers
        ]
    )
    scores = (scores - scores.max(axis=1, keepdims=True)) / _dispersion(weekly)[:, None]
    chances = _posterior(np.exp(scores, dtype=float), np.array(list(tuning.POWERS.values())))
    profiles[rows] = sum(chances[:, [k]] * each[pool] for k, each in enumerate(powers))
    return profiles


def normalised(profiles: np.ndarray) -> np.ndarray:
    """With a mean of 1, and never so low that a line would be impossible."""
    floored = np.maximum(profiles / profiles.mean(axis=1, keepdims=True), tuning.LEAST_FACTOR)
    return floored / floored.mean(axis=1, keepdims=True)


def _smoother(weeks: int, width: float) -> np.ndarray:
    """Gaussian weights. They are cut off, since tiny numbers slow a matrix product down."""
    distance = np.subtract.outer(np.arange(weeks), np.arange(weeks)) / width
    weights = np.exp(-0.5 * distance**2) * (np.abs(distance) <= 4)
    return (weights / weights[weeks // 2].sum()).astype(np.float32)


def _departures(weekly: Weekly, smoother: np.ndarray) -> np.ndarray:
    return (weekly.seen - weekly.expected) @ smoother / (weekly.expected @ smoother + _TINY)


def _scale(departures: np.ndarray, expected: np.ndarray) -> _Scale:
    """A one-way analysis of variance: the weeks of the year, with the years as replicates.

    The years weigh the same, so that `between` less `noise` is exactly the mean product of one
    year's departure and the others': the covariance of a forecast and the year held out from it.
    """
    expected = by_year(expected)
    counted = expected > tuning.LEAST_YEAR_SHARE * expected.max(axis=1, keepdims=True) + _TINY
    departures, years = by_year(departures) * counted, counted.sum(axis=1, dtype=np.float32)
    mean = departures.sum(axis=1) / np.maximum(years, 1)
    squares = np.einsum("ryw,ryw->rw", departures, departures) - years * mean**2
    weight = expected.sum(axis=1) * (years > 1)
    weight /= weight.sum(axis=1, keepdims=True) + _TINY
    noise = (weight * squares.clip(0) / np.maximum(years * (years - 1), 1)).sum(axis=1, dtype=float)
    between = (weight * mean**2).sum(axis=1, dtype=float)
    # Where demand is bunched in a few weeks, only those tell anything.
    share = np.minimum(1 / (WEEKS * (weight**2).sum(axis=1) + _TINY), (years > 1).mean(axis=1))
    if len(share) > tuning.FEW_ROWS:  # Two bursts in the same week are one piece of luck.
        energy = weight * (squares + years * mean**2)
        spread = energy.sum(axis=1) ** 2 / (WEEKS * (energy**2).sum(axis=1) + _TINY**2)
        share = np.minimum(share, spread / tuning.NORMAL_SPREAD)
    usual = np.maximum((weight * years).sum(axis=1), 1)
    return _Scale(mean, years, usual, between, noise + _TINY, share)


def _agreement(scale: _Scale) -> float:
    """The t statistic of the rows' correlations between years, which needs no model of noise."""
    total = scale.between + (scale.usual_years - 1) * scale.noise + _TINY
    correlation = ((scale.between - scale.noise) / total)[scale.share > 0]
    return float(correlation.sum() / np.sqrt((correlation**2).sum() + _TINY))


def _fit(
    scale: _Scale, freedom: int, noises: np.ndarray, chances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By row and amplitude: its likelihood, and the weight that the mean then deserves (eq. 4)."""

    def chi_squared(square: np.ndarray, share: np.ndarray, variance: np.ndarray) -> np.ndarray:
        return -0.5 * freedom * share * (np.log(variance) + square / variance)

    signal = np.square(tuning.AMPLITUDES)[:, None, None]
    logs = chi_squared(scale.between, scale.share, signal + noises.T)
    logs += chi_squared(scale.noise, scale.share * (scale.usual_years - 1), noises.T)
    weights = np.exp(logs - logs.max(axis=(0, 1))) * chances[:, None] + 1e-300
    likelihood = weights.sum(axis=1)
    return likelihood.T, ((weights * signal / (signal + noises.T)).sum(axis=1) / likelihood).T


def _posterior(
    likelihoods: np.ndarray, prior: np.ndarray, steps: int = tuning.EM_STEPS
) -> np.ndarray:
    """By row and case. The prior is learnt from all the rows, by expectation-maximisation."""
    likelihoods = likelihoods / likelihoods.max(axis=1, keepdims=True).clip(1e-300) + 1e-300
    learnt = prior
    for _ in range(steps):
        rows = learnt * ((1 / (likelihoods @ learnt)) @ likelihoods)
        learnt = (rows + tuning.PSEUDO_ROWS * prior) / (len(likelihoods) + tuning.PSEUDO_ROWS)
    return likelihoods * learnt / (likelihoods @ learnt)[:, None]


def _dispersion(weekly: Weekly) -> np.ndarray:
    """Pearson's measure of how the years differ, in blocks of four weeks; at least Poisson's."""
    seen, expected = (
        by_year(each).reshape(len(each), -1, WEEKS // 4, 4).sum(axis=3)
        for each in (weekly.seen, weekly.expected)
    )
    fitted = expected * (seen.sum(axis=1) / (expected.sum(axis=1) + _TINY))[:, None]
    freedom = ((fitted > 0).sum(axis=1) - 1).clip(0).sum(axis=1)
    pearson = ((seen - fitted) ** 2 / (fitted + _TINY)).sum(axis=(1, 2))
    return np.maximum(pearson / np.maximum(freedom, 1), 1)
