"""Small networks, and slow plain formulas to hold the kernels against."""

import numpy as np
from scipy import stats

from optimisation import Distributions, Location, Network
from optimisation.problem.limits import limits_of
from optimisation.problem.targets import targets_of
from optimisation.solver.problem import Problem

YEAR = 365.25


def one_part(rates, lead_time_days=30.0, transport_days=5.0, sizes=None, window_days=0.0, **more):
    """One part with these yearly rates, central's first."""
    sites = [
        Location(f"site {j}", transport_days if j else 0.0, window_days=window_days)
        for j in range(len(rates))
    ]
    sizes = Distributions.of(sizes or {1: 1.0})
    return Network(("part",), sites, 100.0, lead_time_days, [rates], sizes=sizes, **more)


def problem_of(network, settings):
    return Problem(network, settings, targets_of(network, settings), limits_of(network, settings))


def compound(counts, sizes, length):
    """The distribution of a sum of sizes, with `counts[n]` the chance of n of them."""
    size = np.zeros(max(sizes) + 1)
    size[list(sizes)] = list(sizes.values())
    total, power = np.zeros(length), np.eye(1, length)[0]
    for chance in counts:
        total += chance * power
        power = np.convolve(power, size)[:length]
    return total


def raesen_fill(demand, sizes, positions):
    """Raesen's equation 4.4, with the position equally often at each of `positions`."""
    below = np.cumsum(demand)
    return np.mean([sum(p * below[y - s] for s, p in sizes.items() if s <= y) for y in positions])


def binomial_split(rates, lead_time_days, transport_days, levels):
    """Fill rate, stock on hand and backorders at each site under unit Poisson demand (Graves)."""
    n, rates = np.arange(150), np.asarray(rates) / YEAR
    pipeline = stats.poisson.pmf(n, rates.sum() * lead_time_days)
    backorders = np.bincount(np.maximum(n - levels[0], 0), pipeline, len(n))
    outstanding = [pipeline]
    for rate in rates[1:]:
        own = stats.binom.pmf(n[:, None], n, rate / rates.sum()) @ backorders
        outstanding.append(np.convolve(own, stats.poisson.pmf(n, rate * transport_days))[: len(n)])
    return np.transpose([
        (pmf[:level].sum(), pmf @ np.maximum(level - n, 0), pmf @ np.maximum(n - level, 0))
        for pmf, level in zip(outstanding, levels, strict=True)
    ])  # fmt: skip
