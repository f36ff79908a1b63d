"""Reorder points and order quantities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from optimisation.arguments import as_numbers
from optimisation.errors import ModelError
from optimisation.network import Network


@dataclass(frozen=True, eq=False)
class Policy:
    """(R, Q) for each part (row) and location (column).

    At or below `reorder_point`, order the fewest multiples of `order_quantity` that lift the
    inventory position above it. Not stocked is -1 and 1. `supply` names each part's supply
    model; None leaves it to the network and the settings.
    """

    reorder_point: np.ndarray
    order_quantity: np.ndarray
    supply: np.ndarray | None = None

    def __post_init__(self) -> None:
        shape = as_numbers("reorder_point", self.reorder_point).shape
        lots = as_numbers("order_quantity", self.order_quantity).shape
        if len(shape) != 2 or lots not in (shape, ()):
            raise ModelError("A policy needs a row for each part and a column for each location.")
        for name, least in (("reorder_point", -1), ("order_quantity", 1)):
            values = np.broadcast_to(getattr(self, name), shape)
            if not (np.isfinite(values) & (values >= least) & (values == np.floor(values))).all():
                raise ModelError(f"Every {name} must be a whole number from {least} up.")
            object.__setattr__(self, name, np.array(values, np.int64, order="C"))
        if self.supply is not None:
            if np.shape(self.supply) not in ((), (1,), shape[:1]):
                raise ModelError("A policy's supply is one model, or one for each part.")
            object.__setattr__(self, "supply", np.broadcast_to(self.supply, shape[:1]).astype(str))

    @classmethod
    def base_stock(cls, levels: ArrayLike) -> Self:
        """One-for-one replenishment up to these levels.

        >>> Policy.base_stock([[5, 0]]).reorder_point
        array([[ 4, -1]])
        """
        points = np.atleast_2d(as_numbers("levels", levels)) - 1
        return cls(points, np.ones_like(points))

    @property
    def stocked(self) -> np.ndarray:
        """(P, L) Whether the pair ever holds stock."""
        return self.reorder_point + self.order_quantity > 0

    def take(self, part_indices: Sequence[int] | np.ndarray) -> Self:
        """The policy of these parts alone."""
        rows = np.asarray(part_indices, np.int64)
        supply = None if self.supply is None else self.supply[rows]
        return type(self)(self.reorder_point[rows], self.order_quantity[rows], supply)

    def check_fits(self, network: Network) -> None:
        """Refuse a policy that was made for another network."""
        needed = (len(network.parts), len(network.locations))
        if self.reorder_point.shape != needed:
            raise ModelError(
                f"The policy has shape {self.reorder_point.shape}, but the network has "
                f"{needed[0]} parts at {needed[1]} locations."
            )
