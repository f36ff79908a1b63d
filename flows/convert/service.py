"""Service against the targets, as promised to users: after the forecast's own correction."""

from typing import Any

import numpy as np
import polars as pl

from flows.convert.levels import lines_at_locations
from flows.convert.targets import location_target
from flows.steps.optimise import FittedModel
from optimisation import Evaluation, PlanSettings, Service
from optimisation.problem.targets import holding_rates
from reporting.plan import LOCATIONS, SERVICES


def services_table(
    model: FittedModel, evaluation: Evaluation, settings: PlanSettings
) -> pl.DataFrame:
    """One row for each target."""
    rows = [
        {
            "name": service.name,
            "criticality": service.criticality,
            "measure": service.measure,
            "target": _promised(model, service, settings),
            "expected": corrected(model, service.expected, service.channel),
            "met": service.met,
        }
        for service in evaluation.services
    ]
    return pl.DataFrame(rows, schema=dict(SERVICES))


def locations_table(
    model: FittedModel, evaluation: Evaluation, settings: PlanSettings
) -> pl.DataFrame:
    """One row for each location, without the columns that compare with the policy in force."""
    network = model.network
    lines = lines_at_locations(network).sum(axis=0)
    values = network.price @ evaluation.on_hand
    rates = holding_rates(network, settings)
    rows = [
        {
            "location": location.name,
            "role": "local" if index else "central",
            "lines_per_year": lines[index],
            "holding_rate": rates[index],
            "yearly_cost": evaluation.yearly_cost[:, index].sum(),
            "stock_value": values[index],
            **_service_at(model, evaluation, settings, index),
        }
        for index, location in enumerate(network.locations)
    ]
    return pl.DataFrame(rows, schema=dict(LOCATIONS))


def corrected(model: FittedModel, service: float, channel: int) -> float:
    return float(model.correction.expected(np.array([service]), np.array([channel]))[0])


def _service_at(
    model: FittedModel, evaluation: Evaluation, settings: PlanSettings, index: int
) -> dict[str, Any]:
    network = model.network
    own = [service for service in evaluation.services if service.channel == index]
    served = [s for s in evaluation.services if network.channel_location[s.channel] == index]
    target: float | None
    if len(own) == 1:
        target, expected = _promised(model, own[0], settings), own[0].expected
    elif own or network.lines_per_year[:, index].any():
        target = location_target(network.locations[index], settings)
        expected = evaluation.service[index]
    else:
        return {}
    return {
        "target": target,
        "expected": corrected(model, expected, index),
        "model_expected": float(expected),
        "met": all(service.met for service in served) if served else None,
    }


def _promised(model: FittedModel, service: Service, settings: PlanSettings) -> float:
    """The target that the planner set. The optimiser aims at a corrected one."""
    if settings.categories.targets:
        return service.target
    if service.criticality:
        return settings.criticality_targets[service.criticality]
    if service.channel >= len(model.network.locations):
        return settings.stream_targets[model.network.channels[service.channel]]
    return location_target(model.network.locations[service.channel], settings)
