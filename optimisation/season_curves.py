"""Demand that varies over the calendar, and the steady demand that stands in for it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Curves:
    """Factors on the rates, in equal steps of time. Days are counted as in `OrderLines`."""

    factors: np.ndarray
    """(K, steps) The first and the last step go on for ever."""
    index: np.ndarray
    """(P, C) Each pair's curve."""
    first_day: float
    step_days: float
    covered: np.ndarray | None = None
    """(K, steps) What to set levels for, if that is more than what is expected."""

    def take(self, parts: np.ndarray) -> Self:
        used, index = np.unique(self.index[parts], return_inverse=True)
        covered = None if self.covered is None else self.covered[used]
        return replace(
            self, factors=self.factors[used], index=index.astype(np.int32), covered=covered
        )

    def means(self, days: np.ndarray) -> np.ndarray:
        """(K, T) Each curve's mean over the periods that lie between the `days`."""
        at = (np.asarray(days, float) - self.first_day) / self.step_days
        step = np.clip(np.floor(at), 0, self.factors.shape[1] - 1).astype(int)
        through = np.cumsum(self.factors, axis=1)[:, step]
        return np.diff(through + (at - step - 1) * self.factors[:, step]).clip(0) / np.diff(at)


@dataclass(frozen=True, eq=False)
class Season:
    """What a plan made `today` must cover (docs/methods/seasons.md). All are calendar days."""

    curves: Curves
    today: float
    review_days: float
    calendar_days: float
    """In one of the days that the network counts."""
    rate: np.ndarray
    """(P, C) The factor on each rate."""
    cover: np.ndarray
    """(P,) The factor on central's demand in a lead time."""
    keeping: np.ndarray
    """(P,) The factor on the demand within a shelf life."""

    def take(self, parts: np.ndarray) -> Self:
        by_part = {name: getattr(self, name)[parts] for name in ("rate", "cover", "keeping")}
        return replace(self, curves=self.curves.take(parts), **by_part)
