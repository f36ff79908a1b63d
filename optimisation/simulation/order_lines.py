"""Order lines to replay, as arrays."""

from dataclasses import dataclass

import numpy as np

from optimisation.errors import ModelError


@dataclass(frozen=True, eq=False)
class OrderLines:
    """Order lines in any order; those at the same moment are served as they are listed.

    `day` counts calendar days from a Monday. `part` and `channel` are positions in the network.
    Lines of one channel with the same `order` form an order; a negative one stands alone.
    """

    day: np.ndarray
    part: np.ndarray
    channel: np.ndarray
    quantity: np.ndarray
    order: np.ndarray | None = None

    def __post_init__(self) -> None:
        day = np.ascontiguousarray(self.day, np.float64)
        if day.ndim != 1 or not np.isfinite(day).all():
            raise ModelError("Every order line needs a day.")
        object.__setattr__(self, "day", day)
        for name, least in (("part", 0), ("channel", 0), ("quantity", 1), ("order", -np.inf)):
            values = np.asarray(-1 if getattr(self, name) is None else getattr(self, name))
            if values.shape not in (day.shape, ()):
                raise ModelError(f"There are {len(day)} days, but {values.size} values of {name}.")
            if not (np.isfinite(values) & (values >= least) & (values == np.floor(values))).all():
                raise ModelError(f"An order line's {name} must be a whole number from {least} up.")
            whole = np.require(np.broadcast_to(values, day.shape), np.int64, ["C", "W"])
            object.__setattr__(self, name, whole)
