"""A margin for peaks, whose height and date are less certain than an ordinary week's demand."""

import numpy as np

from forecasting.seasons import parameters as tuning
from forecasting.seasons.weekly import Weekly, by_year


def peak_margins(weekly: Weekly, profiles: np.ndarray) -> np.ndarray:
    """By row and week: how much more demand needs the same stock as the peak's doubt (eq. 7)."""
    lines = by_year(weekly.expected)[:, -1].mean(axis=1, keepdims=True) * profiles
    excess = (1 - 1 / profiles).clip(0) ** 2
    matters = (lines >= tuning.MARGIN_LINES) & (profiles >= tuning.MARGIN_FACTOR)
    rows = np.flatnonzero(matters.any(axis=1))
    if not len(rows):
        return np.ones(profiles.shape)
    rows = rows[np.argsort(-lines[rows].sum(axis=1), kind="stable")[: tuning.MARGIN_PARTS]]
    usual, in_peak = _dispersion(weekly.take(rows).trended().times(profiles[rows]), excess[rows])
    cv2 = usual + 1 / np.maximum(lines, 1e-9)
    doubted, plain = (1 + tuning.SAFETY_FACTOR * np.sqrt(cv2 + k * excess) for k in (in_peak, 0))
    return doubted / plain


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
