"""What the planner knows and the history does not: given rates, and look-alike locations."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np
import polars as pl

from forecasting.errors import ForecastError
from forecasting.history.channels import Channels
from forecasting.history.cleaning import whole_units
from forecasting.history.lines import History
from forecasting.methods.estimate import Estimate
from forecasting.sizes import Sizes
from forecasting.tables import codes, examples


@dataclass(frozen=True)
class GivenRates:
    """The rows of `demand_rates`, under the current part numbers."""

    part: np.ndarray
    channel: np.ndarray
    lines_per_year: np.ndarray
    quantity: np.ndarray
    warnings: tuple[str, ...] = ()

    def mask(self, shape: tuple[int, int], channels: Channels) -> np.ndarray:
        """The pairs whose forecast they replace. At central that takes in the named streams."""
        given = np.zeros(shape, bool)
        given[self.part, self.channel] = True
        given[:, len(channels.locations) : channels.planned] = given[:, :1]
        return given


def read_given_rates(
    demand_rates: pl.DataFrame, parts: pl.Series, successor: np.ndarray, channels: Channels
) -> GivenRates:
    """The rates for listed parts at open locations. A replaced part's rate moves on with it."""
    wrong = demand_rates.filter((pl.col("lines_per_year") < 0) | (pl.col("quantity") <= 0))
    if wrong.height:
        raise ForecastError(
            "demand_rates: lines_per_year cannot be negative, and quantity must be above zero. "
            f"See {examples(wrong['part'])}."
        )
    part, channel = codes(demand_rates["part"], parts), channels.of(demand_rates["location"])
    used = (part >= 0) & (channel >= 0)
    quantity = demand_rates["quantity"].fill_nan(1).fill_null(1).to_numpy()[used]
    units = whole_units(quantity)
    rounded = examples(parts.gather(part[used][units - quantity > 1e-6]))
    return GivenRates(
        successor[part[used]],
        channel[used],
        demand_rates["lines_per_year"].to_numpy()[used],
        units,
        (f"demand_rates: quantities were rounded up for {rounded}.",) if rounded else (),
    )


def with_given_rates(estimate: Estimate, rates: GivenRates, channels: Channels) -> Estimate:
    """Replace the forecast wherever a rate is given, and take that rate as known."""
    if not len(rates.part):
        return estimate
    parts, columns = estimate.lines_per_year.shape
    given = rates.mask((parts, columns), channels)
    pairs, series = np.unique(rates.part * columns + rates.channel, return_inverse=True)
    lines_per_year = np.where(given, 0.0, estimate.lines_per_year)
    lines_per_year.flat[pairs] = np.bincount(series, rates.lines_per_year)
    size_index = estimate.size_index.copy()
    size_index.flat[pairs] = len(estimate.sizes) + np.arange(len(pairs))
    sizes = Sizes.from_weights(series, rates.quantity, np.maximum(rates.lines_per_year, 1e-12))
    shape = np.where(given, np.inf, estimate.rate_shape)
    return Estimate(lines_per_year, shape, size_index, Sizes.joined([estimate.sizes, sizes]))


def borrowed_shares(history: History, channels: Channels, borrow_days: int) -> np.ndarray:
    """How much of each channel's demand is still borrowed: all at first, then evenly less."""
    own = np.clip((history.end - history.opened) / borrow_days, 0, 1)
    return np.where(channels.like >= 0, 1 - own, 0.0)


def with_borrowed_demand(
    estimate: Estimate, history: History, channels: Channels, shares: np.ndarray, given: np.ndarray
) -> Estimate:
    """Blend each new location's own forecast with that of the location that it is like."""
    if not shares.any():
        return estimate
    rate, shape = estimate.lines_per_year.copy(), estimate.rate_shape.copy()
    size_index = estimate.size_index.copy()
    seen = history.by_pair()
    for c in _lenders_first(channels, shares):
        lender, free = channels.like[c], ~given[:, c]
        own, borrowed = (1 - shares[c]) * rate[free, c], shares[c] * rate[free, lender]
        # The two errors are taken to move together, as both rest on the same part's demand.
        error = own / np.sqrt(shape[free, c]) + borrowed / np.sqrt(shape[free, lender])
        rate[free, c] = own + borrowed
        shape[free, c] = np.divide(
            (own + borrowed) ** 2, error**2, out=np.full(len(own), np.inf), where=error**2 > 0
        )
        lent_sizes = free & (seen[:, c] < np.maximum(shares[c] * seen[:, lender], 1))
        size_index[lent_sizes, c] = size_index[lent_sizes, lender]
    return Estimate(rate, shape, size_index, estimate.sizes)


def _lenders_first(channels: Channels, shares: np.ndarray) -> list[int]:
    lenders = {c: [int(channels.like[c])] for c in np.flatnonzero(shares).tolist()}
    try:
        return [c for c in TopologicalSorter(lenders).static_order() if c in lenders]
    except CycleError as error:
        loop = " -> ".join(channels.names[c] for c in reversed(error.args[1]))
        raise ForecastError(
            f"locations: like runs in a loop: {loop}. Name a location that has demand of its own."
        ) from None
