"""Decide which order lines speak for which line-size distribution, and sum them up.

A part normally has one distribution for all its channels. Channels whose lines are larger or
smaller across the range get another, and so does a single pair that plainly differs.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.history.lines import History
from forecasting.sizes import tally

_LEVEL_STEP = 0.5
"""Channels' log sizes are rounded to this step, so that most fall together."""

_LENT_LINES = 4.0
"""A part's lines at other levels are worth at most this many of a distribution's own."""


@dataclass(frozen=True)
class SizeEvidence:
    """The sizes seen for each series: a group of pairs that share a distribution."""

    series_of: np.ndarray
    """By part and channel."""
    # By series.
    part: np.ndarray
    level: np.ndarray
    lines: np.ndarray
    """The effective number."""
    mean: np.ndarray
    squares: np.ndarray
    """The sum of squares of the log sizes around their `mean`."""
    repeats: np.ndarray
    """Lines for each distinct size."""
    # By distinct size within a series, sorted.
    series: np.ndarray
    quantity: np.ndarray
    share: np.ndarray


def channel_levels(history: History) -> np.ndarray:
    """How much larger, in logs, each channel's lines are than the busiest one's for a part."""
    count, total = history.by_pair(), history.by_pair(np.log(history.quantity))
    mean, busiest = total / np.maximum(count, 1), np.argmax(count.sum(axis=0))
    weight = count * count[:, [busiest]] / np.maximum(count + count[:, [busiest]], 1)
    weight = np.minimum(weight, 3.0)
    level = (weight * (mean - mean[:, [busiest]])).sum(axis=0) / (weight.sum(axis=0) + 20)
    return np.round(level / _LEVEL_STEP) * _LEVEL_STEP


def gather_sizes(history: History, levels: np.ndarray, half_life_years: float) -> SizeEvidence:
    """Weigh and sum each series' lines, the recent ones more."""
    parts = history.shape[0]
    steps, group = np.unique(levels, return_inverse=True)
    apart = _pairs_apart(history, levels)
    own_part, own_channel = np.nonzero(apart)
    series_of = np.arange(parts)[:, None] * len(steps) + group
    series_of[apart] = parts * len(steps) + np.arange(len(own_part))
    count = parts * len(steps) + len(own_part)

    home = series_of.ravel()[history.pair]
    fading = 0.5 ** np.minimum(history.age_years / half_life_years, 100)
    rows = [(home, history.quantity, _as_lines(home, fading, count, np.inf))]
    for g, step in enumerate(steps):
        series = history.part.astype(np.int64) * len(steps) + g
        lent = series != home
        scaled = np.rint(history.quantity[lent] * np.exp(step - levels[history.channel[lent]]))
        weight = _as_lines(series[lent], fading[lent], count, _LENT_LINES)
        rows.append((series[lent], np.maximum(scaled, 1).astype(np.int64), weight))
    series, quantity, weight = tally(*map(np.concatenate, zip(*rows, strict=True)))

    lines = np.bincount(series, weight, count).astype(float)
    share, log_size = weight / lines[series], np.log(quantity)
    mean = np.bincount(series, share * log_size, count).astype(float)
    seen = np.maximum(np.bincount(home, minlength=count), 1)
    return SizeEvidence(
        series_of=series_of,
        part=np.append(np.repeat(np.arange(parts), len(steps)), own_part),
        level=np.append(np.tile(steps, parts), levels[own_channel]),
        lines=lines,
        mean=mean,
        squares=np.bincount(series, weight * (log_size - mean[series]) ** 2, count).astype(float),
        repeats=np.maximum(seen / np.maximum(np.bincount(series, minlength=count), 1), 1),
        series=series,
        quantity=quantity,
        share=share,
    )


def _as_lines(series: np.ndarray, fading: np.ndarray, count: int, most: float) -> np.ndarray:
    """Scale the weights to add up to each series' effective number of lines."""
    total, squared = (np.bincount(series, w, count)[series] for w in (fading, fading**2))
    return fading / total / (squared / total**2 + 1 / most)


def _pairs_apart(history: History, levels: np.ndarray) -> np.ndarray:
    """Pairs whose sizes differ from the rest of their part's, both clearly and by much."""
    log_size = np.log(history.quantity) - levels[history.channel]
    count, total = history.by_pair(), history.by_pair(log_size)
    others = count.sum(axis=1, keepdims=True) - count
    mean = total / np.maximum(count, 1)
    gap = mean - (total.sum(axis=1, keepdims=True) - total) / np.maximum(others, 1)
    squares = history.by_part((log_size - mean.ravel()[history.pair]) ** 2)
    variance = (squares + 0.5) / (np.maximum(count - 1, 0).sum(axis=1) + 1)
    error = variance[:, None] * (1 / np.maximum(count, 1) + 1 / np.maximum(others, 1))
    return (count >= 4) & (others > 0) & (np.abs(gap) > _LEVEL_STEP) & (gap**2 > 12 * error)
