"""From the figures of each pair to the service of each location and target."""

import numpy as np

from optimisation.network import Network
from optimisation.problem.targets import demand_weights, order_fill, targets_of
from optimisation.results import Evaluation, Service
from optimisation.settings import PlanSettings

ROUNDING = 1e-9
"""A shortfall this far above what is allowed is rounding error, not a missed target."""


def assemble(
    network: Network,
    settings: PlanSettings,
    line_fill: np.ndarray,
    unit_fill: np.ndarray,
    wait_days: np.ndarray,
    on_hand: np.ndarray,
    yearly_cost: np.ndarray,
    **shares: np.ndarray | None,
) -> Evaluation:
    """An `Evaluation` with these arrays, and the totals that follow from them."""
    short = shortfall(settings.measure, line_fill, unit_fill, wait_days)
    targets = targets_of(network, settings)
    means = targets.means(short)
    if targets.per_part:
        met = targets.means(short > targets.limit + ROUNDING) == 0
    else:
        met = means <= targets.allowed + ROUNDING
    services = tuple(
        Service(
            channel=row.channel,
            name=row.name,
            criticality=row.criticality,
            measure=settings.measure,
            target=row.target,
            expected=as_service(network, settings, row.channel, mean),
            lines_per_year=row.lines_per_year,
            met=bool(row_met),
        )
        for row, mean, row_met in zip(targets.rows, means, met, strict=True)
    )
    demand = demand_weights(network, settings)
    by_channel = (demand * short).sum(axis=0) / np.maximum(demand.sum(axis=0), 1e-300)
    return Evaluation(
        line_fill=line_fill,
        unit_fill=unit_fill,
        wait_days=wait_days,
        on_hand=on_hand,
        yearly_cost=yearly_cost,
        services=services,
        service=np.array([as_service(network, settings, *each) for each in enumerate(by_channel)]),
        total_cost=float(yearly_cost.sum()),
        stock_value=float((network.price * on_hand.sum(axis=1)).sum()),
        **shares,
    )


def shortfall(
    measure: str, line_fill: np.ndarray, unit_fill: np.ndarray, wait_days: np.ndarray
) -> np.ndarray:
    """What a target in this measure limits, for each pair (docs/methods/problem.md, eq. 2)."""
    if measure == "waiting_time":
        return wait_days
    return 1 - (unit_fill if measure == "unit_fill" else line_fill)


def shortfall_of(settings: PlanSettings, plan: Evaluation) -> np.ndarray:
    return shortfall(settings.measure, plan.line_fill, plan.unit_fill, plan.wait_days)


def as_service(network: Network, settings: PlanSettings, channel: int, short: float) -> float:
    """A channel's mean shortfall in the terms of the plan's measure."""
    if settings.measure == "waiting_time":
        return float(short)
    short = min(max(short, 0.0), 1.0)  # A sum of weights can pass 1 by a rounding error.
    if settings.measure == "order_fill":
        return order_fill(1 - short, network.lines_per_order[channel])
    return float(1 - short)
