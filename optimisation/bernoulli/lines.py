"""A network's order lines and lead times, put as the daily demand that the study works with."""

from typing import NamedTuple

import numpy as np

from optimisation.bernoulli.demand import BernoulliDemand
from optimisation.bernoulli.erlang import Floats
from optimisation.distributions import Distributions
from optimisation.jit.kernels import kernel
from optimisation.network import Network


class Flow(NamedTuple):
    """Demand a day, in terms that add up when independent streams merge."""

    lines: Floats
    units: Floats
    squares: Floats
    """The squares of the lines' sizes, summed."""
    forecast_variance: Floats
    """The variance of `units` as a forecast."""


def flow_of(network: Network, days_per_year: float, lot: np.ndarray) -> Flow:
    """(P, C) The orders that each channel's demand causes, when it is reordered in `lot`s.

    With lots of 1 that is the demand itself.
    """
    sizes = network.sizes
    chance, square = _order_moments(
        sizes.offsets, sizes.values, sizes.probabilities, network.size_index, lot
    )
    lines = network.lines_per_year / days_per_year
    units = lines * network.mean_size
    return Flow(lines * chance, units, lines * square, units**2 / network.rate_shape)


def variances(distributions: Distributions) -> Floats:
    """The variance of each distribution."""
    weighted = distributions.values**2 * distributions.probabilities
    squares = np.add.reduceat(weighted, distributions.offsets[:-1])
    return np.maximum(squares - distributions.means**2, 0.0)


def daily_demand(flow: Flow, days: Floats, days_variance: Floats) -> BernoulliDemand:
    """Poisson lines summed by day, over a lead time that varies. All must be above 0.

    As in the study's equation 10, the forecast's error adds to the variance.
    """
    probability = -np.expm1(-flow.lines)
    mean_size = flow.units / probability
    size_variance = (flow.squares + flow.units**2) / probability - mean_size**2
    mean = flow.units * days
    # The expected number of lines is itself uncertain. Taken as gamma, it gives p_L.
    spread = (1 + flow.forecast_variance / flow.units**2) * (1 + days_variance / days**2) - 1
    spread = np.maximum(spread, 1e-12)
    chance = -np.expm1(-np.log1p(spread * flow.lines * days) / spread)
    variance = flow.squares * days + spread * mean**2
    return BernoulliDemand(mean_size, np.maximum(size_variance, 0.0), mean, variance, chance)


@kernel
def _order_moments(
    offsets: np.ndarray, sizes: np.ndarray, chances: np.ndarray, index: np.ndarray, lot: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The chance that a line causes an order, and the mean square of what it causes.

    The position is uniform over a lot, so a line orders its size rounded down or up to lots.
    """
    ordering, square = np.zeros(index.shape), np.zeros(index.shape)
    for pair in np.ndindex(index.shape):
        for atom in range(offsets[index[pair]], offsets[index[pair] + 1]):
            rest = sizes[atom] % lot[pair]
            ordering[pair] += chances[atom] * min(sizes[atom] / lot[pair], 1.0)
            square[pair] += chances[atom] * (sizes[atom] ** 2 + rest * (lot[pair] - rest))
    return ordering, square
