"""Long-run figures for parts under one or more policies each, from many short episodes."""

from typing import NamedTuple

import numpy as np

from optimisation.errors import ModelError
from optimisation.jit.kernels import inner, inner_lean, kernel
from optimisation.network import Network
from optimisation.simulation.events import open_site, play
from optimisation.simulation.model import Model
from optimisation.simulation.records import (
    COLUMNS,
    COST,
    EPISODE,
    FILLED,
    FILLED_UNITS,
    LINE,
    LINES,
    SUPPLIER_ORDER,
    UNITS,
    WAIT_DAYS,
)
from optimisation.simulation.sampling import (
    describe_supplier,
    draw_lines,
    draw_rates,
    draw_supplier_days,
    first_stock,
    position_steps,
    size_steps,
)
from optimisation.simulation.tally import count_lines, count_orders, count_stock
from optimisation.simulation.trials import Trials

# Regular supply has forgotten its start after one lead time. Shipments feed back into the stock,
# and repairs have a long tail, so these take several. Later repairs also serve earlier lines.
_WARM_UP_WITH_SHIPMENTS, _WARM_UP_REPAIRS, _COOL_DOWN_REPAIRS = 3.0, 7.0, 3.0
_SHORT_EPISODE_LINES, _LONG_EPISODE_LINES = 48.0, 4_000.0
_LONGEST_EPISODE_DAYS = 1e8  # Beyond this, the clock no longer resolves a window.
_MOST_LINES_ON_ORDER, _MOST_REPAIRS_ON_ORDER = 500_000, 10_000

LINE_FILL, UNIT_FILL, MEAN_WAIT, YEARLY_COST = range(4)


class Sample(NamedTuple):
    """For each trial and channel, the tally for a mean day, and the variance of four estimates.

    `variance[..., YEARLY_COST]` is that of the part's whole cost, in central's row.
    """

    per_day: np.ndarray
    variance: np.ndarray


def refuse_floods(network: Network, model: Model, parts: np.ndarray) -> None:
    """Refuse a part with more lines in one lead time than an episode can hold."""
    late = np.maximum.reduceat(model.delay_days, model.delay_offsets[:-1])[model.delay_index]
    days = model.lead_time_days + late + model.sites["lead_time_days"].max()
    on_order = model.lines_per_day.sum(axis=1) * days
    most = np.where(model.repairable, _MOST_REPAIRS_ON_ORDER, _MOST_LINES_ON_ORDER)
    if (flooded := parts[(on_order > most)[parts]]).size:
        part = flooded[0]
        raise ModelError(
            f"Part {network.parts[part]} has {on_order[part]:,.0f} order lines in one lead time, "
            f"and at most {most[part]:,} can be simulated. Check its demand rate and lead time."
        )


@kernel
def sample_trials(
    model: Model, trials: Trials, lines: np.ndarray, replications: int
) -> tuple[np.ndarray, np.ndarray]:
    """The arrays of a `Sample`, from `lines[part]` order lines under each trial."""
    count, channels = len(trials.part), model.lines_per_day.shape[1]
    per_day = np.zeros((count, channels, COLUMNS))
    variance = np.zeros((count, channels, 4))
    first = 0
    while first < count:
        part, end = trials.part[first], first + 1
        while end < count and trials.part[end] == part:
            end += 1
        tallies = np.zeros((end - first, replications, channels, COLUMNS))
        days = _replicate(tallies, model, trials, first, lines[part] / replications)
        for trial in range(first, end):
            runs = tallies[trial - first]
            _summarise(per_day[trial], variance[trial], runs, days, model.days_per_year)
        first = end
    return per_day, variance


@inner
def _replicate(
    tallies: np.ndarray, model: Model, trials: Trials, first: int, lines_wanted: float
) -> float:
    """Tally each replication of one part's trials, and return the days that each measured."""
    part, count = trials.part[first], len(tallies)
    np.random.seed(model.seeds[part])
    sites, episode = model.sites.copy(), np.zeros(1, EPISODE)
    shipments = False
    steps, spacing = size_steps(model, part), np.empty((count, len(sites)), np.int64)
    for k in range(count):
        lateral, direct = trials.lateral[first + k], trials.direct[first + k]
        shipments |= lateral or direct
        row = position_steps(steps, trials.order_quantity[first + k], lateral, direct, model)
        for at in range(len(sites)):
            spacing[k, at] = row[at]
    episodes, days = _episodes_for(model, part, lines_wanted, shipments)
    rates, quantiles = np.empty(len(steps)), np.empty(len(sites))
    room, supplied = np.empty(0, LINE), np.empty(0, SUPPLIER_ORDER)
    for run in range(tallies.shape[1] * episodes):
        now = episode[0]
        # Each replication takes one delay from each slice of the distribution.
        describe_supplier(now, model, part, (run % episodes + np.random.random()) / episodes)
        now.start = warm_up_days(model, part, now.delay_days, shipments)
        now.start += model.week_days * np.random.random() if now.delivery_days else 0.0
        now.end = now.start + days
        horizon = (
            now.end + (_COOL_DOWN_REPAIRS * now.lead_time_days + now.delay_days) * now.repairable
        )
        drawn = np.random.poisson(draw_rates(rates, model, part) * horizon)
        if drawn > len(room):
            room, supplied = np.empty(2 * drawn, LINE), np.empty(2 * drawn, SUPPLIER_ORDER)
        lines = room[:drawn]
        draw_lines(lines, rates, horizon, model, part)
        draw_supplier_days(lines, now, model, part)
        for at in range(len(sites)):
            quantiles[at] = np.random.random()
        for k in range(count):
            trial, tally = first + k, tallies[k, run // episodes]
            now.lateral, now.direct = trials.lateral[trial], trials.direct[trial]
            for at in range(len(sites)):
                point, lot = trials.reorder_point[trial, at], trials.order_quantity[trial, at]
                stock = first_stock(point, lot, spacing[k, at], quantiles[at])
                open_site(sites[at], point, lot, stock, now)
            play(lines, sites, model.lanes, supplied, now)
            count_lines(tally, lines, sites, now)
            if model.central_scope or model.lines_per_day[part, 0] == 0:
                count_orders(tally, lines, sites, now)
            count_stock(tally, sites, model, part)
    # Read through the array, since a record alone does not keep its memory alive.
    return episodes * (episode[0].end - episode[0].start)


@inner_lean
def warm_up_days(model: Model, part: int, delay_days: float, shipments: bool) -> float:
    """How long after a start with full shelves the part is in its long-run state."""
    fixed = delay_days + (model.week_days if model.delivery_days[part] else 0)
    road = 0.0
    for at in range(len(model.sites)):
        road = max(road, model.sites[at].lead_time_days)
    times = _WARM_UP_WITH_SHIPMENTS if shipments else 1.0
    supplier = model.lead_time_days[part] * (_WARM_UP_REPAIRS if model.repairable[part] else times)
    return supplier + times * (fixed + road)


@inner_lean
def _episodes_for(model: Model, part: int, lines: float, shipments: bool) -> tuple[int, float]:
    """The number of episodes in a replication, and the days measured in each.

    Where each episode draws something anew, they are as short as their warm-up allows.
    """
    index = model.delay_index[part]
    first, last = model.delay_offsets[index], model.delay_offsets[index + 1] - 1
    varies = last > first and not model.repairable[part]
    rate = 0.0
    for channel in range(model.lines_per_day.shape[1]):
        mean = model.lines_per_day[part, channel]
        rate += mean
        varies |= mean > 0 and np.isfinite(model.rate_shape[part, channel])
    if rate == 0:
        return 1, 1.0
    usual_delay = model.delay_days[last if model.repairable[part] else first]
    warm_up_lines = rate * warm_up_days(model, part, usual_delay, shipments)
    if varies:
        each = max(_SHORT_EPISODE_LINES, warm_up_lines)
    else:
        each = max(_LONG_EPISODE_LINES, 10 * warm_up_lines)
    episodes = max(1, int(lines / each))
    return episodes, min(max(lines / episodes, warm_up_lines) / rate, _LONGEST_EPISODE_DAYS)


@inner
def _summarise(
    per_day: np.ndarray, variance: np.ndarray, runs: np.ndarray, days: float, days_per_year: float
) -> None:
    count, channels = runs.shape[0], runs.shape[1]
    costs = np.zeros((count, 2))
    for run in range(count):
        costs[run, 1] = days / days_per_year
        for channel in range(channels):
            costs[run, 0] += runs[run, channel, COST]
            for column in range(COLUMNS):
                per_day[channel, column] += runs[run, channel, column] / (days * count)
    variance[0, YEARLY_COST] = _ratio_variance(costs[:, 0], costs[:, 1])
    for channel in range(channels):
        sums = runs[:, channel]
        variance[channel, LINE_FILL] = _ratio_variance(sums[:, FILLED], sums[:, LINES])
        variance[channel, UNIT_FILL] = _ratio_variance(sums[:, FILLED_UNITS], sums[:, UNITS])
        variance[channel, MEAN_WAIT] = _ratio_variance(sums[:, WAIT_DAYS], sums[:, LINES])


@inner_lean
def _ratio_variance(above: np.ndarray, below: np.ndarray) -> float:
    """Variance of the ratio of two sums over independent replications, by the delta method."""
    count, top, bottom, squares = len(above), 0.0, 0.0, 0.0
    for run in range(count):
        top += above[run]
        bottom += below[run]
    if bottom == 0:
        return 0.0
    for run in range(count):
        squares += (above[run] - top / bottom * below[run]) ** 2
    return squares * count / (count - 1) / bottom**2
