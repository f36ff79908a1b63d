"""Distributions and targets in; evaluated, optimised and simulated policies out."""

from typing import TYPE_CHECKING

import lazy_loader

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

# Names load on first use, so that reading the settings imports no heavy library.
__getattr__, _, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "distributions": ["Distributions"],
        "errors": ["ModelError"],
        "evaluation": ["evaluate", "neighbours"],
        "network": ["Lane", "Location", "Network"],
        "planning": ["frontier", "optimise"],
        "policy": ["Policy"],
        "results": ["Binding", "Evaluation", "Service", "Solution"],
        "settings": ["PlanSettings"],
        "simulation": ["OrderLines", "SimulationSettings", "replay", "simulate"],
    },
)
