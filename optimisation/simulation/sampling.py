"""Drawing an episode: rates, delay, initial stock and order lines (docs/simulation.md)."""

import threading
from functools import partial
from random import Random
from typing import Any

import numpy as np

from optimisation.jit.kernels import INTERPRETED, inner, inner_in_place, inner_lean
from optimisation.simulation.flat_network import FlatNetwork
from optimisation.simulation.records import LINE, Record


class _PlainStream(threading.local):
    """Numba's random stream without Numba: NumPy's own, one to a thread, with Python's gamma."""

    def __init__(self) -> None:
        state: Any = np.random.RandomState()
        self.seed, self.random, self.poisson = state.seed, state.random, state.poisson
        self.standard_exponential = state.standard_exponential
        self.standard_gamma = partial(Random.gammavariate, state, beta=1.0)


stream: Any = _PlainStream() if INTERPRETED else np.random


@inner_lean
def set_supplier(episode: Record, flat: FlatNetwork, part: int, quantile: float) -> None:
    """Set the episode's supplier, with the delay at this quantile; for repairs, the longest."""
    episode.delay_days = delay_at(flat, part, 1.0 if flat.repairable[part] else quantile)
    episode.lead_time_days = flat.lead_time_days[part]
    episode.repairable = flat.repairable[part]
    episode.delivery_days = flat.delivery_days[part]
    episode.week_days = flat.week_days


@inner_in_place
def delay_at(flat: FlatNetwork, part: int, quantile: float) -> float:
    """The supplier's delay at a quantile of its distribution."""
    k = flat.delay_offsets[flat.delay_index[part]]
    while flat.delay_cumulative[k] < quantile:
        k += 1
    return flat.delay_days[k]


@inner_lean
def draw_supplier_days(lines: np.ndarray, episode: Record, flat: FlatNetwork, part: int) -> None:
    """Draw each line's supplier lead time. A repair has its own exponential time and delay."""
    for i in range(len(lines)):
        days, delay = episode.lead_time_days, episode.delay_days
        if episode.repairable:
            days *= stream.standard_exponential()
            delay = delay_at(flat, part, stream.random()) if delay > 0 else 0.0
        lines[i].supplier_days = days + delay


@inner
def draw_demand(
    buffer: np.ndarray, head: int, rates: np.ndarray, days: float, flat: FlatNetwork, part: int
) -> tuple[np.ndarray, int]:
    """Draw the rates, and the lines of `days` into `buffer` from `head` on.

    Return the buffer, which is a new one if it had to grow, and where the lines end.
    """
    total = _draw_rates(rates, flat, part)
    if flat.booking_days[part] == 0:
        end = head + stream.poisson(total * days)
        buffer = buffer if end <= len(buffer) else np.empty(2 * end, LINE)
        _draw_poisson_lines(buffer[head:end], rates, days, flat, part)
        return buffer, end
    moments, channels = _draw_booked_moments(rates, days, flat.booking_days[part])
    end = head + len(moments)
    buffer = buffer if end <= len(buffer) else np.empty(2 * end, LINE)
    for i, drawn in enumerate(np.argsort(moments, kind="mergesort")):
        line = buffer[head + i]
        line.day, line.channel = moments[drawn], channels[drawn]
        line.quantity = _draw_size(flat, flat.size_index[part, channels[drawn]])
    return buffer, end


@inner
def _draw_booked_moments(
    rates: np.ndarray, days: float, booking_days: float
) -> tuple[np.ndarray, np.ndarray]:
    """Moments and channels of lines that come at most once a period, at any moment of it.

    A channel with more lines than periods has shorter periods, so that it keeps its rate.
    """
    moments, channels, phase = [0.0], [0], stream.random()
    for channel in range(len(rates)):
        rate = rates[channel] - (rates[channel - 1] if channel else 0.0)
        if rate <= 0:
            continue
        period = min(booking_days, 1 / rate)
        start, hazard = -(phase + 1) * period, -np.log1p(-min(rate * period, 1 - 1e-12))
        while start < days:
            # The number of empty periods before the next line is geometric.
            start += period * (1 + np.floor(stream.standard_exponential() / hazard))
            moment = start + period * stream.random()
            if 0 <= moment < days:
                moments.append(moment)
                channels.append(channel)
    return np.array(moments)[1:], np.array(channels)[1:]


@inner_lean
def _draw_rates(rates: np.ndarray, flat: FlatNetwork, part: int) -> float:
    """Draw each channel's gamma rate into a running sum of lines a day, and return the total."""
    total = 0.0
    for channel in range(len(rates)):
        rate, shape = flat.lines_per_day[part, channel], flat.rate_shape[part, channel]
        if rate > 0 and np.isfinite(shape):
            rate *= stream.standard_gamma(shape) / shape
        total += rate
        rates[channel] = total
    return total


@inner_lean
def _draw_poisson_lines(
    lines: np.ndarray, rates: np.ndarray, days: float, flat: FlatNetwork, part: int
) -> None:
    """Draw a compound Poisson process over `days`, given its number of lines."""
    size_index, clock = flat.size_index[part], 0.0
    for i in range(len(lines)):
        line = lines[i]
        clock += stream.standard_exponential()
        line.day = clock
        pick, channel = stream.random() * rates[-1], 0
        for other in range(len(rates) - 1):
            channel += rates[other] <= pick
        line.channel = channel
        line.quantity = _draw_size(flat, size_index[channel])
    # Exponential gaps, scaled to fit, are sorted uniform moments.
    scale = days / (clock + stream.standard_exponential())
    for i in range(len(lines)):
        lines[i].day *= scale


@inner_in_place
def _draw_size(flat: FlatNetwork, index: int) -> int:
    """Draw from one of the distributions of line sizes."""
    k, end = flat.size_offsets[index], flat.size_offsets[index + 1]
    if end - k > 1:
        pick = stream.random()
        for other in range(k, end - 1):
            k += flat.size_cumulative[other] <= pick
    return flat.sizes[k]


@inner
def size_steps(flat: FlatNetwork, part: int) -> np.ndarray:
    """For each channel, the common factor of its line sizes; 0 without demand."""
    steps = np.zeros(flat.lines_per_day.shape[1], np.int64)
    for channel in range(len(steps)):
        if flat.lines_per_day[part, channel] > 0:
            index = flat.size_index[part, channel]
            for k in range(flat.size_offsets[index], flat.size_offsets[index + 1]):
                steps[channel] = np.gcd(steps[channel], flat.sizes[k])
    return steps


@inner
def position_steps(
    steps: np.ndarray, quantities: np.ndarray, lateral: bool, direct: bool, flat: FlatNetwork
) -> np.ndarray:
    """For each location, the spacing of the positions that it can reach from R + Q.

    With lines of 10 and lots of 20 that is every tenth; without demand, R + Q alone.
    """
    count = len(quantities)
    spacing = np.empty(count, np.int64)
    central = steps[0]
    for channel in range(count, len(steps)):
        central = np.gcd(central, steps[channel])
    asked = steps[:count].copy()
    for at in range(1, count):
        for k in range(flat.sites[at].first_lane, flat.sites[at].end_lane if lateral else 0):
            lender = flat.lanes[k].lender
            asked[lender] = np.gcd(asked[lender], steps[at])
    for at in range(1, count):
        spacing[at] = np.gcd(asked[at], quantities[at])
        if asked[at] > 0:
            # An order is a multiple of the lot, and the whole line if lines are multiples too.
            central = np.gcd(
                central, asked[at] if spacing[at] == quantities[at] else quantities[at]
            )
            central = np.gcd(central, steps[at] if direct else 0)
    spacing[0] = np.gcd(central, quantities[0])
    return spacing


@inner_in_place
def initial_position(reorder_point: int, quantity: int, spacing: int, quantile: float) -> int:
    """A position among those that can be reached, so that a large lot needs no long warm-up."""
    if quantity == spacing:
        return reorder_point + quantity
    return reorder_point + quantity - spacing * int(quantile * (quantity // spacing))
