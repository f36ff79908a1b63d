"""Many small discrete distributions in three flat arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from optimisation.arguments import as_tuple
from optimisation.errors import ModelError


@dataclass(frozen=True, eq=False)
class Distributions:
    """Distribution `i` takes `values[offsets[i]:offsets[i + 1]]`, rising, with `probabilities`.

    >>> Distributions.of({1: 1.0}, {2: 0.5, 10: 0.5}).means
    array([1., 6.])
    """

    offsets: np.ndarray
    values: np.ndarray
    probabilities: np.ndarray

    def __post_init__(self) -> None:
        offsets = np.array(self.offsets, np.int64)
        values = np.array(self.values, np.float64)
        probabilities = np.array(self.probabilities, np.float64)
        if len(offsets) < 2 or offsets[0] != 0 or (np.diff(offsets) < 1).any():
            raise ModelError("Every distribution needs at least one value.")
        if not offsets[-1] == len(values) == len(probabilities):
            raise ModelError("Distributions need one probability for each value.")
        if not (np.isfinite(values).all() and (values >= 0).all() and (probabilities >= 0).all()):
            raise ModelError("Values and probabilities must be numbers of 0 or more.")
        totals = np.add.reduceat(probabilities, offsets[:-1])
        if (wrong := np.flatnonzero(np.abs(totals - 1) > 1e-4)).size:
            raise ModelError(
                f"The probabilities of distribution {wrong[0]} sum to {totals[wrong[0]]:g}, not 1."
            )
        index = np.repeat(np.arange(len(totals)), np.diff(offsets))
        # Rescaling only what is visibly off keeps a copy equal to its source, bit for bit.
        probabilities /= np.where(np.abs(totals - 1) > 1e-12, totals, 1.0)[index]
        if ((np.diff(values) < 0) & (np.diff(index) == 0)).any():
            order = np.lexsort((values, index))
            values, probabilities = values[order], probabilities[order]
        object.__setattr__(self, "offsets", offsets)
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "probabilities", probabilities)

    @classmethod
    def from_rows(cls, index: ArrayLike, values: ArrayLike, probabilities: ArrayLike) -> Self:
        """From a long table, in which `index` numbers the distributions from 0."""
        rows = np.asarray(index, np.int64)
        order = np.argsort(rows, kind="stable")
        offsets = np.concatenate([[0], np.cumsum(np.bincount(rows))])
        return cls(offsets, np.asarray(values)[order], np.asarray(probabilities)[order])

    @classmethod
    def of(cls, *distributions: Mapping[float, float]) -> Self:
        """From mappings of value to probability."""
        as_tuple("the distributions", distributions, Mapping)  # type: ignore[type-abstract]
        return cls(
            np.cumsum([0, *map(len, distributions)]),
            np.array([value for each in distributions for value in each]),
            np.array([chance for each in distributions for chance in each.values()]),
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The values and probabilities of one distribution."""
        span = slice(self.offsets[index], self.offsets[index + 1])
        return self.values[span], self.probabilities[span]

    @property
    def means(self) -> np.ndarray:
        return np.add.reduceat(self.values * self.probabilities, self.offsets[:-1])

    def take(self, indices: Sequence[int] | np.ndarray) -> Self:
        """The chosen distributions, numbered anew."""
        offsets, rows = runs_of(self.offsets, np.asarray(indices, np.int64))
        return type(self)(offsets, self.values[rows], self.probabilities[rows])

    def scaled(self, indices: np.ndarray, factors: np.ndarray) -> tuple[Self, np.ndarray]:
        """The chosen distributions times their factors, and the new index of each.

        The factors are rounded to quarters of a doubling, so that few distributions are needed.
        """
        steps = np.round(4 * np.log2(factors)).astype(np.int64).clip(-128, 127) + 128
        kinds, index = np.unique(indices.astype(np.int64) * 256 + steps, return_inverse=True)
        chosen = self.take(kinds // 256)
        times = np.repeat(2 ** ((kinds % 256 - 128) / 4), np.diff(chosen.offsets))
        return type(self)(chosen.offsets, chosen.values * times, chosen.probabilities), index


def runs_of(offsets: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For some of the runs `offsets[i]:offsets[i + 1]`: their new offsets, and their old rows."""
    counts = offsets[chosen + 1] - offsets[chosen]
    new = np.concatenate([[0], np.cumsum(counts)])
    return new, np.arange(new[-1]) + np.repeat(offsets[chosen] - new[:-1], counts)
