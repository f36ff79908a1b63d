"""Drawing an episode: the rates, the supplier's delay, the first stock and the order lines.

Rates and the delay are drawn once for an episode. Orders then never cross, and the delays that
they meet have exactly the given distribution. Drawing a delay for each order and holding back
those that would cross gives longer delays than the given ones (Raesen 2009, section 5.1.2).
Under regular supply nothing is lost by this: a line's wait hangs on one supplier order alone,
so its mean is the same for every supplier that keeps orders in sequence and has these delays.
"""

import numpy as np

from optimisation.jit.kernels import inner, inner_in_place, inner_lean
from optimisation.simulation.model import Model
from optimisation.simulation.records import Record


@inner_lean
def describe_supplier(episode: Record, model: Model, part: int, quantile: float) -> None:
    """Set the episode's supplier, with the delay at this quantile; for repairs, the longest."""
    episode.delay_days = _delay_at(model, part, 1.0 if model.repairable[part] else quantile)
    episode.lead_time_days = model.lead_time_days[part]
    episode.repairable = model.repairable[part]
    episode.delivery_days = model.delivery_days[part]
    episode.week_days = model.week_days


@inner_in_place
def _delay_at(model: Model, part: int, quantile: float) -> float:
    k = model.delay_offsets[model.delay_index[part]]
    while model.delay_cumulative[k] < quantile:
        k += 1
    return model.delay_days[k]


@inner_lean
def draw_supplier_days(lines: np.ndarray, episode: Record, model: Model, part: int) -> None:
    """Repairs overtake each other anyway, so each has its own time and its own delay."""
    for i in range(len(lines)):
        days, delay = episode.lead_time_days, episode.delay_days
        if episode.repairable:
            days *= np.random.standard_exponential()
            delay = _delay_at(model, part, np.random.random()) if delay > 0 else 0.0
        lines[i].supplier_days = days + delay


@inner_lean
def draw_rates(rates: np.ndarray, model: Model, part: int) -> float:
    """Fill in the running sum of the channels' lines a day, and return their total."""
    total = 0.0
    for channel in range(len(rates)):
        rate, shape = model.lines_per_day[part, channel], model.rate_shape[part, channel]
        if rate > 0 and np.isfinite(shape):
            rate *= np.random.standard_gamma(shape) / shape
        total += rate
        rates[channel] = total
    return total


@inner_lean
def draw_lines(lines: np.ndarray, rates: np.ndarray, days: float, model: Model, part: int) -> None:
    """Spread this many lines at random over the days and the channels."""
    size_index, offsets = model.size_index[part], model.size_offsets
    sizes, cumulative = model.sizes, model.size_cumulative
    clock = 0.0
    for i in range(len(lines)):
        line = lines[i]
        clock += np.random.standard_exponential()
        line.day = clock
        pick, channel = np.random.random() * rates[-1], 0
        for other in range(len(rates) - 1):
            channel += rates[other] <= pick
        line.channel = channel
        k, end = offsets[size_index[channel]], offsets[size_index[channel] + 1]
        if end - k > 1:
            pick = np.random.random()
            for other in range(k, end - 1):
                k += cumulative[other] <= pick
        line.quantity = sizes[k]
    # Exponential gaps, scaled to fit, are sorted uniform moments.
    scale = days / (clock + np.random.standard_exponential())
    for i in range(len(lines)):
        lines[i].day *= scale


@inner
def size_steps(model: Model, part: int) -> np.ndarray:
    """For each channel, the common factor of its line sizes; 0 without demand."""
    steps = np.zeros(model.lines_per_day.shape[1], np.int64)
    for channel in range(len(steps)):
        if model.lines_per_day[part, channel] > 0:
            index = model.size_index[part, channel]
            for k in range(model.size_offsets[index], model.size_offsets[index + 1]):
                steps[channel] = np.gcd(steps[channel], model.sizes[k])
    return steps


@inner
def position_steps(
    steps: np.ndarray, quantities: np.ndarray, lateral: bool, direct: bool, model: Model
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
        for k in range(model.sites[at].first_lane, model.sites[at].end_lane if lateral else 0):
            lender = model.lanes[k].lender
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
def first_stock(reorder_point: int, quantity: int, spacing: int, quantile: float) -> int:
    """A position among those that can be reached, so that a large lot needs no long warm-up."""
    if quantity == spacing:
        return reorder_point + quantity
    return reorder_point + quantity - spacing * int(quantile * (quantity // spacing))
