"""Compound Bernoulli demand and its moments. Equations are those of Strijbosch et al. (1998)."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from optimisation.arguments import as_numbers
from optimisation.bernoulli.erlang import Floats, MixedErlang
from optimisation.errors import ModelError


@dataclass(frozen=True)
class BernoulliDemand:
    """What the (s, Q) methods know of demand, with one element a part. Build it with `daily`."""

    mean_size: Floats
    """Mean demand on a day that has any (a)."""
    size_variance: Floats
    """Its variance (σ²)."""
    mean: Floats
    """Mean demand in the lead time, E Z(L)."""
    variance: Floats
    """Its variance, with any error of the forecast."""
    chance: Floats
    """Probability of any demand in the lead time (p_L)."""

    @classmethod
    def daily(
        cls,
        probability: ArrayLike,
        mean_size: ArrayLike,
        size_variance: ArrayLike,
        lead_time_days: ArrayLike,
        size_smoothing: ArrayLike = 0.0,
        interval_smoothing: ArrayLike = 0.0,
    ) -> "BernoulliDemand":
        """Demand that comes on some days only, over a fixed lead time (eqs. 25 to 29).

        A day has demand with `probability` (p). Its size then has `mean_size` (a) and
        `size_variance` (σ²). `lead_time_days` is L. Each may be an array with an element a part.

        If the figures are Croston's estimates, give his smoothing constants (α and β) and the
        variance includes their error (eq. 19). With the default of 0 they are taken as known.

        >>> demand = BernoulliDemand.daily(1 / 25, mean_size=3, size_variance=9, lead_time_days=20)
        >>> print(f"{demand.mean:.1f} {demand.variance:.3f} {demand.chance:.3f}")
        2.4 14.112 0.558
        """
        p, size, spread, days, alpha, beta = by_part(
            probability=probability,
            mean_size=mean_size,
            size_variance=size_variance,
            lead_time_days=lead_time_days,
            size_smoothing=size_smoothing,
            interval_smoothing=interval_smoothing,
        )
        require((p >= 0) & (p <= 1), "The daily probability of demand must be from 0 to 1.")
        require(np.isfinite(size) & (size > 0), "The mean size must be above 0.")
        require(np.isfinite(spread) & (spread >= 0), "The size variance must be 0 or more.")
        require(np.isfinite(days) & (days >= 0), "The lead time must be 0 days or more.")
        for constant in (alpha, beta):
            require((constant >= 0) & (constant <= 1), "Smoothing constants must be from 0 to 1.")

        demands = p * days
        from_timing = (1 - p) * size**2
        forecast_error = alpha / (2 - alpha) * spread + beta / (2 - beta) * from_timing
        variance = demands * (demands * forecast_error + spread + from_timing)
        return cls(size, spread, demands * size, variance, 1 - (1 - p) ** days)

    def positive_moments(self) -> tuple[Floats, Floats]:
        """Mean and variance of lead-time demand given that there is some (eqs. 31 and 32).

        Where there is never any, the limit stands in: one day's demand.
        """
        possible = self.chance > 0
        chance = np.where(possible, self.chance, 1.0)
        mean = self.mean / chance
        variance = np.maximum(self.variance / chance - (1 - chance) * mean**2, 0.0)
        return (
            np.where(possible, mean, self.mean_size),
            np.where(possible, variance, self.size_variance),
        )

    def undershoot_moments(self) -> tuple[Floats, Floats]:
        """Mean and variance of how far below s the position is on ordering (eqs. 33 to 36)."""
        variation = self.size_variance / self.mean_size**2
        mean = (1 + variation) * self.mean_size / 2
        second = (1 + variation) * (1 + 2 * variation) * self.mean_size**2 / 3
        return mean, second - mean**2

    def positive(self) -> MixedErlang:
        """The distribution of lead-time demand given that there is some, Z*(L)."""
        return MixedErlang.fit(*self.positive_moments())

    def select(self, shape: tuple[int, ...], which: np.ndarray) -> "BernoulliDemand":
        """The parts at the flat positions `which`, after broadcasting to `shape`."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(
            self, **{name: np.broadcast_to(x, shape).flat[which] for name, x in columns.items()}
        )


def by_part(**arguments: ArrayLike) -> tuple[Floats, ...]:
    """The arguments as floats of one shape. A single value holds for every part."""
    arrays = {name: as_numbers(name, values).astype(float) for name, values in arguments.items()}
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has shape {x.shape}" for name, x in arrays.items() if x.ndim)
        raise ModelError(f"Give one value, or one for each part: {shapes}.") from None


def require(condition: ArrayLike, message: str) -> None:
    """Refuse the input unless the condition holds for every part."""
    if not np.all(condition):
        raise ModelError(message)
