"""The long-run service and cost of a policy."""

import numpy as np

from optimisation.compiled import blocks, in_threads
from optimisation.lead_times import beyond_formulas
from optimisation.model.figures import ORDERS_PER_DAY, POSITION, fill_figures
from optimisation.model.inputs import (
    LINES_MISSED,
    ON_HAND,
    UNITS_MISSED,
    WAIT_DAYS,
    kernel_parts,
    unit_costs,
)
from optimisation.network import Network
from optimisation.policy import Policy
from optimisation.results import Evaluation, Neighbours
from optimisation.service import assemble
from optimisation.settings import PlanSettings
from optimisation.supply.modes import uses_shipments


def evaluate(network: Network, policy: Policy, settings: PlanSettings | None = None) -> Evaluation:
    """Service, stock and cost under a policy.

    Railpro's table 34: two locals with 8 lines a year each, and lead times of a quarter.

    >>> from optimisation import Location
    >>> sites = (Location("DC"), Location("A", 365.25 / 4), Location("B", 365.25 / 4))
    >>> network = Network(("part",), sites, 1, 365.25 / 4, lines_per_year=[[0, 8, 8]])
    >>> evaluate(network, Policy.base_stock([[5, 5, 5]])).on_hand.round(2)
    array([[1.41, 2.84, 2.84]])
    """
    settings = settings or PlanSettings()
    policy.check_fits(network)
    simulated = beyond_formulas(network, settings, policy.order_quantity).any()
    if simulated or uses_shipments(network, settings, policy):
        from optimisation.supply import evaluate_supply

        return evaluate_supply(network, policy, settings)
    return evaluate_regular(network, policy, settings)


def evaluate_regular(network: Network, policy: Policy, settings: PlanSettings) -> Evaluation:
    """As `evaluate`, with every local waiting for its own replenishments."""
    return assemble(network, settings, *pair_figures(network, policy, settings))


def pair_figures(network: Network, policy: Policy, settings: PlanSettings) -> list[np.ndarray]:
    """Line fill, unit fill, wait, on hand and yearly cost of each pair under regular supply."""
    figures = _figures(network, settings, policy.reorder_point[None], policy.order_quantity)[0]
    return _by_pair(network, settings, figures)


def neighbours(
    network: Network, policy: Policy, settings: PlanSettings | None = None
) -> Neighbours:
    """Each pair's line fill rate and cost with its reorder point one lower, and one higher.

    Parts with lateral or direct shipments are worked out as if they had none.
    """
    policy.check_fits(network)
    return evaluate_with_neighbours(network, policy, settings or PlanSettings())[1]


def evaluate_with_neighbours(
    network: Network, policy: Policy, settings: PlanSettings
) -> tuple[Evaluation, Neighbours]:
    """Both at once take hardly longer than either."""
    own, result = [], np.empty((4, *policy.reorder_point.shape))
    for rows in blocks(len(network.parts), 10_000):  # Three variants of everything are large.
        some, points = network.take(rows), policy.reorder_point[rows]
        variants = np.stack([points, np.maximum(points - 1, -1), points + 1])
        figures = _figures(some, settings, variants, policy.order_quantity[rows])
        own.append(_by_pair(some, settings, figures[0]))
        for side, moved in enumerate(figures[1:]):
            result[2 * side, rows] = 1 - moved[LINES_MISSED, :, : len(network.locations)]
            result[2 * side + 1, rows] = _yearly_cost(some, settings, moved)
    result[:2, policy.reorder_point < 0] = np.nan
    whole = map(np.concatenate, zip(*own, strict=True))
    return assemble(network, settings, *whole), Neighbours(*result)


def _by_pair(network: Network, settings: PlanSettings, figures: np.ndarray) -> list[np.ndarray]:
    return [
        1 - figures[LINES_MISSED],
        1 - figures[UNITS_MISSED],
        figures[WAIT_DAYS].copy(),
        figures[ON_HAND, :, : len(network.locations)].copy(),
        _yearly_cost(network, settings, figures),
    ]


def _figures(
    network: Network, settings: PlanSettings, reorder: np.ndarray, quantity: np.ndarray
) -> np.ndarray:
    parts = kernel_parts(network, settings)
    out = np.zeros((len(reorder), ORDERS_PER_DAY + 1, *network.lines_per_year.shape))

    def fill(rows: np.ndarray) -> None:
        fill_figures(parts, rows, reorder, quantity, out)

    list(in_threads(fill, blocks(len(network.parts), 128)))
    return out


def _yearly_cost(network: Network, settings: PlanSettings, figures: np.ndarray) -> np.ndarray:
    """Holding cost is on stock on hand, but for a repairable on all units owned."""
    at_sites = figures[:, :, : len(network.locations)]
    held = np.where(network.repairable[:, None], at_sites[POSITION], at_sites[ON_HAND])
    ordering = settings.order_cost * settings.days_per_year * at_sites[ORDERS_PER_DAY]
    return unit_costs(network, settings) * held + ordering
