"""Event simulation of the whole network: the judge of the formulas."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from optimisation.simulation.settings import SimulationSettings

if TYPE_CHECKING:
    from optimisation.simulation.history import OrderLines, Replay, replay
    from optimisation.simulation.long_run import Simulation, simulate

__all__ = ["OrderLines", "Replay", "Simulation", "SimulationSettings", "replay", "simulate"]

# Names load on first use, so that reading the settings does not import the compiler.
_MODULES = {
    "OrderLines": "history",
    "Replay": "history",
    "replay": "history",
    "Simulation": "long_run",
    "simulate": "long_run",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
