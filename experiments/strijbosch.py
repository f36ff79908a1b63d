"""The experiment of Strijbosch et al. (1998): service attained with estimated parameters.

One part is simulated day by day. Croston's method estimates its demand, and every 90 days the
reorder point and order quantity are set afresh. The study gives no costs for its EOQ, so the
order quantity is the other arm of its equation 38.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.signal import lfilter

from optimisation.bernoulli import (
    BernoulliDemand,
    compound_bernoulli_reorder_point,
    normal_reorder_point,
    study_order_quantity,
)
from optimisation.bernoulli.erlang import MixedErlang

SMOOTHING = 0.05
DEVIATION_SMOOTHING = 0.025
REVIEW_DAYS = 90
RUN_IN = 100
"""Demands at the start that are not counted."""
METHODS = {"Compound Bernoulli": compound_bernoulli_reorder_point, "Normal": normal_reorder_point}
TARGETS = (0.95, 0.99)


@dataclass(frozen=True)
class Case:
    """The study's base case. Intervals are geometric unless their variation is given."""

    interval_days: float = 25
    mean_size: float = 3
    size_variance: float = 9
    lead_time_days: int = 20
    interval_variation: float | None = None


def draw(case: Case, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Intervals in days and sizes, both whole and at least 1."""
    rng = np.random.default_rng(seed)
    if case.interval_variation is None:
        intervals = rng.geometric(1 / case.interval_days, count)
    else:
        shape = case.interval_variation**-2
        intervals = np.rint(rng.gamma(shape, case.interval_days / shape, count)).astype(np.int64)
    size = MixedErlang.fit(case.mean_size, case.size_variance)
    branch = (rng.random(count) >= size.weight[0]).astype(int)
    sizes = np.rint(rng.gamma(size.phases[branch], 1 / size.rate[branch])).astype(np.int64)
    return np.maximum(intervals, 1), np.maximum(sizes, 1)


def smooth(values: np.ndarray, weight: float, start: float) -> np.ndarray:
    """Exponential smoothing: element n is the estimate before value n is seen."""
    after, _ = lfilter([weight], [1, weight - 1], values, zi=[(1 - weight) * start])
    return np.concatenate([[start], after])


def estimate(
    case: Case, intervals: np.ndarray, sizes: np.ndarray, seen: np.ndarray
) -> BernoulliDemand:
    """Croston's estimates after `seen` demands (eqs. 5 to 7 and 20)."""
    size = smooth(sizes, SMOOTHING, case.mean_size)
    interval = smooth(intervals, SMOOTHING, case.interval_days)
    errors = np.abs(sizes - size[:-1])
    deviation = smooth(errors, DEVIATION_SMOOTHING, np.sqrt(case.size_variance) / 1.25)
    variance = (1.25 * deviation) ** 2 * (2 - SMOOTHING) / 2
    return BernoulliDemand.daily(
        1 / interval[seen], size[seen], variance[seen], case.lead_time_days, SMOOTHING, SMOOTHING
    )


@njit(cache=True)
def run_stock(
    days: np.ndarray,
    sizes: np.ndarray,
    reorder_point: np.ndarray,
    quantity: np.ndarray,
    lead_time_days: int,
) -> tuple[float, float]:
    """Unit fill rate and mean stock, given the policy in force at each demand.

    An order placed on day t arrives after the demand of day t + L.
    """
    ordered = np.zeros_like(sizes)
    position = net = reorder_point[0] + quantity[0]
    oldest, served, stock_days = 0, 0, 0.0
    for n in range(len(days)):
        counted = n > RUN_IN
        if counted:
            stock_days += max(net, 0) * (days[n] - days[n - 1])
        while days[oldest] + lead_time_days < days[n]:
            gain = max(net + ordered[oldest], 0) - max(net, 0)
            stock_days += counted * gain * (days[n] - days[oldest] - lead_time_days)
            net += ordered[oldest]
            oldest += 1
        served += counted * min(max(net, 0), sizes[n])
        net -= sizes[n]
        position -= sizes[n]
        while position <= reorder_point[n]:
            position += quantity[n]
            ordered[n] += quantity[n]
    return served / sizes[RUN_IN + 1 :].sum(), stock_days / (days[-1] - days[RUN_IN])


def attained(
    case: Case, demands: int, seed: int = 1
) -> dict[tuple[str, float], tuple[float, float]]:
    """Fill rate and mean stock by method and target, all on the same demands."""
    intervals, sizes = draw(case, demands + RUN_IN, seed)
    days = np.cumsum(intervals)
    last_review = days // REVIEW_DAYS * REVIEW_DAYS
    seen, review = np.unique(np.searchsorted(days, last_review), return_inverse=True)
    demand = estimate(case, intervals, sizes, seen)
    quantity = study_order_quantity(demand)
    results = {}
    for target in TARGETS:
        for name, method in METHODS.items():
            level = method(demand, quantity, target)
            results[name, target] = run_stock(
                days, sizes, level[review], quantity[review], case.lead_time_days
            )
    return results
