"""Numbers of order lines: Poisson, or negative binomial when the rate is uncertain.

`cv2` is the rate's variance over its squared mean, so 1 / shape, and 0 for a known rate.
"""

import math

import numpy as np

from optimisation.jit.kernels import inner

MOST_LINES = 2048
"""Beyond this many lines in a lead time, demand is a smooth flow and is not counted."""


@inner
def _recursion(mean: float, cv2: float) -> tuple[float, float, float]:
    """log P(0), and a and b such that P(n + 1) = P(n) (a n + b) / (n + 1) (Panjer 1981)."""
    excess = mean * cv2
    log_none = -math.log1p(excess) / cv2 if excess > 1e-12 else -mean
    return log_none, excess / (1 + excess), mean / (1 + excess)


@inner
def add_counts(total: np.ndarray, mean: float, cv2: float, weight: float) -> None:
    """Add `weight` times the distribution of the count to `total`."""
    log_chance, a, b = _recursion(mean, cv2)
    n = 0
    while log_chance < -600 and n < len(total):  # Step over what would underflow.
        log_chance += math.log((a * n + b) / (n + 1))
        n += 1
    chance = math.exp(log_chance)
    while n < len(total) and chance > 1e-280:
        total[n] += weight * chance
        chance *= (a * n + b) / (n + 1)
        n += 1


@inner
def count_limit(mean: float, cv2: float, tolerance: float) -> int:
    """A count that is reached with at most this chance, or more than `MOST_LINES`."""
    if mean > MOST_LINES:
        return MOST_LINES + 1
    log_chance, a, b = _recursion(mean, cv2)
    n = 0
    while log_chance < -600:
        log_chance += math.log((a * n + b) / (n + 1))
        n += 1
    chance = math.exp(log_chance)
    while n <= MOST_LINES:
        ratio = (a * n + b) / (n + 1)
        if chance < tolerance * (1 - max(ratio, a)):
            break
        chance *= ratio
        n += 1
    return n


@inner
def lines_reached(
    rate: float, cv2: float, days: float, more_days: np.ndarray, chances: np.ndarray, tail: float
) -> float:
    """A count passed with about chance `tail` at most, in `days` plus one of `more_days`.

    It is Bernstein's bound, which is quick and errs upwards.
    """
    most = 0.0
    for i in range(len(chances)):
        if chances[i] > tail / len(chances):
            mean, log_odds = rate * (days + more_days[i]), max(math.log(chances[i] / tail), 1.0)
            spread = math.sqrt(2 * log_odds * mean * (1 + mean * cv2))
            most = max(most, mean + spread + log_odds * (mean * cv2 + 1 / 3))
    return most


@inner
def seen_by_a_line(rate: float, cv2: float) -> tuple[float, float]:
    """The rate as an arriving line finds it: lines come more often when the rate is high."""
    return rate * (1 + cv2), cv2 / (1 + cv2)


@inner
def timed_counts(
    rate: float, cv2: float, days: np.ndarray, variances: np.ndarray, size: int
) -> np.ndarray:
    """[n, node] The chance of n lines in a time with each node's mean and variance."""
    counts, column = np.empty((size, len(days))), np.empty(size)
    for node in range(len(days)):
        time_cv2 = variances[node] / days[node] ** 2 if days[node] > 1e-100 else 0.0
        column[:] = 0.0
        add_counts(column, rate * days[node], cv2 + time_cv2 + cv2 * time_cv2, 1.0)
        for n in range(size):
            counts[n, node] = column[n]
    return counts


@inner
def thinned_counts(
    rate: float, cv2: float, days: float, whole: tuple[float, float], nodes: np.ndarray, size: int
) -> np.ndarray:
    """[n, node] The chance of n lines of one local: those of `days`, and its share of `nodes`.

    `nodes` are numbers of lines of the `whole` network, given as (rate, cv2). With known rates
    the share is binomial (Graves 1985). With uncertain ones it is drawn from Pólya's urn: each
    line of this local makes the next more likely.
    """
    share = min(rate / whole[0], 1.0)
    own_cv2 = (1 + cv2) / (1 + whole[1]) - 1
    urn = max((1 - share) / (share * own_cv2) - 1, 0.05) if own_cv2 > 1e-9 else 1e30
    if share > 0.999:
        urn = 1e30
    counts, now, joined = np.empty((size, len(nodes))), np.zeros(size), np.zeros(size + 1)
    add_counts(now, rate * days, cv2, 1.0)
    drawn, owed = 0, 0.0
    for node in range(len(nodes)):
        while drawn < nodes[node]:
            pull = 1 / (urn + whole[0] * days + drawn)
            first = share + owed - pull * (rate * days + share * drawn)
            owed = 0.0  # What a chance above 1 loses is made up at the next draw.
            for n in range(size):
                chance = first + pull * n
                joined[n + 1] = now[n] * min(chance, 1.0)
                owed += now[n] * chance - joined[n + 1]
            for n in range(size):
                now[n] += joined[n] - joined[n + 1]
            drawn += 1
        for n in range(size):
            counts[n, node] = now[n]
    return counts


@inner
def at_least(counts: np.ndarray) -> np.ndarray:
    """[i, node] P(N >= i), from the chances of each count."""
    tail = np.ones(counts.shape)
    for i in range(1, len(counts)):
        for node in range(counts.shape[1]):
            tail[i, node] = max(tail[i - 1, node] - counts[i - 1, node], 0.0)
    return tail


@inner
def excess_over(counts: np.ndarray, means: np.ndarray) -> np.ndarray:
    """[i, node] E(N - i)+, from the chances of each count and the means."""
    excess = at_least(counts)
    for node in range(len(means)):
        excess[0, node] = means[node]
    for i in range(1, len(counts)):
        for node in range(len(means)):
            excess[i, node] = max(excess[i - 1, node] - excess[i, node], 0.0)
    return excess
