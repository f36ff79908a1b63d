"""Demand that is expected before it is seen: from failure rates, or from a look-alike part.

The expected rates are a gamma prior, which the part's own lines update. As a prior can be wrong by
any factor, the forecast then passes to the ordinary method (docs/life-cycle.md, "Method").
"""

from dataclasses import dataclass, replace

import numpy as np

from forecasting.history.clocks import ALWAYS
from forecasting.history.installed_base import InstalledBase
from forecasting.history.life import Life
from forecasting.history.lines import History
from forecasting.methods.estimate import Estimate
from forecasting.sizes import Sizes

# Chosen by judgement.
PRIOR_LINES = 4.0  # The prior's gamma shape: its error is half its mean.
HANDOVER_LINES = 5.0  # With this many lines of its own, half of a forecast is the method's.
_SPLIT_LINES = 10.0  # The weight, in lines, of the prior's split over the channels.


@dataclass(frozen=True)
class Priors:
    """Replaces parts' rows of `estimate`, and keeps how much of each the prior still makes."""

    estimate: Estimate
    history: History
    life: Life
    base: InstalledBase | None
    uncertain: bool
    """Whether the method plans for the error of its rates."""
    weight: np.ndarray

    def from_failure_rates(self) -> "Priors":
        """Each failure is a line for one unit, until the part's own lines show their size."""
        if self.base is None or not len(parts := np.flatnonzero(self.base.failures.any(axis=1))):
            return self
        estimate, failures = self.estimate, self.base.failures[parts]
        units, single = np.unique(self.life.subunits[parts], return_inverse=True)
        ones = Sizes(np.arange(len(units) + 1), units.astype(np.int64), np.ones(len(units)))
        sizes = Sizes.joined([estimate.sizes, ones])
        seen = self.history.take(parts).by_pair() > 0
        if self.uncertain:  # `auto` knows a part's sizes at one channel from the others.
            seen = seen.sum(axis=1, keepdims=True) > 0
        index = np.where(seen, estimate.size_index[parts], len(estimate.sizes) + single[:, None])
        lines = failures * self.life.subunits[parts, None] / sizes.means[index]
        with_sizes = replace(self, estimate=replace(estimate, sizes=sizes))
        return with_sizes._updated(parts, lines, index, failures > 0)

    def from_like_parts(self, given: np.ndarray) -> "Priors":
        """Lenders go first. Where both parts have an installed base, it is the rate per unit."""
        like, result = self.life.like, self
        waiting = (like >= 0) & (self.weight == 0)
        while len(parts := np.flatnonzero(waiting & ~waiting[like])):
            waiting[parts] = False
            lines = result.estimate.lines_per_year[like[parts]]
            index = result.estimate.size_index[like[parts]]
            busiest = np.take_along_axis(index, lines.argmax(axis=1)[:, None], axis=1)
            index = np.where(lines > 0, index, busiest)
            if self.base is not None:
                own, lent = self.base.units[parts], self.base.units[like[parts]]
                per_unit = (lines * (lent > 0)).sum(axis=1) / np.maximum(lent.sum(axis=1), 1e-12)
                both = own.any(axis=1) & (per_unit > 0)
                lines[both] = (own * per_unit[:, None])[both]
            some = (lines * ~given[parts]).any(axis=1)
            result = result._updated(parts[some], lines[some], index[some], ~given[parts[some]])
        return result

    def _updated(
        self, parts: np.ndarray, prior: np.ndarray, size_index: np.ndarray, where: np.ndarray
    ) -> "Priors":
        history, estimate, prior = self.history.take(parts), self.estimate, prior * where
        # Where no date says when the part came into use, its first line does, and is not counted.
        dated = history.introduced > ALWAYS
        if self.base is not None:
            dated |= self.base.dated[parts]
        moved = history.by_part() > 0
        first = np.where(moved, np.append(history.day, 0)[history.starts[:-1]], history.end)
        history = replace(history, introduced=np.where(dated, history.introduced, first))
        seen = history.by_pair() * where
        lines = seen.sum(axis=1, keepdims=True)
        counted = np.maximum(lines - ~dated[:, None], 0)
        expected = (prior * history.exposed_years(history.open_years)).sum(axis=1, keepdims=True)
        posterior = prior * (PRIOR_LINES + counted) / (PRIOR_LINES + expected)

        weight = 1 / (1 + (lines / HANDOVER_LINES) ** 2)
        # A channel where the prior expects nothing has only the method to go by.
        kept = np.where((prior == 0) & (seen > 0), 1.0, 1 - weight)
        # Methods that do not pool say nothing of a channel that has yet to open.
        weights = np.where((history.open_years == 0) & (not self.uncertain), 1.0, weight)
        own, lent = kept * estimate.lines_per_year[parts], weights * posterior
        rate, shape = estimate.lines_per_year.copy(), estimate.rate_shape.copy()
        rate[parts] = np.where(where, own + lent, rate[parts])
        if self.uncertain:
            error = own / np.sqrt(shape[parts]) + lent / np.sqrt(_shapes(prior, counted))
            blended = np.divide(
                (own + lent) ** 2, error**2, out=np.full(own.shape, np.inf), where=error**2 > 0
            )
            shape[parts] = np.where(where, blended, shape[parts])
        index = estimate.size_index.copy()
        borrows = where & (prior > 0) & ((weight > 0.5) | (estimate.lines_per_year[parts] == 0))
        index[parts] = np.where(borrows, size_index, index[parts])
        shares = self.weight.copy()
        shares[parts] = weight[:, 0]
        changed = replace(estimate, lines_per_year=rate, rate_shape=shape, size_index=index)
        return replace(self, estimate=changed, weight=shares)


def _shapes(prior: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Each channel's part of the posterior's shape, as in `auto` (docs/methods/forecast.md, 17)."""
    share = np.maximum(prior / prior.sum(axis=1, keepdims=True), 1e-9)
    cv2 = (1 + 1 / (PRIOR_LINES + lines)) * (1 + (1 - share) / share / (_SPLIT_LINES + 1)) - 1
    return np.maximum(share * (PRIOR_LINES + lines), 1 / cv2)


def pooled_by_unit(estimate: Estimate, history: History) -> Estimate:
    """For methods that do not pool: a base in its first year takes the part's rate per unit."""
    if history.units is None:
        return estimate
    rate, years = estimate.lines_per_year, history.exposed_years(history.open_years)
    own = np.where(history.units > 0, np.minimum(years, 1), 1.0)
    known = (own * history.units).sum(axis=1, keepdims=True)
    per_unit = (own * rate).sum(axis=1, keepdims=True) / np.maximum(known, 1e-12)
    busiest = np.take_along_axis(estimate.size_index, rate.argmax(axis=1)[:, None], axis=1)
    return replace(
        estimate,
        lines_per_year=own * rate + (1 - own) * history.units * per_unit,
        size_index=np.where(rate > 0, estimate.size_index, busiest),
    )
