"""Work out when demand could have been seen: a rate counts only that time."""

import numpy as np

from forecasting.history.lines import History
from forecasting.tables import DAYS_PER_YEAR

# All chosen by judgement.
_SIGNIFICANCE = 1e-3  # A silence less likely than this is put down to "not in use yet".
# Strays are among the first 1% of many lines, and lie well before the rest.
_MANY_LINES, _STRAY_SHARE, _STRAY_GAP_SHARE, _STRAY_GAP_DAYS = 200, 0.01, 0.1, 31
# An export is busy enough to be seen to stop short, and the silence that shows it.
_BUSY_DATES, _BUSY_LINES_A_DATE, _BUSY_LAST_PARTS = 6, 5, 3
_STOPPED_GAPS, _STOPPED_DAYS = 1.5, 7


def first_day(days: np.ndarray, end: int) -> int:
    """Where a run of order lines starts, passing over a few strays from long before it."""
    if len(days) < _MANY_LINES:
        return int(days.min(initial=end))
    bulk = int(np.quantile(days, _STRAY_SHARE, method="lower"))
    return int(days[days >= bulk - max(_STRAY_GAP_SHARE * (end - bulk), _STRAY_GAP_DAYS)].min())


def last_day(part: np.ndarray, day: np.ndarray, as_of: int) -> int:
    """The day after the history's last: `as_of`, unless a busy export plainly stopped short."""
    latest = int(day.max(initial=0))
    recent = day > latest - 366
    dates = np.unique(day[recent])
    last_parts, gaps = np.count_nonzero(np.bincount(part[day == latest])), np.diff(dates)
    busy = _BUSY_DATES <= len(dates) <= recent.sum() / _BUSY_LINES_A_DATE
    stopped = as_of - latest > max(_STOPPED_GAPS * gaps.max(initial=0), _STOPPED_DAYS)
    if busy and stopped and last_parts >= _BUSY_LAST_PARTS:
        return latest + int(np.median(gaps))
    return as_of


def opening_days(
    channel: np.ndarray, day: np.ndarray, stated: np.ndarray, borrows: np.ndarray, end: int
) -> np.ndarray:
    """The first day of each channel's history.

    `stated` is the planner's opening day, or NaN. Without one, a channel has been open all along,
    unless it borrows from another or its first line came too late to be luck.
    """
    start = first_day(day, end)
    opened = np.empty(len(stated), np.int64)
    for c in range(len(stated)):
        own = day[channel == c]
        first = max(first_day(own, end), start)
        if not len(own):
            opened[c] = end
        elif not np.isnan(stated[c]):
            opened[c] = np.clip(stated[c], start, first)
        else:
            p_value = ((end - first) / (end - start)) ** (len(np.unique(own)) - 1)
            opened[c] = first if borrows[c] or p_value < _SIGNIFICANCE else start
    return opened


def first_line_years(history: History) -> np.ndarray:
    """The age of each part's first line, or 0."""
    return np.append(history.age_years, 0.0)[history.starts[:-1]] * (np.diff(history.starts) > 0)


def demand_days(history: History) -> np.ndarray:
    """On how many days each part was asked for."""
    return history.by_part(history.last_of_day)


def share_of_exposure(history: History, years: np.ndarray) -> np.ndarray:
    """The share of each part's whole exposure that lies within its last `years`."""
    clock, parts, end = history.clock(), np.arange(history.shape[0]), history.end
    whole = clock.years(parts, end - history.days, end)
    recent = clock.years(parts, end - years * DAYS_PER_YEAR, end)
    return np.divide(recent, whole, out=np.ones(len(parts)), where=whole > recent)


def pair_years(history: History) -> np.ndarray:
    """How long each part has been in use at each channel, by the calendar.

    Whatever its stated introduction, it counts as new since its first line when it has been asked
    for too often since then for the silence before to be luck.
    """
    whole = max(history.open_years.max(), 1e-9)
    since_first = first_line_years(history)
    gaps = np.maximum(demand_days(history) - 1, 0)
    new = share_of_exposure(history, since_first) ** gaps < _SIGNIFICANCE
    # The first line opens the count, so it brings the mean gap between lines with it.
    in_use = np.where(new, since_first * (1 + 0.5 / np.maximum(gaps, 1)), whole)
    in_use = np.clip((history.end - history.introduced) / DAYS_PER_YEAR, 0, in_use)
    return np.minimum(in_use[:, None], history.open_years)
