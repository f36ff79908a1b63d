"""How far the lines of an order stand or fall together.

Parts are simulated one by one, which makes the lines of an order independent. But parts that were
ordered together run short together. This replays whole orders through the network to measure that.
"""

import numpy as np

from optimisation.network import Network
from optimisation.policy import Policy
from optimisation.settings import DAYS_PER_YEAR, PlanSettings
from optimisation.simulation import parameters as tuning
from optimisation.simulation.history import replay
from optimisation.simulation.order_lines import OrderLines
from optimisation.simulation.settings import SimulationSettings


def dependence_of_lines(
    network: Network, policy: Policy, settings: PlanSettings, simulation: SimulationSettings
) -> tuple[np.ndarray, np.ndarray]:
    """(C,) What dependence adds to the order fill rate, and the variance of that estimate."""
    runs, lines_per_day = simulation.replications, network.lines_per_year.sum() / DAYS_PER_YEAR
    gains = np.zeros((runs, len(network.channels)))
    if lines_per_day > 0 and any(pmf[2:].any() for pmf in network.lines_per_order):
        supplier = network.lead_time_days + network.delays.means[network.delay_index]
        transport = max(location.lead_time_days for location in network.locations)
        warm_up = tuning.ORDERS_WARM_UP * (supplier.max() + transport + 7)
        start = min(warm_up, tuning.ORDERS_LONGEST_WARM_UP_DAYS)
        wanted = min(simulation.lines_per_part * len(network.parts), tuning.ORDERS_MOST_LINES)
        days = np.clip(wanted / runs / lines_per_day, start, tuning.LONGEST_EPISODE_DAYS)
        end = 7 * np.ceil((start + days) / 7)
        for run, seed in enumerate(np.random.SeedSequence(simulation.seed).generate_state(runs)):
            lines = _draw_orders(network, settings, end, np.random.default_rng(seed))
            result = replay(network, policy, lines, start, end, settings, int(seed), 1)
            fill = result.filled / np.maximum(result.lines, 1)
            apart = _orders_filled_by_chance(lines, lines.day >= start, fill)
            gains[run] = (result.filled_orders - apart) / np.maximum(result.orders, 1)
    return gains.mean(axis=0), gains.var(axis=0, ddof=1) / runs


def _draw_orders(
    network: Network, settings: PlanSettings, days: float, random: np.random.Generator
) -> OrderLines:
    """Orders of parts drawn by their demand. A part that is drawn twice stands once."""
    columns = []
    for channel, pmf in enumerate(network.lines_per_order):
        rates, chances = network.lines_per_year[:, channel], pmf[1:] / pmf[1:].sum()
        if not rates.any():
            continue
        lengths = np.arange(1, len(pmf))
        count = random.poisson(rates.sum() / (lengths @ chances) * days / DAYS_PER_YEAR)
        order = np.repeat(np.arange(count), random.choice(lengths, count, p=chances))
        part = random.choice(len(rates), len(order), p=rates / rates.sum())
        order, part = np.divmod(np.unique(order * len(rates) + part), len(rates))
        day = _draw_days(count, days, settings, random)[order]
        quantity = _draw_sizes(network, network.size_index[part, channel], random)
        columns.append((day, part, np.full(len(part), channel), quantity, order))
    return OrderLines(*map(np.concatenate, zip(*columns, strict=True)))


def _draw_days(
    count: int, days: float, settings: PlanSettings, random: np.random.Generator
) -> np.ndarray:
    working = np.flatnonzero((settings.working_mask >> np.arange(7)) & 1)
    weeks = np.floor(random.uniform(0, days / 7, count))
    return 7 * weeks + random.choice(working, count) + random.random(count)


def _draw_sizes(network: Network, index: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each distribution sums to one, so the running sum of them all passes i at the i-th."""
    sizes = network.sizes
    atom = np.searchsorted(np.cumsum(sizes.probabilities), index + random.random(len(index)))
    return sizes.values[np.clip(atom, sizes.offsets[index], sizes.offsets[index + 1] - 1)]


def _orders_filled_by_chance(
    lines: OrderLines, measured: np.ndarray, fill: np.ndarray
) -> np.ndarray:
    """(C,) The orders that would be whole if each line were filled at its pair's rate alone."""
    assert lines.order is not None
    part, channel, order = lines.part[measured], lines.channel[measured], lines.order[measured]
    firsts = np.flatnonzero(np.diff(order, prepend=-1) | np.diff(channel, prepend=-1))
    whole = np.multiply.reduceat(fill[part, channel], firsts)
    return np.bincount(channel[firsts], whole, fill.shape[1])
