"""Lateral and direct shipments: what a local does when its shelf is empty (Özkan 2010).

`optimisation.evaluate` and `optimisation.optimise` come here when `plan.supply`, or a part's own
supply, asks for more than regular replenishment.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optimisation.supply.approximations import Approximation, approximate
    from optimisation.supply.planning import optimise_supply as optimise_supply
    from optimisation.supply.scoring import evaluate_supply as evaluate_supply

__all__ = ["Approximation", "approximate"]

# Names load on first use, since the regular model imports this package and is imported by it.
_MODULES = {
    "Approximation": "approximations",
    "approximate": "approximations",
    "evaluate_supply": "scoring",
    "optimise_supply": "planning",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
