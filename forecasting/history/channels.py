"""The columns of a forecast: the open locations, and the named streams at central."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from forecasting.errors import ForecastError
from forecasting.tables import codes, day_number


@dataclass(frozen=True)
class Channels:
    """Where demand arrives. Closed locations that lend their demand follow the planned channels."""

    locations: tuple[str, ...]
    streams: tuple[str, ...]
    lenders: tuple[str, ...]
    opened_on: np.ndarray
    """The planner's opening day, or NaN."""
    closed_days: np.ndarray
    """How long a lender has been closed. Its history is moved up by this much."""
    like: np.ndarray
    """The channel that each one borrows from, or -1."""

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every channel."""
        return self.locations + self.streams + self.lenders

    @property
    def planned(self) -> int:
        """How many channels the forecast is for."""
        return len(self.locations) + len(self.streams)

    @property
    def at_central(self) -> list[int]:
        """Central's own channel, and its streams."""
        return [0, *range(len(self.locations), self.planned)]

    def of(self, location: pl.Series, stream: pl.Series | None = None) -> np.ndarray:
        """The channel of each row, or -1 at a location that plays no part."""
        channel = codes(location, self.locations + self.lenders)
        channel = np.where(channel >= len(self.locations), channel + len(self.streams), channel)
        if stream is None or not self.streams:
            return channel
        named = codes(stream, self.streams)
        return np.where((channel == 0) & (named >= 0), len(self.locations) + named, channel)


def find_channels(locations: pl.DataFrame, streams: Sequence[str], as_of: date) -> Channels:
    """Central first, then the locals by name. One that has yet to open is planned for."""
    ordered = locations.sort(pl.col("role").fill_null("") != "central", "location")
    is_closed = (pl.col("closed_on") <= as_of).fill_null(False)
    open_now = ordered.filter(~is_closed)
    if open_now.is_empty():
        raise ForecastError(f"locations: none is open on {as_of}.")
    unknown = open_now.filter(~pl.col("like").is_in(locations["location"].implode()))
    for name, like in unknown.select("location", "like").iter_rows():
        raise ForecastError(f"locations: {name} is like {like}, which is not a location.")
    lenders = ordered.filter(is_closed, pl.col("location").is_in(open_now["like"].implode()))
    central = open_now.head(1).with_columns(like=pl.lit(None, pl.String))
    rows = pl.concat([open_now, *[central] * len(streams), lenders])
    closed_days = (day_number(as_of) - rows["closed_on"].cast(pl.Int32)).fill_null(0).clip(0)
    places = [*open_now["location"], *[None] * len(streams), *lenders["location"]]
    return Channels(
        locations=tuple(open_now["location"]),
        streams=tuple(streams),
        lenders=tuple(lenders["location"]),
        opened_on=(rows["opened_on"].cast(pl.Int32) + closed_days).cast(pl.Float64).to_numpy(),
        closed_days=closed_days.to_numpy(),
        like=np.array([places.index(n) if n and n in places else -1 for n in rows["like"]]),
    )
