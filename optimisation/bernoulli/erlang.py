"""Mixed Erlang distributions fitted to two moments (Tijms 1995), many at a time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincc

Floats = NDArray[np.float64]

# A constant would need infinitely many phases. A million is as good as constant.
_LEAST_SQUARED_VARIATION = 1e-6


@dataclass(frozen=True)
class MixedErlang:
    """Mixtures of two Erlang distributions. The first axis of each field is the branch."""

    weight: Floats
    phases: Floats
    rate: Floats

    @classmethod
    def fit(cls, mean: ArrayLike, variance: ArrayLike) -> "MixedErlang":
        """Match a positive mean and a variance.

        Up to a coefficient of variation of 1 this mixes k - 1 and k phases of one rate. Above
        it, it mixes two exponentials, chosen so that the third moment is a gamma's.
        """
        centre, spread = np.broadcast_arrays(np.asarray(mean, float), np.asarray(variance, float))
        variation = np.maximum(spread / centre**2, _LEAST_SQUARED_VARIATION)
        narrow = _adjacent_erlangs(np.minimum(variation, 1.0))
        wide = _two_exponentials(np.maximum(variation, 1.0))
        weight, phases, rate = np.where(variation < 1.0, narrow, wide)
        return cls(weight, phases, rate / centre)

    def excess(self, level: ArrayLike) -> Floats:
        """E(X - level)+, for a level of 0 or more."""
        x = np.asarray(level, float)
        return self._tail_moment(1, x) - x * self._tail_moment(0, x)

    def squared_excess(self, level: ArrayLike) -> Floats:
        """E((X - level)+)², for a level of 0 or more."""
        x = np.asarray(level, float)
        zeroth, first, second = (self._tail_moment(power, x) for power in range(3))
        return second - 2 * x * first + x**2 * zeroth

    def _tail_moment(self, power: int, level: Floats) -> Floats:
        """E(X ** power; X > level)."""
        total = np.zeros(())
        for weight, phases, rate in zip(self.weight, self.phases, self.rate, strict=True):
            moment = np.prod([(phases + n) / rate for n in range(power)], axis=0)
            total = total + weight * moment * gammaincc(phases + power, rate * level)
        return total


def _adjacent_erlangs(variation: Floats) -> Floats:
    """Weights, phases and rates for a mean of 1 and a variance of at most 1."""
    k = np.maximum(np.ceil(1 / variation), 2.0)
    root = np.sqrt(np.maximum(k * (1 + variation) - k**2 * variation, 0.0))
    weight = np.clip((k * variation - root) / (1 + variation), 0.0, 1.0)
    return np.array([[weight, 1 - weight], [k - 1, k], [k - weight, k - weight]])


def _two_exponentials(variation: Floats) -> Floats:
    """Weights, phases and rates for a mean of 1 and a variance of at least 1."""
    fast = 2 * (1 + np.sqrt((variation - 0.5) / (variation + 1)))
    slow = 4 - fast
    weight = fast * (slow - 1) / (slow - fast)
    one = np.ones_like(variation)
    return np.array([[weight, 1 - weight], [one, one], [fast, slow]])
