"""The default solver: price the targets, prove a bound, and land on a plan close to it.

Listing every level of every part would take too long and too much memory. So prices are first
found on samples, and all parts are then listed for a band around those prices. The bound holds for
any prices within the band; should the best ones lie outside, the band is moved.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optimisation.network import NO_MAXIMUM
from optimisation.results import Binding
from optimisation.shards import LocalShards, Shards
from optimisation.solver.dual import Priced
from optimisation.solver.master import ENDLESS, find_any_prices, find_prices, within_reach
from optimisation.solver.pricing.enumeration import ALL_CENTRAL, EFFICIENT, EVERYTHING, NEARBY
from optimisation.solver.problem import Problem, menus_of
from optimisation.solver.sample import sample_blocks

_COARSE = 4.0
_SMALL_PAIRS = 120
_MEDIUM_PAIRS = 8_000
_MUCH_WORK = 300_000


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Menus with their best prices."""

    menus: Shards
    band: tuple[np.ndarray, np.ndarray]
    allowed: np.ndarray
    least: np.ndarray
    """The least shortfall that each row can have; 0 where that is not in doubt."""
    priced: Priced


def fineness_of(problem: Problem, rough: bool) -> float:
    """How closely large levels are stepped. Small networks have time for closer steps."""
    parts, sites = problem.limits.quantity.shape
    if rough:
        return _COARSE
    if sites == 1 or problem.settings.scope != "network":
        return 200.0 if parts * sites <= 100 else 50.0 if parts * sites <= 20_000 else 16.0
    if _work(problem) > _MUCH_WORK:
        return 5.0
    return 24.0 if parts * sites <= _SMALL_PAIRS else 12.0 if parts * sites <= 2000 else 8.0


def _work(problem: Problem) -> float:
    """In slow pairs. A local takes longer the more lines it may have on order."""
    parts, sites = problem.parts, len(problem.network.locations)
    seen = (parts.rate * (1 + parts.rate_cv2))[:, 1:sites] * parts.planned_days[:, None]
    return problem.limits.quantity.size + float(np.minimum(seen, 100).sum())


def survey(problem: Problem) -> tuple[Shards, Priced]:
    """Coarse menus of a sample for any prices, and the sample's best prices."""
    parts, sites = problem.limits.quantity.shape
    size = max(min(parts // 10, int(15_000 * parts / _work(problem))), 100, 1000 // sites)
    none = np.zeros(problem.rows)
    blocks = LocalShards(sample_blocks(problem, size))
    menus = blocks.derive(menus_of, none, none + ENDLESS, _COARSE, ALL_CENTRAL, 0.02)
    return menus, find_any_prices(menus, within_reach(menus, none + 1)[0], 1.0)


def relax(
    problem: Problem, blocks: Shards, guess: np.ndarray, rough: bool, advance: Callable[[], None]
) -> Relaxation:
    """List all parts and find the prices, starting from a guess at them."""
    none, fineness = np.zeros(problem.rows), fineness_of(problem, rough)
    pairs, tolerance = problem.limits.quantity.size, 1.0 if rough else 3e-5
    if pairs <= _SMALL_PAIRS and _has_small_levels(problem):
        menus = blocks.derive(menus_of, none, none + ENDLESS, fineness, EVERYTHING)
        allowed, least = within_reach(menus, none + 1)
        priced = find_any_prices(menus, allowed, tolerance)
        return Relaxation(menus, (none, none + ENDLESS), allowed, least, priced)
    allowed, least = _reach(problem, blocks) if _in_doubt(problem) else (none + 1, none)
    low, high = _band_around(problem, guess, 2.5 if pairs > _SMALL_PAIRS else 6.0)
    if pairs > 200_000:
        guess = _closer_guess(problem, guess, low, high, allowed)
        low, high = _band_around(problem, guess, 1.5)
    keep = NEARBY if pairs <= _MEDIUM_PAIRS and not rough else EFFICIENT
    for attempt in range(12):
        menus = blocks.derive(menus_of, low, high, fineness, keep)
        advance()
        priced = find_prices(menus, allowed, guess, (low, high), 0.15, tolerance)
        relaxation = Relaxation(menus, (low, high), allowed, least, priced)
        too_high = (priced.prices <= low * 1.02) & (low > 0)
        too_low = (priced.prices >= high / 1.02) & (high < ENDLESS)
        if not (too_high | too_low).any():
            break
        if attempt == 1 and not least.any():
            allowed, least = _reach(problem, blocks)
        guess, stretch = priced.prices, 4.0 ** (attempt + 1)
        low, high = _band_around(problem, guess, 2.0)
        low = np.where(too_high, low / stretch if attempt < 2 else 0.0, low)
        high = np.minimum(np.where(too_low, high * stretch, high), ENDLESS)
        guess = np.maximum(guess, 1e-3 * high)
    return relaxation


def _has_small_levels(problem: Problem) -> bool:
    """Whether it is cheap to list every level, whatever the prices."""
    network, parts = problem.network, problem.parts
    days = network.lead_time_days + parts.extra_values.max() + parts.transport_days.max()
    lines = (parts.rate * (1 + parts.rate_cv2)).sum(axis=1) * days
    return bool((lines.max() + 3) * network.sizes.values.max() < 100)


def _band_around(
    problem: Problem, prices: np.ndarray, ratio: float
) -> tuple[np.ndarray, np.ndarray]:
    """Wider for a row that is cheap for its demand: it hangs on what the others leave to do."""
    row, lines = np.maximum(problem.row, 0).ravel(), problem.network.lines_per_year
    weights = np.bincount(row, problem.weight.ravel(), problem.rows)
    demand = np.bincount(row, (lines * (problem.row >= 0)).ravel(), problem.rows) + 1e-300
    # The price of a missed line, had every row the same.
    usual = (prices * weights).sum() / demand.sum() * demand / np.maximum(weights, 1e-300)
    usual = np.where(weights > 0, usual, 0.0) * (ratio - 1) / 15
    low, high = np.maximum(prices / ratio - usual, 0.0), prices * ratio + usual + 1e-9
    return low, np.minimum(high, ENDLESS)


def _closer_guess(
    problem: Problem, guess: np.ndarray, low: np.ndarray, high: np.ndarray, allowed: np.ndarray
) -> np.ndarray:
    blocks = LocalShards(sample_blocks(problem, len(problem.network.parts) // 25 + 1))
    menus = blocks.derive(menus_of, low, high, _COARSE, EFFICIENT)
    start = np.maximum(guess, 1e-3 * high)
    return find_prices(menus, allowed, start, (low, high), 0.15, 1.0).prices


def _in_doubt(problem: Problem) -> bool:
    """Whether the pairs with a highest level have demand enough to put a target out of reach."""
    if problem.settings.budget is not None:
        return False
    limits = problem.limits
    capped = (limits.highest < NO_MAXIMUM) & (limits.why_highest != Binding.TWO_BIN)
    at_stake = problem.weight * (capped[:, problem.network.channel_location] | capped[:, :1])
    return bool((np.bincount(np.maximum(problem.row, 0).ravel(), at_stake.ravel()) > 0.7).any())


def _reach(problem: Problem, blocks: Shards) -> tuple[np.ndarray, np.ndarray]:
    endless = np.full(problem.rows, ENDLESS)
    menus = blocks.derive(menus_of, endless, endless, 1.0, EFFICIENT, 1e-3)
    return within_reach(menus, np.ones(problem.rows))
