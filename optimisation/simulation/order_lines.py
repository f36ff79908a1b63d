"""Order lines to replay, as arrays."""

from dataclasses import dataclass

import numpy as np

from optimisation.arguments import as_numbers
from optimisation.errors import ModelError


@dataclass(frozen=True, eq=False)
class OrderLines:
    """Order lines in any order; those at the same moment are served as they are listed.

    Each field has an element for every line. All but `day` may be one value for all lines.
    """

    day: np.ndarray
    """Calendar days since any one Monday. They may be negative or fractional."""
    part: np.ndarray
    """Position in `Network.parts`."""
    channel: np.ndarray
    """Position in `Network.channels`: the locations, and then the streams at central."""
    quantity: np.ndarray
    """Whole units."""
    order: np.ndarray | None = None
    """Lines of one channel with the same number form an order. A negative one stands alone."""

    def __post_init__(self) -> None:
        day = np.ascontiguousarray(as_numbers("day", self.day), np.float64)
        if day.ndim != 1 or not np.isfinite(day).all():
            raise ModelError("Every order line needs a day.")
        object.__setattr__(self, "day", day)
        for name, least in (("part", 0), ("channel", 0), ("quantity", 1), ("order", -np.inf)):
            values = as_numbers(name, -1 if getattr(self, name) is None else getattr(self, name))
            if values.shape not in (day.shape, ()):
                raise ModelError(f"There are {len(day)} days, but {values.size} values of {name}.")
            if not (np.isfinite(values) & (values >= least) & (values == np.floor(values))).all():
                raise ModelError(f"An order line's {name} must be a whole number from {least} up.")
            whole = np.require(np.broadcast_to(values, day.shape), np.int64, ["C", "W"])
            object.__setattr__(self, name, whole)
