"""A margin for peaks, whose height and date are less certain than an ordinary week's demand."""

import numpy as np

from forecasting.history.lines import History
from forecasting.seasons import parameters as tuning
from forecasting.seasons.weekly import Weekly, busiest_days, by_year


def peak_margins(
    history: History, pairs: np.ndarray, weeks: range, weekly: Weekly, profiles: np.ndarray
) -> np.ndarray:
    """By pair and week: the factor on its profile that levels should be set for (eq. 7, 8)."""
    lines = by_year(weekly.expected)[:, -1].mean(axis=1, keepdims=True) * profiles
    matters = (lines >= tuning.MARGIN_LINES) & (profiles >= tuning.MARGIN_FACTOR)
    rows, margins = np.flatnonzero(matters.any(axis=1)), np.ones(profiles.shape)
    if not len(rows):
        return margins
    rows = rows[np.argsort(-lines[rows].sum(axis=1), kind="stable")[: tuning.MARGIN_PAIRS]]
    profiles, weekly = profiles[rows], weekly.take(rows).trended().times(profiles[rows])
    excess = (1 - 1 / profiles).clip(0) ** 2
    usual, in_peak = _dispersion(weekly, excess)
    cv2 = usual + 1 / lines[rows]
    doubted, plain = (1 + tuning.SAFETY_FACTOR * np.sqrt(cv2 + k * excess) for k in (in_peak, 0))
    crest = (profiles >= np.roll(profiles, 1, axis=1)) & (profiles > np.roll(profiles, -1, axis=1))
    reached = _reached(busiest_days(history, pairs[rows], weeks), weekly.expected, usual)
    margins[rows] = np.maximum(doubted / plain, reached * (crest & matters[rows]))
    return margins


def _reached(busiest: np.ndarray, expected: np.ndarray, dispersion: float) -> np.ndarray:
    """How far the years agree that demand passed what was expected, in a week or those beside it.

    A peak that comes a few days earlier or later each year is flattened in the years' mean, but
    the shelf meets its full height.
    """
    padded = np.pad(busiest, ((0, 0), (1, 1)))
    nearby = by_year(np.maximum.reduce([padded[:, :-2], busiest, padded[:, 2:]]))
    expected = by_year(expected)
    counted = expected > tuning.LEAST_YEAR_SHARE * expected.max(axis=1, keepdims=True)
    luck = tuning.LUCKY_WEEK * np.sqrt(expected + dispersion * expected**2)
    ratio = np.divide(nearby - luck, expected, out=np.zeros(expected.shape), where=counted)
    years = counted.sum(axis=1).clip(1)
    mean = ratio.sum(axis=1) / years
    variance = ((ratio**2).sum(axis=1) / years - mean**2).clip(0) / np.maximum(years - 1, 1)
    return (mean - np.sqrt(variance)) * (years > 1)


def _dispersion(weekly: Weekly, excess: np.ndarray) -> tuple[float, float]:
    """The negative binomial's dispersion in an ordinary week, and its slope on the `excess`.

    This is the auxiliary regression of Cameron and Trivedi (1990), weighted by lines. The slope
    is lowered by its standard error.
    """
    from statsmodels.regression.linear_model import WLS

    seen, mean = by_year(weekly.seen), by_year(weekly.expected).astype(float)
    used = mean >= tuning.MARGIN_LINES / 2
    excess, seen, mean = np.broadcast_to(excess[:, None], mean.shape)[used], seen[used], mean[used]
    if len(mean) < tuning.WEEKS or not np.ptp(excess):
        return 0.0, 0.0
    squares = np.minimum(((seen - mean) ** 2 - seen) / mean**2, tuning.LARGEST_SQUARE)
    terms = np.column_stack([np.ones(len(mean)), excess])
    fit = WLS(squares, terms, weights=mean).fit(cov_type="HC0")
    return max(fit.params[0], 0.0), max(fit.params[1] - fit.bse[1], 0.0)
