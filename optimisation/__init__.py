"""Distributions and targets in; evaluated, optimised and simulated policies out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optimisation.distributions import Distributions
    from optimisation.errors import ModelError
    from optimisation.evaluation import evaluate, neighbours
    from optimisation.network import Lane, Location, Network
    from optimisation.planning import frontier, optimise
    from optimisation.policy import Policy
    from optimisation.results import Binding, Evaluation, Service, Solution
    from optimisation.settings import PlanSettings
    from optimisation.simulation import OrderLines, SimulationSettings, replay, simulate

__all__ = [
    "Binding",
    "Distributions",
    "Evaluation",
    "Lane",
    "Location",
    "ModelError",
    "Network",
    "OrderLines",
    "PlanSettings",
    "Policy",
    "Service",
    "SimulationSettings",
    "Solution",
    "evaluate",
    "frontier",
    "neighbours",
    "optimise",
    "replay",
    "simulate",
]

# Names load on first use, so that reading the settings does not import the compiler.
_MODULES = {
    "Binding": "results",
    "Distributions": "distributions",
    "Evaluation": "results",
    "Lane": "network",
    "Location": "network",
    "ModelError": "errors",
    "Network": "network",
    "PlanSettings": "settings",
    "Policy": "policy",
    "Service": "results",
    "Solution": "results",
    "evaluate": "evaluation",
    "neighbours": "evaluation",
    "optimise": "planning",
    "frontier": "planning",
    "OrderLines": "simulation",
    "SimulationSettings": "simulation",
    "replay": "simulation",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
