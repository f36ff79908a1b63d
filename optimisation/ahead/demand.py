"""The demand from today up to a day, by two moments (docs/actions.md)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betainc, nbdtrik

from optimisation.ahead.schedule import MONTH_DAYS, Schedule
from optimisation.network import Network
from optimisation.settings import DAYS_PER_YEAR

_LEAST_DISPERSION = 1.001
"""A negative binomial needs a variance above its mean. This near, it is Poisson."""
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Units:
    """Units asked for, taken as a negative binomial number of lines that have the mean `size`."""

    mean: np.ndarray
    variance: np.ndarray
    size: np.ndarray

    def __getitem__(self, index: np.ndarray) -> Self:
        return type(self)(self.mean[index], self.variance[index], self.size[index])

    def chance_short(self, stock: np.ndarray) -> np.ndarray:
        """That one more line cannot be served whole from what these units leave of `stock`."""
        lines = stock / self.size
        return np.maximum(self._at_least(lines), 1 - lines).clip(0, 1)

    def lines_short(self, stock: np.ndarray) -> np.ndarray:
        """The mean number of lines beyond `stock`: the first-order loss function."""
        lines = stock.clip(0) / self.size
        beyond = self.mean / self.size * self._at_least(lines, 1)
        return (beyond - lines * self._at_least(lines + 1)).clip(0)

    def beyond(self, stock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of the units beyond `stock`."""
        (count, shape, _), lines = self._fit(), stock.clip(0) / self.size
        first, some = count * self._at_least(lines, 1), self._at_least(lines + 1)
        factorial = count**2 * (1 + 1 / shape) * self._at_least(lines - 1, 2)
        mean = (first - lines * some).clip(0)
        square = factorial + (1 - 2 * lines) * first + lines**2 * some
        return mean * self.size, (square - mean**2).clip(0) * self.size**2

    def quantile(self, chance: float) -> np.ndarray:
        """The units that are enough with this chance."""
        _, shape, odds = self._fit()
        some = (1 - odds) ** shape < chance
        return np.where(some, np.ceil(nbdtrik(chance, shape, 1 - odds)), 0) * self.size

    def _fit(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        count = np.maximum(self.mean / self.size, _TINY)
        dispersion = np.maximum(self.variance / self.size**2 / count, _LEAST_DISPERSION)
        return count, count / (dispersion - 1), 1 - 1 / dispersion

    def _at_least(self, lines: np.ndarray, biased: int = 0) -> np.ndarray:
        """P(N >= lines), smooth between whole numbers. Each size-biasing adds 1 to the shape."""
        _, shape, odds = self._fit()
        return betainc(np.maximum(lines, _TINY), shape + biased, odds)


@dataclass(frozen=True, eq=False)
class Rates:
    """Compound Poisson demand a day, at a gamma rate. All fields have one shape."""

    lines: np.ndarray
    units: np.ndarray
    scatter: np.ndarray
    """The variance of a day's units at a known rate."""
    doubt: np.ndarray
    """The variance of the rate of units."""

    def __getitem__(self, index: object) -> Self:
        return type(self)(*(values[index] for values in vars(self).values()))

    @property
    def size(self) -> np.ndarray:
        """Mean units on a line."""
        return np.divide(self.units, self.lines, out=np.ones_like(self.units), where=self.lines > 0)

    def over(self, days: np.ndarray) -> Units:
        return Units(self.units * days, (self.scatter + self.doubt * days) * days, self.size)


@dataclass(frozen=True, eq=False)
class Demand:
    """A part's locations all take the season of its whole demand."""

    own: Rates
    """(P, L) Of each location's own customers."""
    total: Rates
    """(P,) Of the whole network."""
    schedule: Schedule
    season_sums: np.ndarray | None
    """(P, 25) The `busy_days` up to the start of each month."""

    @classmethod
    def of(cls, network: Network, schedule: Schedule) -> Self:
        sizes, sites = network.sizes, len(network.locations)
        squares = np.add.reduceat(sizes.values**2 * sizes.probabilities, sizes.offsets[:-1])
        lines = network.lines_per_year / DAYS_PER_YEAR
        units = lines * network.mean_size
        scatter = lines * squares[network.size_index] / network.subunits[:, None] ** 2
        figures = lines, units, scatter, units**2 / network.rate_shape
        total = Rates(*(each.sum(axis=1) for each in figures))
        for each in figures:
            each[:, 0] += each[:, sites:].sum(axis=1)
        sums = None
        if schedule.season is not None:
            sums = np.insert((schedule.season * np.diff(MONTH_DAYS)).cumsum(axis=1), 0, 0, axis=1)
        return cls(Rates(*(each[:, :sites] for each in figures)), total, schedule, sums)

    def busy_days(self, parts: np.ndarray, days: np.ndarray | float) -> np.ndarray:
        """The days at the network's rate that hold as much demand as the coming `days` do."""
        days = np.minimum(days, self.schedule.end_day[parts]).clip(0)
        if (sums := self.season_sums) is None:
            return days
        # The second year repeats for ever.
        repeats = (days // 365 - 1).clip(0)
        within = days - 365 * repeats
        month = np.searchsorted(MONTH_DAYS, within, side="right") - 1
        share = (within - MONTH_DAYS[month]) / np.diff(MONTH_DAYS)[month]
        so_far = sums[parts, month] * (1 - share) + sums[parts, month + 1] * share
        return so_far + repeats * (sums[parts, -1] - sums[parts, 12])

    def until(self, parts: np.ndarray, days: np.ndarray | float) -> Units:
        """The whole network's demand in the coming `days`."""
        return self.total[parts].over(self.busy_days(parts, days))
