"""Demand history as flat arrays, which can be cut by part and by date."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from forecasting import ragged
from forecasting.tables import DAYS_PER_YEAR


@dataclass(frozen=True)
class History:
    """Net order lines, sorted by part and day. Days are counted from 1 January 1970."""

    # By line.
    part: np.ndarray
    channel: np.ndarray
    day: np.ndarray
    quantity: np.ndarray
    order: np.ndarray  # Shared by the lines of one order; -1 where unknown.
    # By part.
    price: np.ndarray
    lead_time_days: np.ndarray
    draw: np.ndarray
    """A number in [0, 1) that depends on the part's name alone, for samples that stay the same."""
    # By channel.
    opened: np.ndarray
    """The first day on which demand could have been seen."""
    end: int
    """The day after the last."""

    @property
    def shape(self) -> tuple[int, int]:
        """Parts and channels."""
        return len(self.price), len(self.opened)

    @property
    def open_years(self) -> np.ndarray:
        """How long each channel has been open."""
        return np.maximum(self.end - self.opened, 0) / DAYS_PER_YEAR

    @property
    def days(self) -> int:
        """The length of the history."""
        return max(self.end - int(self.opened.min()), 0)

    @cached_property
    def age_years(self) -> np.ndarray:
        """The age of each line, taken to have come at noon."""
        return (self.end - 0.5 - self.day) / DAYS_PER_YEAR

    @cached_property
    def starts(self) -> np.ndarray:
        """Part p has the lines `starts[p]:starts[p + 1]`."""
        return np.searchsorted(self.part, np.arange(self.shape[0] + 1))

    @cached_property
    def pair(self) -> np.ndarray:
        """Each line's position in a flattened array of parts by channels."""
        return self.part.astype(np.int64) * self.shape[1] + self.channel

    @cached_property
    def last_of_day(self) -> np.ndarray:
        """True for a part's last line of each day."""
        return (np.diff(self.day, append=0) != 0) | (np.diff(self.part, append=-1) != 0)

    def by_part(self, weights: np.ndarray | None = None) -> np.ndarray:
        """Sum a value of each line, or count the lines, for each part."""
        return np.bincount(self.part, weights, self.shape[0]).astype(float)

    def by_pair(self, weights: np.ndarray | None = None) -> np.ndarray:
        """Sum a value of each line, or count the lines, for each part and channel."""
        parts, channels = self.shape
        return np.bincount(self.pair, weights, parts * channels).astype(float).reshape(self.shape)

    def where(self, keep: np.ndarray | slice) -> Self:
        """Only some lines."""
        columns = "part", "channel", "day", "quantity", "order"
        return replace(self, **{name: getattr(self, name)[keep] for name in columns})

    def before(self, day: int) -> Self:
        """The history as it stood on the morning of `day`."""
        return replace(self.where(self.day < day), end=min(day, self.end))

    def between(self, first_day: int, end_day: int) -> Self:
        """The lines from `first_day` up to, and not on, `end_day`."""
        return replace(self.where((self.day >= first_day) & (self.day < end_day)), end=end_day)

    def take(self, parts: np.ndarray) -> Self:
        """Only some parts, given in rising order and numbered afresh."""
        lines, counts = ragged.gather(self.starts, parts)
        return replace(
            self.where(lines),
            part=np.repeat(np.arange(len(parts), dtype=np.int32), counts),
            price=self.price[parts],
            lead_time_days=self.lead_time_days[parts],
            draw=self.draw[parts],
        )

    def sample(self, most_parts: int, most_lines: float, among: np.ndarray) -> np.ndarray:
        """A random choice of parts within both limits, nearly the same from week to week."""
        drawn = among[np.argsort(self.draw[among], kind="stable")[:most_parts]]
        fitting = np.searchsorted(np.cumsum(np.diff(self.starts)[drawn]), most_lines)
        return np.sort(drawn[: fitting + 1])


def draws(names: np.ndarray) -> np.ndarray:
    """Hash names to [0, 1), the same on every machine and with every library version."""
    letters = names.astype(str)
    state = np.zeros(len(names), np.uint64)
    for letter in letters.view(np.uint32).reshape(len(names), letters.itemsize // 4).T:
        mixed = (state ^ letter) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        state = np.where(letter == 0, state, mixed ^ (mixed >> np.uint64(32)))
    return (state >> np.uint64(11)) / 2.0**53
