"""Demand by part and week, beside what would be expected of it without seasons."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from forecasting.auto.discounting import channel_volumes
from forecasting.history.lines import History
from forecasting.seasons import parameters as tuning
from forecasting.seasons.parameters import WEEKS
from forecasting.tables import DAYS_PER_YEAR

WEEK_DAYS = DAYS_PER_YEAR / WEEKS


def week_of(day: np.ndarray | int) -> np.ndarray:
    """Weeks count from 1970. A day belongs to the one that holds its noon."""
    return np.floor((np.asarray(day) + 0.5) / WEEK_DAYS).astype(np.int64)


def whole_weeks(history: History) -> range:
    """The weeks to learn from."""
    end = int(week_of(history.end))
    first = int(week_of(int(history.opened.min()) - 1)) + 1
    return range(max(first, end - tuning.MOST_YEARS * WEEKS), end)


@dataclass(frozen=True)
class Weekly:
    """By row and week. The weeks are whole years, of which the first may start with zeros."""

    seen: np.ndarray
    expected: np.ndarray
    """From the level of the year around each week (eq. 2)."""
    level: np.ndarray
    """That level, at the row's mean exposure; 0 before it came into use."""

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.seen[rows], self.expected[rows], self.level[rows])

    def pooled(self, pool: np.ndarray, pools: int, weight: np.ndarray) -> Self:
        """The weighted sum of each pool's rows."""
        from scipy.sparse import csr_array

        shape = pools, len(pool)
        members = csr_array((weight.astype(np.float32), (pool, np.arange(len(pool)))), shape)
        return type(self)(members @ self.seen, members @ self.expected, members @ self.level)

    def times(self, profiles: np.ndarray) -> Self:
        """With each row's profile in what is expected."""
        expected = by_year(self.expected) * profiles.astype(np.float32)[:, None]
        return replace(self, expected=expected.reshape(self.seen.shape))

    def trended(self) -> Self:
        """Carry each row's growth into the first and last half year, where its level is flat."""
        weeks = np.flatnonzero(self.level.any(axis=0))
        if len(weeks) <= WEEKS:
            return self
        first, last = weeks[0] + WEEKS // 2, weeks[-1] - WEEKS // 2
        lag, at = min(last - first, WEEKS), np.arange(self.seen.shape[1])
        if lag <= 0:
            return self
        level = self.level + tuning.GROWTH_RIDGE_LINES / WEEKS
        exponent = np.zeros(self.seen.shape, np.float32)
        for start, beyond in (
            (first, (at - first).clip(None, 0)),
            (last - lag, (at - last).clip(0)),
        ):
            growth = np.log(level[:, start + lag] / level[:, start]) * (self.level[:, start] > 0)
            most = tuning.MOST_YEARLY_GROWTH
            exponent += np.outer(growth.clip(-most, most) / WEEKS, beyond.astype(np.float32))
        return replace(self, expected=self.expected * np.exp(exponent))


def by_year(values: np.ndarray) -> np.ndarray:
    """By row, year and week of the year. The last of those is the history's last week."""
    return values.reshape(len(values), -1, WEEKS)


def weekly_lines(history: History, weeks: range) -> Weekly:
    """Each part's lines, against its exposure."""
    edges, parts = _edges(weeks), np.arange(history.shape[0])
    clock = history.clock(channel_volumes(history))
    exposure = np.diff(clock.years(parts[:, None], edges[0], edges))
    return _in_use(_by_week(history.part, len(parts), history.day, weeks), exposure)


def weekly_at_pairs(history: History, pairs: np.ndarray, weeks: range) -> Weekly:
    """The same for some pairs."""
    edges, row = _edges(weeks), np.full(np.prod(history.shape), len(pairs))
    row[pairs] = np.arange(len(pairs))
    part, channel = np.divmod(pairs, history.shape[1])
    exposure = np.diff(history.pair_clock.years(pairs[:, None], edges[0], edges))
    exposure *= edges[:-1] >= np.maximum(history.opened[channel], history.introduced[part])[:, None]
    return _in_use(_by_week(row[history.pair], len(pairs) + 1, history.day, weeks)[:-1], exposure)


def weekly_sizes(history: History, weeks: range) -> Weekly:
    """The sizes of the lines, each as a share of its pair's mean, against their number."""
    mean = history.by_pair(history.quantity) / np.maximum(history.by_pair(), 1)
    relative = np.minimum(history.quantity / mean.flat[history.pair], tuning.LARGEST_RELATIVE_SIZE)
    lines = history.part, history.shape[0], history.day, weeks
    return _against_level(_by_week(*lines, relative), _by_week(*lines))


def busiest_days(history: History, pairs: np.ndarray, weeks: range) -> np.ndarray:
    """In the shape of `Weekly`: the most lines in any seven days whose middle is in the week."""
    edges, row = _edges(weeks).astype(np.int64), np.full(np.prod(history.shape), -1)
    row[pairs] = np.arange(len(pairs))
    row, day, days = row[history.pair], history.day - edges[0], edges[-1] - edges[0]
    kept = (row >= 0) & (day >= 0) & (day < days)
    daily = np.bincount(row[kept] * days + day[kept], minlength=len(pairs) * days)
    sums = np.cumsum(np.pad(daily.reshape(-1, days), ((0, 0), (4, 3))), axis=1)
    most = np.maximum.reduceat(sums[:, 7:] - sums[:, :-7], edges[:-1] - edges[0], axis=1)
    return np.pad(most, ((0, 0), (-len(weeks) % WEEKS, 0)))


def _edges(weeks: range) -> np.ndarray:
    """Each week's first day, and the day after the last."""
    return np.ceil(np.arange(weeks.start, weeks.stop + 1) * WEEK_DAYS - 0.5)


def _by_week(
    row: np.ndarray, rows: int, day: np.ndarray, weeks: range, weights: np.ndarray | None = None
) -> np.ndarray:
    columns, first = len(weeks) + 2, day.min()  # With a column at each end for the lines outside.
    column = (week_of(np.arange(first, day.max() + 1)) - weeks.start + 1).clip(0, columns - 1)
    sums = np.bincount(row * columns + column[day - first], weights, rows * columns)
    return sums.reshape(-1, columns)[:, 1:-1].astype(np.float32)


def _in_use(seen: np.ndarray, exposure: np.ndarray) -> Weekly:
    """A row counts from its first line if it was silent for too long before that to be luck.

    A seasonal part is silent for months too. It then loses only its first lull.
    """
    weeks, moved = seen.shape[1], seen > 0
    first = moved.argmax(axis=1)
    new = (1 - first / weeks) ** moved.sum(axis=1) < tuning.NEW_CHANCE
    exposure = exposure.astype(np.float32) * (np.arange(weeks) >= ((first + 1) * new)[:, None])
    return _against_level(seen, exposure)


def _against_level(seen: np.ndarray, exposure: np.ndarray) -> Weekly:
    """A centred moving average of a year, which no yearly profile can move (eq. 2)."""
    weeks, open_ = seen.shape[1], exposure > 0
    first = open_.argmax(axis=1)[:, None]
    open_ &= weeks - first >= WEEKS
    seen, exposure = seen * open_, exposure * open_
    start = np.minimum(np.maximum(np.arange(weeks) - WEEKS // 2, first), weeks - WEEKS)

    def in_year(values: np.ndarray) -> np.ndarray:
        sums = np.pad(np.cumsum(values, axis=1, dtype=float), ((0, 0), (1, 0)))
        return np.take_along_axis((sums[:, WEEKS:] - sums[:, :-WEEKS]).astype(np.float32), start, 1)

    rate = in_year(seen) / np.maximum(in_year(exposure), 1e-9)
    level = rate * exposure.mean(axis=1, keepdims=True) * (np.arange(weeks) >= first)
    whole_years = (0, 0), (-weeks % WEEKS, 0)
    return Weekly(*(np.pad(each, whole_years) for each in (seen, exposure * rate, level)))
