"""The compound Bernoulli and normal (s, Q) methods of Strijbosch et al. (1998).

The study orders when the position is *below* s. volplan orders when it is *at or below* R, so
R = s - 1. Every function here takes and returns R, and works on arrays of parts.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from optimisation.arguments import checking_types
from optimisation.bernoulli.demand import BernoulliDemand, by_part, require
from optimisation.bernoulli.erlang import Floats, MixedErlang

Integers = NDArray[np.int64]
_Shortage = Callable[[BernoulliDemand, Floats, Floats], Floats]

# Whole numbers are exact in floating point up to here, so the search always ends.
_HIGHEST_LEVEL = 2.0**52
_LEAD_TIMES_IN_A_LOT = 1.5  # The study's, in equation 38.


@checking_types
def compound_bernoulli_reorder_point(
    demand: BernoulliDemand, order_quantity: ArrayLike, target: ArrayLike
) -> Integers:
    """The least reorder point that serves a `target` share of units (P2) from the shelf (eq. 37).

    It allows for undershoot and skew. `order_quantity` is Q, and the result is R = s - 1.

    >>> demand = BernoulliDemand.daily(1 / 25, mean_size=3, size_variance=9, lead_time_days=20)
    >>> int(compound_bernoulli_reorder_point(demand, order_quantity=7, target=0.95))
    11
    """
    return _least_level(_bernoulli_shortage, demand, order_quantity, target) - 1


@checking_types
def normal_reorder_point(
    demand: BernoulliDemand, order_quantity: ArrayLike, target: ArrayLike
) -> Integers:
    """The textbook reorder point: normal lead-time demand and no undershoot (eqs. 1 and 23).

    It takes the arguments of `compound_bernoulli_reorder_point`, and is its baseline. On
    intermittent demand it falls well short of its target.

    >>> demand = BernoulliDemand.daily(1 / 25, mean_size=3, size_variance=9, lead_time_days=20)
    >>> int(normal_reorder_point(demand, order_quantity=7, target=0.95))
    5
    """
    return _least_level(_normal_shortage, demand, order_quantity, target) - 1


@checking_types
def fill_rate(
    demand: BernoulliDemand, reorder_point: ArrayLike, order_quantity: ArrayLike
) -> Floats:
    """Share of units served from the shelf (P2) under the policy R = s - 1 and Q (eq. 37)."""
    return 1 - _bernoulli_shortage(demand, *_policy(demand, reorder_point, order_quantity))


def mean_backorders(
    demand: BernoulliDemand, reorder_point: ArrayLike, order_quantity: ArrayLike
) -> Floats:
    """Mean units owed to customers: the difference between eqs. 39 and 40."""
    level, quantity = _policy(demand, reorder_point, order_quantity)
    positive = demand.positive()
    area = positive.squared_excess(level) - positive.squared_excess(level + quantity)
    return demand.chance * np.maximum(area, 0.0) / (2 * quantity)


@checking_types
def mean_on_hand(
    demand: BernoulliDemand, reorder_point: ArrayLike, order_quantity: ArrayLike
) -> Floats:
    """Mean physical stock (eq. 39, whose last numerator should read (s + Q)² - s²).

    The study takes demand as continuous, which puts this about half a unit above the stock
    that whole units give.
    """
    level, quantity = _policy(demand, reorder_point, order_quantity)
    net_stock = level + quantity / 2 - demand.mean  # eq. 40
    return net_stock + mean_backorders(demand, reorder_point, order_quantity)


@checking_types
def study_order_quantity(demand: BernoulliDemand, economic_quantity: ArrayLike = 0.0) -> Integers:
    """Q by the study's rule: the EOQ, or 1.5 times the demand of a lead time that has any.

    That is equation 38, rounded up. `economic_quantity` is the EOQ, if there is one.
    """
    _, economic = by_part(demand=demand.mean, economic_quantity=economic_quantity)
    require(np.isfinite(economic), "The economic quantity must be finite.")
    least = _LEAD_TIMES_IN_A_LOT * demand.positive_moments()[0]
    return np.ceil(np.maximum(economic, least) - 1e-9).astype(np.int64)


def _bernoulli_shortage(demand: BernoulliDemand, level: Floats, quantity: Floats) -> Floats:
    """1 - P2 at s = `level` (eq. 37)."""
    under_mean, under_variance = demand.undershoot_moments()
    mean, variance = demand.positive_moments()
    busy = MixedErlang.fit(mean + under_mean, variance + under_variance)
    quiet = MixedErlang.fit(under_mean, under_variance)
    if_busy, if_quiet = (x.excess(level) - x.excess(level + quantity) for x in (busy, quiet))
    return (demand.chance * if_busy + (1 - demand.chance) * if_quiet) / quantity


def _normal_shortage(demand: BernoulliDemand, level: Floats, quantity: Floats) -> Floats:
    """1 - P2 at s = `level` (eq. 23)."""
    deviation = np.sqrt(np.maximum(demand.variance, 1e-24))
    k = (level - demand.mean) / deviation
    loss = np.exp(-(k**2) / 2) / np.sqrt(2 * np.pi) - k * ndtr(-k)
    return deviation * loss / quantity


def _least_level(
    shortage: _Shortage, demand: BernoulliDemand, order_quantity: ArrayLike, target: ArrayLike
) -> Integers:
    """The least whole s of 0 or more that meets the target: the study's root, rounded up."""
    _, quantity, target = by_part(demand=demand.mean, order_quantity=order_quantity, target=target)
    _check_quantity(quantity)
    allowed = 1 - target
    require((allowed > 0) & (allowed <= 1), "A target fill rate must be at least 0 and below 1.")
    shape = allowed.shape

    too_low, enough = np.full(allowed.size, -1.0), np.full(allowed.size, np.inf)
    trial = np.ceil(np.broadcast_to(demand.mean + demand.mean_size, shape)).flatten()
    open_ = np.arange(allowed.size)
    while open_.size:
        level = trial[open_]
        require(level < _HIGHEST_LEVEL, "Demand is too large to plan in whole units.")
        short = shortage(demand.select(shape, open_), level, quantity.flat[open_])
        met = short <= allowed.flat[open_]
        enough[open_[met]], too_low[open_[~met]] = level[met], level[~met]
        open_ = open_[enough[open_] - too_low[open_] > 1]
        # Double until some level is enough, then halve the interval.
        low, high = too_low[open_], enough[open_]
        trial[open_] = np.where(np.isinf(high), 2 * low + 1, np.floor((low + high) / 2))
    return enough.astype(np.int64).reshape(shape)


def _policy(
    demand: BernoulliDemand, reorder_point: ArrayLike, order_quantity: ArrayLike
) -> tuple[Floats, Floats]:
    """The study's s and Q."""
    _, point, quantity = by_part(
        demand=demand.mean, reorder_point=reorder_point, order_quantity=order_quantity
    )
    require(np.isfinite(point) & (point >= -1), "A reorder point must be -1 or more.")
    _check_quantity(quantity)
    return point + 1, quantity


def _check_quantity(quantity: Floats) -> None:
    require(np.isfinite(quantity) & (quantity >= 1), "An order quantity must be 1 or more.")
