"""Counting what an episode delivered and cost."""

import numpy as np

from optimisation.simulation.compiling import kernel_in_place
from optimisation.simulation.events import Record
from optimisation.simulation.model import Model
from optimisation.simulation.records import (
    COST,
    FILLED,
    FILLED_UNITS,
    LINES,
    ORDERS,
    POSITION_DAYS,
    SAME_MOMENT_DAYS,
    SHELF_DAYS,
    UNITS,
    WAIT_DAYS,
)


@kernel_in_place
def is_on_time(line: Record, sites: np.ndarray) -> bool:
    """Whether a line was served within the window of its location."""
    site = sites[line.channel if line.channel < len(sites) else 0]
    return line.wait_days <= site.window_days + SAME_MOMENT_DAYS


@kernel_in_place
def count_lines(tally: np.ndarray, lines: np.ndarray, sites: np.ndarray, episode: Record) -> None:
    """Add the lines of the measured period, and the orders that they set off at the locals."""
    window = sites[0].window_days + SAME_MOMENT_DAYS
    for i in range(len(lines)):
        line = lines[i]
        if not episode.start <= line.day < episode.end:
            continue
        row, on_time = line.channel, is_on_time(line, sites)
        tally[row, LINES] += 1
        tally[row, FILLED] += on_time
        tally[row, UNITS] += line.quantity
        tally[row, FILLED_UNITS] += on_time * line.quantity
        tally[row, WAIT_DAYS] += line.wait_days
        tally[row, line.source] += 1
        tally[row, COST] += line.shipment_cost
        if line.order_site > 0:
            row, wait = line.order_site, line.order_shipped - line.day
            tally[row, ORDERS + LINES] += 1
            tally[row, ORDERS + FILLED] += wait <= window
            tally[row, ORDERS + UNITS] += line.order_quantity
            tally[row, ORDERS + FILLED_UNITS] += (wait <= window) * line.order_quantity
            tally[row, ORDERS + WAIT_DAYS] += wait


@kernel_in_place
def count_stock(tally: np.ndarray, sites: np.ndarray, model: Model, part: int) -> None:
    """Add the stock held, and its cost. The positions of a repairable sum to all units owned."""
    for at in range(len(sites)):
        site = sites[at]
        tally[at, SHELF_DAYS] += site.shelf_days
        tally[at, POSITION_DAYS] += site.position_days
        held = site.position_days if model.repairable[part] else site.shelf_days
        tally[at, COST] += held * model.price[part] * site.holding_rate / model.days_per_year
    tally[0, COST] += sites[0].orders_placed * model.order_cost
