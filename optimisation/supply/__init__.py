"""Lateral and direct shipments: what a local does when its shelf is empty (Özkan 2010).

`optimisation.evaluate` and `optimisation.optimise` come here when `plan.supply`, or a part's own
supply, asks for more than regular replenishment.
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from optimisation.supply.approximations import Approximation, approximate

__all__ = ["Approximation", "approximate"]

# Names load on first use, so that a regular plan does not wait for them.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "approximations": ["Approximation", "approximate"],
    },
)
