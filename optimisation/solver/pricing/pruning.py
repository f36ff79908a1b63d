"""Dropping the levels that are best at no price within a band.

Tables are [local level, central level]. At a price, a level is worth its cost plus the price
times its shortfall, and less is better.
"""

from typing import NamedTuple

import numpy as np

from optimisation.jit.kernels import inner

REFUSED = 1e100
"""The cost of a level that misses a target of its own."""


class Table(NamedTuple):
    """A local's candidates, and the band of prices for its shortfall."""

    reorder: np.ndarray
    cost: np.ndarray
    short: np.ndarray
    low: float
    high: float


@inner
def least_worth(table: Table, price: float) -> np.ndarray:
    """For each central level, the worth of the best local level."""
    best = np.full(table.cost.shape[1], np.inf)
    for level in range(len(table.cost)):
        cost, short = table.cost[level], table.short[level]
        for column in range(len(best)):
            worth = cost[column] + price * short[column]
            best[column] = worth if worth < best[column] else best[column]
    return best


@inner
def efficient_levels(table: Table, column: int, hull: np.ndarray) -> tuple[int, int]:
    """Fill `hull` with the lower convex hull of a column; return its span within the band."""
    cost, short, count = table.cost, table.short, 0
    for level in range(len(cost)):
        c, s = cost[level, column], short[level, column]
        if count and s > short[hull[count - 1], column] - 1e-12:
            if c >= cost[hull[count - 1], column]:
                continue
            s = short[hull[count - 1], column]
        while count:
            last = hull[count - 1]
            if c > cost[last, column]:
                if count == 1:
                    break
                before = hull[count - 2]
                earlier = (cost[last, column] - cost[before, column]) * (short[last, column] - s)
                if earlier < (c - cost[last, column]) * (
                    short[before, column] - short[last, column]
                ):
                    break
            count -= 1
        hull[count], count = level, count + 1
    start = end = 0
    for i in range(1, count):
        price = switch_price(table, column, hull[i - 1], hull[i])
        start = i if price < table.low else start
        end = i if price <= table.high else end
    return start, max(start, end) + 1


@inner
def switch_price(table: Table, column: int, lower: int, higher: int) -> float:
    """The price above which the higher level is the better one."""
    gain = table.short[lower, column] - table.short[higher, column]
    return (table.cost[higher, column] - table.cost[lower, column]) / max(gain, 1e-300)


@inner
def central_margins(
    cost: np.ndarray, short: np.ndarray, low: np.ndarray, high: np.ndarray, tables: list[Table]
) -> np.ndarray:
    """How much worse each central level is than a good one, at the prices that suit it best.

    A level with a positive margin is best nowhere in the band. For one local, the difference is
    concave between the prices at which the good level switches, so those are all to try.
    """
    worth = cost.copy()
    for i in range(len(short)):
        for column in range(len(cost)):
            worth[column] += _middle(low[i], high[i]) * short[i, column]
    for table in tables:
        best = least_worth(table, _middle(table.low, table.high))
        for column in range(len(cost)):
            worth[column] += best[column]
    good, margin = 0, np.empty(len(cost))
    for column in range(len(cost)):
        good = column if worth[column] < worth[good] else good
    for column in range(len(cost)):
        margin[column] = cost[column] - cost[good]
        for i in range(len(short)):
            more = short[i, column] - short[i, good]
            margin[column] += more * (low[i] if more > 0 else high[i])
    for table in tables:
        hull, least = np.empty(len(table.cost), np.int64), np.full(len(cost), np.inf)
        start, end = efficient_levels(table, good, hull)
        for i in range(start, end + 1):
            price = table.low if i == start else table.high
            if start < i < end:
                price = switch_price(table, good, hull[i - 1], hull[i])
            best = least_worth(table, price)
            for column in range(len(cost)):
                least[column] = min(least[column], best[column] - best[good])
        for column in range(len(cost)):
            margin[column] += least[column]
    for column in range(len(cost)):  # Of levels that tie, the lowest will do.
        if margin[column] == 0 and column > good:
            margin[column] = 1.0
    return margin


@inner
def _middle(low: float, high: float) -> float:
    return (low * high) ** 0.5 if low > 0 else high / 4
