"""One part's service network (Tiemessen et al. 2012, section 3)."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from optimisation.arguments import as_numbers, as_tuple
from optimisation.errors import ModelError

MAX_BASE_STOCK = 1_000_000


@dataclass(frozen=True)
class Contract:
    """A promised response time, and what each hour beyond it costs."""

    name: str
    response_hours: float
    penalty_per_hour: float

    def __post_init__(self) -> None:
        terms = (self.response_hours, self.penalty_per_hour)
        if not all(isinstance(term, Real) and 0 <= term < np.inf for term in terms):
            raise ModelError(
                f"Contract {self.name}: response_hours and penalty_per_hour must be numbers of 0 "
                "or more."
            )


@dataclass(frozen=True, eq=False)
class SourcingProblem:
    """L locations, central first, that deliver one part to J regions under K contracts.

    Central never runs out, so its base stock and lead time are not used. Each array may be given
    as anything that broadcasts to its shape.
    """

    locations: tuple[str, ...]
    regions: tuple[str, ...]
    contracts: tuple[Contract, ...]
    hours: np.ndarray
    """(L, J) Delivery time. NaN where the location does not deliver to the region."""
    cost: np.ndarray
    """(L, J) Delivery cost, with any cost of replenishing the unit. NaN as for `hours`."""
    lines_per_year: np.ndarray
    """(J, K) Rate of requests, each for one unit."""
    lead_time_days: np.ndarray
    """(L,) Mean time to replenish from central."""
    base_stock: np.ndarray
    """(L,) Units on the shelf and on their way, which one-for-one ordering keeps constant."""

    def __post_init__(self) -> None:
        for name, kind in (("locations", str), ("regions", str), ("contracts", Contract)):
            object.__setattr__(self, name, as_tuple(name, getattr(self, name), kind))
        for name, names in (
            ("locations", self.locations),
            ("regions", self.regions),
            ("contracts", [contract.name for contract in self.contracts]),
        ):
            if not names or len(set(names)) < len(names):
                raise ModelError(f"Sourcing needs one or more {name}, each with its own name.")

        sites, regions, contracts = len(self.locations), len(self.regions), len(self.contracts)
        self._set_array("hours", (sites, regions), blanks=True)
        self._set_array("cost", (sites, regions), blanks=True)
        self._set_array("lines_per_year", (regions, contracts))
        self._set_array("lead_time_days", (sites,))
        self._set_array("base_stock", (sites,))
        if (self.base_stock % 1 != 0).any() or (self.base_stock[1:] > MAX_BASE_STOCK).any():
            raise ModelError(f"base_stock must be whole numbers, up to {MAX_BASE_STOCK:,}.")
        object.__setattr__(self, "base_stock", self.base_stock.astype(np.int64))
        for site, region in np.argwhere(np.isnan(self.hours) != np.isnan(self.cost))[:1]:
            raise ModelError(
                f"The delivery from {self.locations[site]} to {self.regions[region]} needs both "
                "hours and a cost."
            )

    @cached_property
    def hours_late(self) -> np.ndarray:
        """(J, K, L) Hours beyond the response time; NaN where there is no delivery."""
        response = np.array([contract.response_hours for contract in self.contracts])
        return np.maximum(self.hours.T[:, None, :] - response[:, None], 0.0)

    @cached_property
    def fulfilment_cost(self) -> np.ndarray:
        """(J, K, L) Delivery cost plus lateness penalty; infinite where there is no delivery."""
        penalty = np.array([contract.penalty_per_hour for contract in self.contracts])
        total = self.cost.T[:, None, :] + penalty[:, None] * self.hours_late
        return np.ascontiguousarray(np.where(np.isnan(total), np.inf, total))

    def _set_array(self, name: str, shape: tuple[int, ...], blanks: bool = False) -> None:
        given = as_numbers(name, getattr(self, name))
        try:
            array = np.array(np.broadcast_to(given, shape), float)
        except ValueError:
            raise ModelError(f"{name} has shape {given.shape}, and needs {shape}.") from None
        if not ((np.isfinite(array) & (array >= 0)) | (blanks & np.isnan(array))).all():
            raise ModelError(f"{name} must be finite numbers of 0 or more.")
        object.__setattr__(self, name, array)
