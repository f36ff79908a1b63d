"""Event simulation of the whole network: the judge of the formulas."""

from typing import TYPE_CHECKING

import lazy_loader

from optimisation.simulation.settings import SimulationSettings

if TYPE_CHECKING:
    from optimisation.simulation.history import Replay, replay
    from optimisation.simulation.long_run import Simulation, simulate
    from optimisation.simulation.order_lines import OrderLines

__all__ = ["OrderLines", "Replay", "Simulation", "SimulationSettings", "replay", "simulate"]

# Names load on first use, so that reading the settings imports no heavy library.
__getattr__, _, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "history": ["Replay", "replay"],
        "order_lines": ["OrderLines"],
        "long_run": ["Simulation", "simulate"],
    },
)
