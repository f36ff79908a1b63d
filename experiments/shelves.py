"""A seeded warehouse whose stock lies in the wrong places, as after years of other levels."""

import numpy as np

from optimisation import Network, PlanSettings, Policy
from optimisation.actions.books import Orders, Situation
from optimisation.ahead.schedule import Schedule
from optimisation.simulation.records import DUE
from optimisation.simulation.shelves import Outstanding, Shelves


def rule_of_thumb(network: Network) -> Policy:
    """The demand in a lead time and two deviations, where there is half a line a year."""
    days = np.tile(
        [site.lead_time_days + 10 for site in network.locations], (len(network.parts), 1)
    )
    days[:, 0] = network.lead_time_days
    lines = network.lines_per_year.copy()
    lines[:, 0] = lines.sum(axis=1)
    ahead = lines * days / 365
    level = np.ceil((ahead + 2 * np.sqrt(ahead)) * network.mean_size) * (lines > 0.5)
    return Policy.base_stock(level)


def disordered(network: Network, policy: Policy, seed: int = 1) -> Situation:
    """A seventh of the shelves are empty, and as many are far too full. Half the parts have an
    order open, for a lead time's demand or for many times that."""
    random, top = np.random.default_rng(seed), policy.reorder_point + policy.order_quantity
    state = random.choice(3, top.shape, p=[1 / 7, 5 / 7, 1 / 7])
    on_hand = np.choose(state, [0 * top, top, 3 * top + random.poisson(1.5, top.shape)])
    part = np.flatnonzero(random.random(len(top)) < 0.5)
    quantity = np.ceil((top[part, 0] + 0.5) * random.choice([0.5, 0.5, 1, 8], len(part)))
    day = np.ceil(network.lead_time_days[part] * random.random(len(part)))
    return Situation(
        network=network,
        policy=policy,
        settings=PlanSettings(),
        schedule=Schedule.steady(network),
        shelves=Shelves(on_hand, Outstanding(part, 0, DUE, quantity, day)),
        orders=Orders(part, quantity, day, random.random(len(part)) < 0.2),
        unknown=np.zeros(top.shape, bool),
        stranded=np.zeros((len(top), 0)),
        untried=np.zeros(len(top), bool),
        unforecast=np.zeros(len(top)),
        move_cost=25.0,
        line_value=100.0,
        keep_days=180.0,
    )
