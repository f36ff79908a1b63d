"""Group the pairs into series that share a line-size distribution, and sum up each one's lines.

A part normally has one series for all its channels. Channels whose lines are larger or smaller
across the range get another, and so does a single pair that plainly differs.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.auto import priors
from forecasting.history.lines import History
from forecasting.sizes import tally


@dataclass(frozen=True)
class SizeStatistics:
    """The discounted sizes of each series (eq. 19)."""

    series_of: np.ndarray  # By part and channel.
    # By series.
    part: np.ndarray
    offset: np.ndarray
    lines: np.ndarray  # The effective number.
    mean: np.ndarray
    squares: np.ndarray  # The sum of squares of the log sizes around their `mean`.
    repeats: np.ndarray  # Lines for each distinct size.
    # By distinct size within a series, sorted.
    series: np.ndarray
    quantity: np.ndarray
    share: np.ndarray


def channel_offsets(history: History) -> np.ndarray:
    """How much larger, in logs, each channel's lines are than the busiest one's (eq. 18)."""
    count, total = history.by_pair(), history.by_pair(np.log(history.quantity))
    mean, busiest = total / np.maximum(count, 1), np.argmax(count.sum(axis=0))
    weight = count * count[:, [busiest]] / np.maximum(count + count[:, [busiest]], 1)
    weight = np.minimum(weight, priors.OFFSET_MOST_WEIGHT)
    gaps = (weight * (mean - mean[:, [busiest]])).sum(axis=0)
    offset = gaps / (weight.sum(axis=0) + priors.OFFSET_RIDGE)
    return np.round(offset / priors.OFFSET_STEP) * priors.OFFSET_STEP


def size_statistics(history: History, offsets: np.ndarray, half_life: float) -> SizeStatistics:
    """Weigh and sum each series' lines, with a `half_life` in years."""
    parts = history.shape[0]
    steps, group = np.unique(offsets, return_inverse=True)
    apart = _pairs_apart(history, offsets)
    own_part, own_channel = np.nonzero(apart)
    series_of = np.arange(parts)[:, None] * len(steps) + group
    series_of[apart] = parts * len(steps) + np.arange(len(own_part))
    part = np.append(np.repeat(np.arange(parts), len(steps)), own_part)
    offset, count = np.append(np.tile(steps, parts), offsets[own_channel]), len(part)

    home = series_of.ravel()[history.pair]
    discount = 0.5 ** np.minimum(history.age_years / half_life, 100)
    rows = [(home, history.quantity, _effective(home, discount, count, np.inf))]
    for g, step in enumerate(steps):
        series = history.part.astype(np.int64) * len(steps) + g
        lent = series != home
        scaled = np.rint(history.quantity[lent] * np.exp(step - offsets[history.channel[lent]]))
        weight = _effective(series[lent], discount[lent], count, priors.BORROWED_LINES)
        rows.append((series[lent], np.maximum(scaled, 1).astype(np.int64), weight))
    series, quantity, weight = tally(*map(np.concatenate, zip(*rows, strict=True)))

    lines = np.bincount(series, weight, count).astype(float)
    share, log_size = weight / lines[series], np.log(quantity)
    mean = np.bincount(series, share * log_size, count).astype(float)
    squares = np.bincount(series, weight * (log_size - mean[series]) ** 2, count).astype(float)
    seen, distinct = (np.maximum(np.bincount(x, minlength=count), 1) for x in (home, series))
    repeats = np.maximum(seen / distinct, 1)
    return SizeStatistics(
        series_of, part, offset, lines, mean, squares, repeats, series, quantity, share
    )


def _effective(series: np.ndarray, discount: np.ndarray, count: int, most: float) -> np.ndarray:
    """Scale the weights to add up to each series' effective sample size, kept under `most`."""
    total, squared = (np.bincount(series, w, count)[series] for w in (discount, discount**2))
    return discount / total / (squared / total**2 + 1 / most)


def _pairs_apart(history: History, offsets: np.ndarray) -> np.ndarray:
    """Pairs whose mean log size is far from the rest of their part's, and passes a t test."""
    log_size = np.log(history.quantity) - offsets[history.channel]
    count, total = history.by_pair(), history.by_pair(log_size)
    others = count.sum(axis=1, keepdims=True) - count
    mean = total / np.maximum(count, 1)
    gap = mean - (total.sum(axis=1, keepdims=True) - total) / np.maximum(others, 1)
    squares = history.by_part((log_size - mean.ravel()[history.pair]) ** 2)
    variance = (squares + priors.APART_SQUARES) / (np.maximum(count - 1, 0).sum(axis=1) + 1)
    error = variance[:, None] * (1 / np.maximum(count, 1) + 1 / np.maximum(others, 1))
    differs = (np.abs(gap) > priors.OFFSET_STEP) & (gap**2 > priors.APART_T2 * error)
    return (count >= priors.APART_LINES) & (others > 0) & differs
