"""The error in size that a part's coming lines share.

Where lines are totals of a period, a change in demand shows in their size and not in their number.
That error does not average out over a lead time, as the optimiser's independent sizes do.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit

from forecasting.auto import priors
from forecasting.auto.fitting import Fit, Holdout, posterior_mode, prior_mode
from forecasting.history.lines import History
from forecasting.sizes import Sizes

SizeForecast = Callable[[History], tuple[Sizes, np.ndarray]]


def fit_shared_error(holdouts: Sequence[Holdout], predict: SizeForecast) -> Fit:
    """By the likelihood of the held-out log sizes, as equally correlated normals (eq. 33)."""
    columns = [_windows(holdout, *predict(holdout.train)) for holdout in holdouts]
    if not sum(each.shape[1] for each in columns):
        return prior_mode(priors.SHARED_ERROR)
    lines, total, squares, seen, weight = np.hstack(columns)
    between = total**2 / lines

    def log_likelihoods(theta: Fit) -> np.ndarray:
        correlation, variance = _correlation(seen, theta), np.exp(theta["log_scale"])
        apart, together = variance * (1 - correlation), variance * (1 + (lines - 1) * correlation)
        within = (lines - 1) * np.log(apart) + (squares - between) / apart
        return -0.5 * (within + np.log(together) + between / together)

    return posterior_mode(log_likelihoods, weight / np.sqrt(lines), priors.SHARED_ERROR)


def shared_cv2(history: History, sizes: Sizes, index: np.ndarray, theta: Fit) -> np.ndarray:
    """By pair, the squared relative error in size that its lines share (eq. 34)."""
    square = np.bincount(sizes.index, sizes.probability * sizes.quantity.astype(float) ** 2)
    varying = np.maximum(1 - sizes.means**2 / square, 0)
    return _correlation(history.by_part(), theta)[:, None] * varying[index]


def _correlation(lines_seen: np.ndarray, theta: Fit) -> np.ndarray:
    """Of two coming lines' log sizes: from drift, and from the error in their mean (eq. 32)."""
    return 1 - expit(-theta["drift"]) * (1 - expit(theta["sampling"]) / (lines_seen + 1))


def _windows(holdout: Holdout, sizes: Sizes, index: np.ndarray) -> np.ndarray:
    """Count, sum, sum of squares, lines seen and weight (rows) of a pair's errors in a window."""
    log_size, test = np.log(sizes.quantity), holdout.test
    mean = np.bincount(sizes.index, sizes.probability * log_size)
    variance = np.bincount(sizes.index, sizes.probability * log_size**2) - mean**2
    test = test.where(variance[index.ravel()[test.pair]] > priors.LEAST_SIZE_VARIANCE)
    series = index.ravel()[test.pair]
    error = (np.log(test.quantity) - mean[series]) / np.sqrt(variance[series])
    # Lines in a window of two lead times are mostly within one lead time of each other.
    lead = np.nan_to_num(test.lead_time_days, nan=priors.USUAL_WINDOW_DAYS)
    days = 2 * np.maximum(lead, priors.SHORTEST_WINDOW_DAYS)[test.part]
    window = ((test.day - holdout.train.end) // days).astype(np.int64)
    keys = test.pair * (window.max(initial=0) + 1) + window
    _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    sums = [np.bincount(cell, values) for values in (None, error, error**2)]
    seen = holdout.train.by_part()[test.part[first]]
    return np.array([*sums, seen, np.full(len(first), holdout.weight)])[:, sums[0] > 1]
