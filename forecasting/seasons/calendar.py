"""Take seasons and dated factors out of a history, and put them back into its forecast."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from forecasting.history.clocks import Clock, Profiles, pairs_of
from forecasting.history.lines import History
from forecasting.history.records import Records
from forecasting.seasons import parameters as tuning
from forecasting.seasons.dated import DatedFactors, read_dated_factors
from forecasting.seasons.parameters import WEEKS
from forecasting.seasons.profiles import Learnt, learn_profiles
from forecasting.seasons.weekly import WEEK_DAYS, week_of
from forecasting.settings import ForecastSettings


@dataclass(frozen=True)
class Calendar:
    """All that is known of how demand varies with the date."""

    learnt: Learnt
    dated: DatedFactors
    searched: bool

    def adjusted(self, history: History) -> History:
        """The history from which a method learns the rate and the sizes of an ordinary week."""
        if len(steps := self.dated.before(history.end)):
            history = history.with_steps(steps)
        if sizes := self.learnt.sizes:
            factor = sizes.factors[sizes.index[history.part], week_of(history.day) % WEEKS]
            quantity = np.maximum(np.round(history.quantity / factor), 1).astype(np.int64)
            history = replace(history, quantity=quantity)
        return replace(history, profiles=self.learnt.lines, pair_profiles=self.learnt.at_pairs)


@dataclass(frozen=True)
class Seasons:
    """Factors on the forecast, week by week. Each curve's mean over the coming year is 1."""

    calendar: Calendar
    factors: np.ndarray
    """By curve and week."""
    covered: np.ndarray
    """The same with a margin on the peaks, which is what levels are set for."""
    index: np.ndarray
    """By part and channel: the curve."""
    first_day: float
    """Where the first week starts. Each lasts `WEEK_DAYS`."""
    reasons: pl.Series | None = None
    """By part, in words."""
    horizon_days: int = 365
    """How far ahead the forecast allows for drift."""

    def evened(self, history: History, parts: np.ndarray, day: int, review_days: float) -> History:
        """The adjusted `history` of some `parts`, with its lines as if there were no seasons.

        Time is stretched in a peak and shrunk in a lull, counted from `day`. The lines of a day
        are spread over the time that it becomes. A plan holds its level for a peak through all
        its `review_days`, so the weeks beside one count as partly covered for it.
        """
        lines, channels = self.calendar.learnt.with_margins().at_pairs, history.shape[1]
        steps = self.calendar.dated.before(history.end).take(parts, channels)
        if lines := lines and lines.take(pairs_of(parts, channels)):
            reach = min(round(review_days / WEEK_DAYS / 2), tuning.MOST_WEEKS_BESIDE)
            near = [np.roll(lines.factors, by, axis=1) for by in range(-reach, reach + 1)]
            power = tuning.USUAL_POWER
            covered = np.mean(np.power(near, power), axis=0) ** (1 / power)
            lines = replace(lines, factors=np.maximum(lines.factors, covered))
        clock = Clock(steps, lines)
        moment = history.day + np.random.default_rng(0).random(len(history.day))
        since = clock.years(history.pair, day, moment) - clock.years(history.pair, moment, day)
        days = np.floor(day + since * WEEKS * WEEK_DAYS).astype(history.day.dtype)
        return replace(history, day=days).where(np.lexsort((days, history.part)))


def read_calendar(
    records: Records, demand_factors: pl.DataFrame | None, settings: ForecastSettings
) -> Calendar:
    """Seasons are learnt from what the planner's factors leave unexplained."""
    known = Calendar(Learnt(), read_dated_factors(demand_factors, records), searched=False)
    if settings.method != "auto" or not settings.seasons:
        return known
    return Calendar(
        learn_profiles(known.adjusted(records.history), records.group), known.dated, True
    )


def seasons_ahead(
    calendar: Calendar, given: np.ndarray, channels: int, today: int
) -> tuple[Seasons | None, np.ndarray | float]:
    """The curves of the planned pairs, and each pair's mean factor over the coming year.

    A rate that the planner has `given` takes dated factors, and no learnt season.
    """
    parts, planned = given.shape
    weeks = week_of(today) + np.arange(-tuning.WEEKS_BACK, tuning.WEEKS_AHEAD + 1)
    edges = weeks * WEEK_DAYS
    dated, dated_index = calendar.dated.curves(parts * channels, edges)
    yearly, yearly_index = unit_profiles(calendar.learnt, (parts, channels))
    if len(dated) == len(yearly) == 1:
        return None, 1.0
    keys = (
        yearly_index[:, :planned] * ~given * len(dated)
        + dated_index.reshape(parts, -1)[:, :planned]
    )
    kinds, index = _distinct(keys)
    factors, covered = (
        each[kinds // len(dated)][:, weeks[:-1] % WEEKS] * dated[kinds % len(dated)]
        for each in (yearly, unit_profiles(calendar.learnt.with_margins(), (parts, channels))[0])
    )
    coming = np.diff(edges.clip(today, today + WEEKS * WEEK_DAYS))
    mean = (factors @ (coming / coming.sum()))[:, None].round(12)
    factors, covered = (
        np.divide(each, mean, out=np.ones(each.shape, np.float32), where=mean > 0)
        for each in (factors, covered)
    )
    seasons = Seasons(calendar, factors, covered, index.astype(np.int32), float(edges[0]))
    return seasons, mean[index, 0]


def unit_profiles(learnt: Learnt, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The profiles of the units asked for, after a first one that is flat; and each pair's."""
    flat = np.ones((1, WEEKS))
    if learnt.at_pairs is None and learnt.sizes is None:
        return flat, np.zeros(shape, np.int64)
    lines = learnt.at_pairs or Profiles(flat, np.zeros(np.prod(shape), np.int64))
    sizes = learnt.sizes or Profiles(flat, np.zeros(shape[0], np.int64))
    keys = lines.index.reshape(shape) * len(sizes.factors) + sizes.index[:, None]
    kinds, index = _distinct(keys)
    rows = np.divmod(kinds, len(sizes.factors))
    return np.vstack([flat, lines.factors[rows[0]] * sizes.factors[rows[1]]]), index + 1


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` with its inverse. Counting is much quicker than sorting, where it fits."""
    if keys.max() > 4 * keys.size:
        return np.unique(keys, return_inverse=True)
    present = np.bincount(keys.ravel()) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]
