"""What a demand forecast holds."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from forecasting.history.records import Records
from forecasting.life_cycle import Endings
from forecasting.seasons.calendar import Seasons


@dataclass(frozen=True)
class Forecast:
    """The distribution of demand for every part (rows) and channel (columns).

    The channels are the open locations, central first, and then the named streams at central.
    Order lines arrive as a Poisson process whose rate is gamma distributed, unless the part
    has `booking_days`.
    """

    parts: tuple[str, ...]
    locations: tuple[str, ...]
    streams: tuple[str, ...]
    lines_per_year: np.ndarray
    """The mean of the rate."""
    rate_shape: np.ndarray
    """The gamma shape of the rate: one over its squared relative error; infinite when known."""
    size_index: np.ndarray
    """Which distribution in `sizes` the lines follow."""
    sizes: pl.DataFrame
    """index, quantity, probability; sorted."""
    given: np.ndarray
    """True where the planner gave the rate."""
    lines_per_order: tuple[np.ndarray, ...]
    """For each channel, the probability that an order has 0, 1, 2, ... lines."""
    pairs: pl.DataFrame
    """part, location, method, demand_class, lines_seen, units_seen, last_demand, poisson_p, note.

    One row for each part and location with history, or with a given or borrowed rate.
    """
    lines: pl.DataFrame
    """The order lines used, net of returns: date, part, location, quantity, and the numbers of
    their channel and order. `part` is an Enum of `parts`.
    """
    outliers: pl.DataFrame
    """date, part, location, quantity, damped_to."""
    records: Records = field(repr=False)
    """The cleaned inputs, from which a forecast for an earlier day can be made."""
    endings: Endings = field(repr=False)
    """The parts that are blocked, or whose end is known."""
    never_moved: np.ndarray = field(repr=False)
    """By part: it has had no line, and its forecast comes from other parts alone."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """How the history was read, and what `auto` learnt from it, in plain words."""
    booking_days: np.ndarray = field(default_factory=lambda: np.zeros(1))
    """By part, or one for all: a channel has at most one line in so many days; 0 for Poisson."""
    seasons: Seasons | None = field(default=None, repr=False)
    """How the rates vary about their mean for the coming year; None if they do not."""

    @property
    def mean_quantity(self) -> np.ndarray:
        """The mean size of an order line, by part and channel."""
        mass = (self.sizes["quantity"] * self.sizes["probability"]).to_numpy()
        return np.bincount(self.sizes["index"].to_numpy(), mass)[self.size_index]

    @property
    def units_per_year(self) -> np.ndarray:
        """Mean yearly demand in units, by part and channel."""
        return self.lines_per_year * self.mean_quantity
