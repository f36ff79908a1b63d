"""Demand history as flat arrays, which can be cut by part and by date."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from forecasting import ragged
from forecasting.history.clocks import Clock, Profiles, Steps, pairs_of
from forecasting.tables import DAYS_PER_YEAR

_PRIOR_LINES = 3.0  # What the expected split weighs in a part's clock. Chosen by judgement.
_UNLISTED_SHARE = 0.02  # Of its usual share, where a part has no installed base. By judgement.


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
    introduced: np.ndarray
    """The first day on which the part could have been asked for, or `ALWAYS`."""
    # By channel.
    opened: np.ndarray
    """The first day on which demand could have been seen."""
    end: int
    """The day after the last."""
    # Exposure: demand is expected to be the rate times these factors.
    steps: Steps = field(default_factory=Steps)
    """By pair and date: installed base, empty shelves, a planner's dated factors."""
    profiles: Profiles | None = None
    """By part and time of year."""
    pair_profiles: Profiles | None = None
    """The same by pair, which a pair's clock takes in their place."""
    units: np.ndarray | None = None
    """By part and channel: the installed base that a factor of 1 stands for; 0 without one."""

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

    def with_steps(self, steps: Steps) -> Self:
        """With further dated factors on some pairs' exposure."""
        return replace(self, steps=self.steps.times(steps))

    def with_profiles(self, profiles: Profiles | None) -> Self:
        """With a yearly profile in each part's exposure."""
        return replace(self, profiles=profiles)

    @cached_property
    def pair_clock(self) -> Clock:
        """Each pair's exposure, taking no account of when it came into use."""
        if self.pair_profiles:
            return Clock(self.steps, self.pair_profiles)
        return Clock(self.steps, self.profiles, self.shape[1])

    @cached_property
    def exposed_age_years(self) -> np.ndarray:
        """The age of each line on its pair's clock."""
        return self.pair_clock.years(self.pair, self.day + 0.5, self.end)

    def exposed_years(self, years: np.ndarray) -> np.ndarray:
        """By part and channel, the exposure within the last `years` of the calendar."""
        known = np.maximum(self.end - self.introduced, 0) / DAYS_PER_YEAR
        years = np.minimum(known[:, None], years)
        if not (self.profiles or self.pair_profiles or len(self.steps)):
            return years
        pairs = np.arange(years.size).reshape(self.shape)
        return self.pair_clock.years(pairs, self.end - years * DAYS_PER_YEAR, self.end)

    def expected_shares(self, volume: np.ndarray) -> np.ndarray:
        """Each part's split before its lines are seen: as its installed base, else as `volume`."""
        shares = np.tile(volume, (self.shape[0], 1))
        if self.units is not None:
            based = self.units.any(axis=1)
            units = self.units[based] / self.units[based].sum(axis=1, keepdims=True)
            units = np.where(units > 0, units, _UNLISTED_SHARE * volume)
            shares[based] = units / units.sum(axis=1, keepdims=True)
        return shares

    def clock(self, volume: np.ndarray | None = None) -> Clock:
        """Each part's exposure over the whole network, from its introduction on.

        Given each channel's share of the lines, it also runs slower while some are not open.
        """
        parts, channels = self.shape
        opened = self.opened
        if volume is None:
            volume, opened = np.full(channels, 1 / channels), np.full(channels, opened.min())
        weight, steps = self._channel_weights(volume), self.steps
        marks = np.unique(opened)
        at_marks = np.stack([weight[:, opened == mark].sum(axis=1) for mark in marks], axis=1)
        part = np.append(np.repeat(np.arange(parts), len(marks)), steps.owner // channels)
        stepped = np.maximum(steps.day, opened[steps.owner % channels])
        day = np.maximum(np.append(np.tile(marks, parts), stepped), self.introduced[part])
        first = np.diff(steps.owner, prepend=-1) > 0
        change = np.append(at_marks, weight.flat[steps.owner] * (steps.change - first))
        return Clock(Steps.summed(part, day, change), self.profiles)

    def _channel_weights(self, volume: np.ndarray) -> np.ndarray:
        """A part whose channels differ in exposure is timed mostly by those where it moves."""
        weight = self.expected_shares(volume)
        uneven = np.unique(self.steps.owner // self.shape[1])
        if len(uneven) and self.shape[1] > 1:
            prior, lines = weight[uneven], self.by_pair()[uneven]
            years = self.exposed_years(self.open_years)[uneven] + 1e-9
            relative = years / np.maximum((prior * years).sum(axis=1, keepdims=True), 1e-12)
            own = (_PRIOR_LINES * prior + lines) / (_PRIOR_LINES + lines.sum(1)[:, None] * relative)
            weight[uneven] = own / np.maximum(own.sum(axis=1, keepdims=True), 1e-12)
        return weight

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
            introduced=self.introduced[parts],
            steps=self.steps.take(parts, self.shape[1]),
            profiles=self.profiles and self.profiles.take(parts),
            pair_profiles=self.pair_profiles
            and self.pair_profiles.take(pairs_of(parts, self.shape[1])),
            units=None if self.units is None else self.units[parts],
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
