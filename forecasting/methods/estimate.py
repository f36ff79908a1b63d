"""What every forecasting method returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.sizes import Sizes


@dataclass(frozen=True)
class Estimate:
    """Demand by part and channel; the fields are those of `Forecast`."""

    lines_per_year: np.ndarray
    rate_shape: np.ndarray
    size_index: np.ndarray
    sizes: Sizes
    booking_days: np.ndarray | None = None

    @property
    def booked(self) -> np.ndarray:
        """`booking_days`, or 0 for every part."""
        return np.zeros(len(self.size_index)) if self.booking_days is None else self.booking_days

    @classmethod
    def no_demand(cls, shape: tuple[int, int]) -> Self:
        """No lines anywhere."""
        return cls(np.zeros(shape), np.full(shape, np.inf), np.zeros(shape, np.int32), Sizes.unit())

    @classmethod
    def joined(cls, shards: Sequence[Self]) -> Self:
        """The estimates for consecutive runs of parts, as one."""
        offsets = np.cumsum([0, *(len(shard.sizes) for shard in shards[:-1])], dtype=np.int32)
        return cls(
            np.concatenate([shard.lines_per_year for shard in shards]),
            np.concatenate([shard.rate_shape for shard in shards]),
            np.concatenate([s.size_index + at for s, at in zip(shards, offsets, strict=True)]),
            Sizes.joined([shard.sizes for shard in shards]),
            np.concatenate([shard.booked for shard in shards]),
        )
