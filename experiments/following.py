"""A year with and without today's actions, in the simulator."""

from dataclasses import dataclass

import numpy as np

from optimisation.actions.books import Situation
from optimisation.actions.decision import Decision
from optimisation.actions.parameters import CHASE_SAVES
from optimisation.simulation.projection import project
from optimisation.simulation.records import DUE, REQUESTED
from optimisation.simulation.shelves import Outstanding, Shelves


@dataclass(frozen=True)
class Year:
    missed: float
    """Order lines."""
    lines: float
    buy_now: float
    spent: float
    """On purchases and on the actions' shipments, less the orders cancelled."""
    mean_stock: float


def year(
    given: Situation,
    decision: Decision | None = None,
    *,
    today: float = 0.0,
    chasing: bool = True,
    futures: int = 200,
) -> Year:
    """Follow the levels for 365 days from the simulator's day `today`, after any `decision`.

    Purchases are left to the levels. A disposal brings no money, and a chase costs a shipment.
    """
    shelves, spent = given.shelves, 0.0
    if decision is not None:
        shelves = _after(given, decision, today, chasing)
        spent = np.sum(decision.moves.cost) + chasing * len(decision.chases.order) * given.move_cost
        spent -= decision.cancelled @ given.network.price[given.orders.part]
    days = today + np.array([0, 365])
    seen = project(given.network, given.policy, shelves, days, given.settings, 0, futures)
    lines, filled, bought, stock = (
        getattr(seen.totals, name).sum() / futures
        for name in ("lines", "filled", "bought", "stock")
    )
    buy_now = seen.bought_at_once @ given.network.price
    return Year(lines - filled, lines, buy_now, spent + bought, stock)


def _after(given: Situation, decision: Decision, today: float, chasing: bool) -> Shelves:
    """Each action is entered as a storekeeper would, one at a time."""
    sites, orders, before = given.network.locations, given.orders, given.shelves.outstanding
    on_hand = np.hstack([given.shelves.on_hand, given.stranded]) - decision.disposed
    entries = [list(row) for row in zip(*vars(before).values(), strict=True)]
    entries = [row for row in entries if row[1:3] != [0, DUE]]
    days = orders.day.copy()
    days[decision.chases.order] *= 1 - CHASE_SAVES * chasing
    for part, units, day in zip(
        orders.part, orders.quantity - decision.cancelled, days, strict=True
    ):
        entries.append([part, 0, DUE, units, today + day])

    def withdraw(part: int, site: int, kind: int, units: float) -> float:
        """Take units off a local's order, and return those that it did not have."""
        for row in entries:
            if row[:3] == [part, site, kind]:
                row[3], units = max(row[3] - units, 0), max(units - row[3], 0)
        return units

    for part, site in zip(*np.nonzero(decision.recalled), strict=True):
        if shipped := withdraw(part, site, REQUESTED, decision.recalled[part, site]):
            withdraw(part, site, DUE, shipped)
            entries.append([part, 0, DUE, shipped, today + sites[site].lead_time_days])
    lanes = {(lane.from_location, lane.to_location): lane.days for lane in given.network.lanes}
    road = [0.0, *(site.lead_time_days for site in sites[1:])]
    road += [max(road)] * given.stranded.shape[1]
    for part, giver, taker, units, *_, withdrawn in zip(*decision.moves, strict=True):
        on_hand[part, giver] -= units
        withdraw(part, taker, REQUESTED, withdrawn)
        arrival = today + lanes.get((giver, taker), road[giver] + road[taker])
        entries.append([part, taker, DUE, units, arrival])
    return Shelves(on_hand[:, : len(sites)].round(6), Outstanding(*np.reshape(entries, (-1, 5)).T))
