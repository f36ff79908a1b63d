"""The coordinator: prices, the bound, and a whole plan, from menus that stay on their shards."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimisation.shards import LocalShards, Shards
from optimisation.solver.columns import (
    OPTION_SHORT,
    Menus,
    cheapest,
    costs_of,
    join,
    levels_of,
    take,
    totals_at,
)
from optimisation.solver.dual import Priced, best_prices
from optimisation.solver.integer_search import land
from optimisation.solver.pricing.enumeration import GIVE
from optimisation.solver.rounding import regrets

ENDLESS = 1e30
"""A price at which any stock is worth having."""

# Targets are aimed at with this much to spare, so that rounding cannot leave one missed.
_SPARE = 1e-10
# So many pairs, of the parts that are closest to switching, are moved to land on the targets.
_CORE_PAIRS = 12_000


@dataclass(frozen=True, eq=False)
class Chosen:
    """A whole plan. Its `levels` have the layout of `Menus.previous`."""

    levels: np.ndarray
    cost: float
    feasible: bool


def totals_of(menus: Shards, prices: np.ndarray, change_cost: float) -> np.ndarray:
    """Cost, changes and each row's shortfall over all blocks, when every part takes its best."""
    return np.sum(menus.collect(totals_at, prices, change_cost), axis=0)


def find_prices(
    menus: Shards,
    allowed: np.ndarray,
    start: np.ndarray,
    band: tuple[np.ndarray, np.ndarray],
    first_step: float,
    tolerance: float,
    change_cost: float = 0.0,
) -> Priced:
    """The best prices within a band. Each row's shortfall is scaled to allow about 1."""

    def ask(prices: np.ndarray) -> np.ndarray:
        totals = np.array(menus.collect(totals_at, prices, change_cost))
        return np.column_stack([totals[:, 0] + change_cost * totals[:, 1], totals[:, 2:]])

    return best_prices(ask, allowed, start, band, first_step, tolerance)


def find_any_prices(menus: Shards, allowed: np.ndarray, tolerance: float) -> Priced:
    """The best prices, for menus that hold the best choice at every price."""
    none = np.zeros(len(allowed))
    dearest = totals_of(menus, none + ENDLESS, 0.0)[0]
    start = none + max(dearest, 1e-9) / (50 * len(allowed))
    return find_prices(menus, allowed, start, (none, none + ENDLESS), 1.5, tolerance)


def within_reach(menus: Shards, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each row must be allowed for a plan to exist, and its least possible shortfall."""
    least = totals_of(menus, np.full(len(allowed), ENDLESS), 0.0)[2:]
    return reachable(allowed, least), least


def reachable(allowed: np.ndarray, least: np.ndarray) -> np.ndarray:
    """A row out of reach is brought near its best, but not at any cost."""
    return np.where(least <= allowed * (1 - 1e-6), allowed, least + GIVE)


def choose(
    menus: Shards, allowed: np.ndarray, priced: Priced, effort: float, change_cost: float = 0.0
) -> Chosen:
    """Take every part's best at the prices, and move the least decided to land on the targets."""
    answers = menus.collect(_best_of_block, priced.prices, change_cost)
    levels, costs, regret, totals = (np.concatenate(each) for each in zip(*answers, strict=True))
    excess = totals.reshape(len(answers), -1)[:, 2:].sum(axis=0) - allowed + _SPARE
    ranking = np.argsort(regret, kind="stable")
    size = max(_CORE_PAIRS // (levels.shape[1] - 1), 1)
    while True:
        core = np.sort(ranking[:size])
        some = join(menus.collect(_among, core))
        picks, feasible = land(some, priced, change_cost, excess, effort)
        if feasible or size >= len(ranking):
            break
        size *= 8
    levels[core], costs[core] = levels_of(some, picks), costs_of(some, picks).sum(axis=1)
    return Chosen(levels.astype(np.int64), float(costs.sum()), feasible)


def _best_of_block(menus: Menus, prices: np.ndarray, change_cost: float) -> tuple[np.ndarray, ...]:
    picks, _, totals = cheapest(menus, prices, change_cost)
    regret = regrets(menus, prices, change_cost, picks)
    return levels_of(menus, picks), costs_of(menus, picks).sum(axis=1), regret, totals


def _among(menus: Menus, parts: np.ndarray) -> Menus:
    return take(menus, np.flatnonzero(np.isin(menus.part, parts)))


class Choice(NamedTuple):
    """One option for each part. `prices` are for a unit of each row's weighted shortfall."""

    option: np.ndarray
    prices: np.ndarray
    bound: float
    cost: float
    feasible: bool


def solve_menus(menus: Menus, allowed: np.ndarray, effort: float = 1.0) -> Choice:
    """Solve whole-plan menus in one call. A row out of reach is brought near its best."""
    scale = np.maximum(allowed, 1e-12) if len(allowed) else np.ones(1)
    options = menus.options.copy()
    owner = np.repeat(np.arange(len(menus.option_row)), np.diff(menus.option_start))
    options[:, OPTION_SHORT:] /= scale[menus.option_row[owner]]
    scaled = menus._replace(options=options)
    shards = LocalShards([scaled], threaded=False)
    limit, _ = within_reach(shards, np.ones(len(scale)))
    priced = find_any_prices(shards, limit, 1e-5)
    excess = totals_at(scaled, priced.prices, 0.0)[2:] - limit + _SPARE
    picks, feasible = land(scaled, priced, 0.0, excess, effort)
    cost, met = float(costs_of(scaled, picks).sum()), feasible and bool((limit == 1).all())
    return Choice(picks.option, (priced.prices / scale)[: len(allowed)], priced.bound, cost, met)
