"""Yearly profiles, pooled over the network, then by group, part, location and pair."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from forecasting.history.clocks import Profiles
from forecasting.history.lines import History
from forecasting.seasons import parameters as tuning
from forecasting.seasons.agreement import inherited, normalised, own_profiles
from forecasting.seasons.parameters import WEEKS
from forecasting.seasons.peaks import peak_margins
from forecasting.seasons.weekly import (
    Weekly,
    weekly_at_pairs,
    weekly_lines,
    weekly_sizes,
    whole_weeks,
)

NONE, NETWORK, GROUP, LOCATION, PART = range(5)


@dataclass(frozen=True)
class Learnt:
    """The seasons in the number of order lines, and in their sizes. Either may be None."""

    lines: Profiles | None = None
    """By part."""
    at_pairs: Profiles | None = None
    """The same by pair, with what is particular to a location."""
    margins: np.ndarray | None = None
    """Factors for the doubt about a peak, in the shape of `at_pairs.factors`."""
    sizes: Profiles | None = None
    """By part."""
    source: np.ndarray | None = None
    """By part: the last of `NETWORK`, `GROUP`, `LOCATION` and `PART` with a season of its own."""

    def with_margins(self) -> Self:
        """As the levels must cover them."""
        if (pairs := self.at_pairs) is None or self.margins is None:
            return self
        return replace(self, at_pairs=replace(pairs, factors=pairs.factors * self.margins))


def learn_profiles(history: History, group: pl.Series) -> Learnt:
    """What the years of `history` agree on. `group` is by part, and null for none."""
    weeks, lines = whole_weeks(history), np.diff(history.starts)
    if len(weeks) < tuning.FEWEST_WEEKS or not lines.any():
        return Learnt()
    days = np.bincount(history.day - history.day.min())
    dates = np.flatnonzero(days) + history.day.min()
    gap = np.median(np.diff(dates)) if len(dates) > 1 else np.inf
    if gap > tuning.COARSEST_GAP_DAYS:
        return Learnt()
    fine = gap < tuning.COARSE_GAP_DAYS and not _monthly(dates, days[days > 0])

    yearly = lines * WEEKS / max(history.days / 7, len(weeks))
    named = group.rank("dense").fill_null(0).to_numpy().astype(np.int64)
    pool = np.where(named > 0, named + 1, yearly >= tuning.BUSY_LINES)
    busiest = np.argsort(-lines, kind="stable")[: min(tuning.MOST_PARTS, np.count_nonzero(lines))]
    rows = np.sort(busiest)
    sample = history if len(rows) == len(lines) else history.take(rows)
    counts, source = _pooled(weekly_lines(sample, weeks), rows, pool, fine, weeks.stop)
    at_pairs, margins, local = _at_pairs(history, counts, fine, weeks)
    source[local] = np.maximum(source[local], LOCATION)

    varied = sample.by_part(sample.quantity > 1) > 0
    sized, sizes = np.flatnonzero(varied & (yearly[rows] >= tuning.SIZED_LINES)), None
    if len(sized):
        weekly = weekly_sizes(sample if len(sized) == len(rows) else sample.take(sized), weeks)
        sizes, by_size = _pooled(weekly, rows[sized], pool, fine, weeks.stop, others=False)
        source = np.maximum(source, by_size)
    source[(source == GROUP) & (named == 0)] = NETWORK
    return Learnt(counts, at_pairs, margins, sizes, source)


def _at_pairs(
    history: History, by_part: Profiles | None, fine: bool, weeks: range
) -> tuple[Profiles | None, np.ndarray | None, np.ndarray]:
    """Each pair's profile, its margins, and the parts whose season differs by location.

    What a location adds to its parts' profiles is pooled over its busy pairs.
    """
    (parts, channels), lines = history.shape, history.by_pair().ravel()
    flat = Profiles(np.ones((1, WEEKS)), np.zeros(parts, np.int64))
    table, index = (by_part or flat).factors, np.repeat((by_part or flat).index, channels)
    busy = np.flatnonzero(lines >= tuning.PAIR_LINES)
    pairs = np.sort(busy[np.argsort(-lines[busy], kind="stable")[: tuning.MOST_PAIRS]])
    sites, local = np.unique(pairs % channels), np.zeros(len(pairs), bool)
    if not len(pairs) or (by_part is None and len(sites) == 1):
        return by_part and Profiles(table, index), None, pairs[local]
    weekly = weekly_at_pairs(history, pairs, weeks)
    profiles = np.roll(table[index[pairs]], -weeks.stop, axis=1)
    if len(sites) > 1:
        relative, site = weekly.times(profiles), np.searchsorted(sites, pairs % channels)
        seasonal = profiles.std(axis=1) >= tuning.PLAIN_AMPLITUDE
        mostly = np.bincount(site, seasonal) > np.bincount(site) / 2
        by_site, shown = own_profiles(
            relative.pooled(site, len(sites), _weights(weekly)), fine, mostly
        )
        tested = np.flatnonzero(lines[pairs] >= tuning.OWN_LINES)
        factors, own = _refined(relative, normalised(by_site), site, tested, fine, seasonal)
        differs = factors.std(axis=1) >= tuning.LEAST_AMPLITUDE
        profiles[differs] = normalised(profiles[differs] * factors[differs])
        local = differs & (own | shown[site] | ~seasonal)
    varies = np.ptp(profiles, axis=1) > 0
    if by_part is None and not varies.any():
        return None, None, pairs[local]
    margins = peak_margins(history, pairs, weeks, weekly, profiles)
    margins = np.vstack([np.ones(table.shape), margins[varies]])
    index[pairs[varies]] = len(table) + np.arange(varies.sum())
    table = np.vstack([table, np.roll(profiles[varies], weeks.stop, axis=1)])
    return Profiles(table, index), np.roll(margins, weeks.stop, axis=1), pairs[local] // channels


def _weights(weekly: Weekly) -> np.ndarray:
    """In a pool. A very busy row would otherwise decide it alone."""
    years = np.maximum((weekly.level > 0).sum(axis=1), WEEKS) / WEEKS
    return 1 / (1 + weekly.seen.sum(axis=1) / years / tuning.HALF_WEIGHT_LINES)


def _monthly(dates: np.ndarray, lines: np.ndarray) -> bool:
    """Whether many lines are dated on one day of the month, be it the last."""
    days = pl.Series(dates + 1).cast(pl.Date).dt.day().to_numpy()
    days_before = pl.Series(dates).cast(pl.Date).dt.day().to_numpy()
    most = max(np.bincount(each, lines).max() for each in (days, days_before))
    return bool(most > tuning.COARSE_DAY_SHARE * lines.sum())


def _pooled(
    weekly: Weekly, rows: np.ndarray, pool: np.ndarray, fine: bool, end: int, others: bool = True
) -> tuple[Profiles | None, np.ndarray]:
    """Profiles and their source for all parts, of which `weekly` has the `rows`.

    The `others` follow their pool, or else have no season. `end` is the week after the last.
    """
    lines, pools = weekly.seen.sum(axis=1), int(pool.max()) + 1
    groups = weekly.pooled(pool[rows], pools, _weights(weekly))
    one = np.zeros(pools, np.int64)
    network = normalised(
        own_profiles(groups.pooled(one, 1, np.ones(pools)), fine, np.zeros(1, bool))[0]
    )
    filled = np.flatnonzero(groups.seen.any(axis=1))
    by_group, own_group = _refined(
        groups, network, one, filled if len(filled) > 1 else one[:0], fine
    )
    tested = np.flatnonzero(lines >= tuning.OWN_LINES) if len(rows) > 1 else one[:0]
    by_part, own_part = _refined(weekly, by_group, pool[rows], tested, fine)

    table = np.vstack([np.ones(WEEKS), by_group, by_part])
    index = (1 + pool) * others
    index[rows] = 1 + pools + np.arange(len(rows))
    index[table.std(axis=1)[index] < tuning.LEAST_AMPLITUDE] = 0
    source = np.where(own_group[pool], GROUP, NETWORK)
    source[rows[own_part]] = PART
    found = Profiles(np.roll(table, end, axis=1), index).take(np.arange(len(pool)))
    return found if index.any() else None, source * (index > 0)


def _refined(
    weekly: Weekly,
    pools: np.ndarray,
    pool: np.ndarray,
    tested: np.ndarray,
    fine: bool,
    seasonal: np.ndarray | bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's profile, given those of the `pools`, and whether it added a season of its own."""
    profiles, own = inherited(weekly, pools, pool), np.zeros(len(pool), bool)
    if len(tested):
        seasonal = (seasonal | (profiles.std(axis=1) >= tuning.PLAIN_AMPLITUDE))[tested]
        factors, shown = own_profiles(weekly.take(tested).times(profiles[tested]), fine, seasonal)
        profiles[tested] = normalised(profiles[tested] * factors)
        own[tested] = shown & (factors.std(axis=1) >= tuning.LEAST_AMPLITUDE)
    return profiles, own
