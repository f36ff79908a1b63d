"""Finding good candidates: column generation on the quick estimate, then short simulations."""

import numpy as np

from optimisation.supply.beliefs import Beliefs, kinds
from optimisation.supply.candidates import (
    GUESSED,
    TRIED,
    Candidates,
    best_of,
    choose,
    merge,
    pair_prices,
)
from optimisation.supply.modes import REGULAR
from optimisation.supply.search import AROUND, DESCEND, RESTART
from optimisation.supply.sources import Sources

_MOST_ROUNDS, _TRIAL_ROUNDS = 12, 3
_SETTLED = 2e-3
"""Prices have settled when new candidates are worth less than this share of the cost."""
_RIVAL = 1.15
"""A supply model that is dearer than this for a part is not searched further."""
_SMALL_PARTS = 300


def explore(
    sources: Sources, allowed: np.ndarray, prices: np.ndarray, pool: Candidates | None = None
) -> tuple[Candidates, np.ndarray]:
    """Candidates in the (P, 4) allowed supply models, and the targets' prices among them."""
    targets, small = sources.problem.targets, len(allowed) <= _SMALL_PARTS
    if pool is None:
        part, mode = np.nonzero(allowed)
        starts = sources.regular.take(part)._replace(mode=mode)
        pool = _proposals(sources, starts, prices, (0.3,), RESTART, 1)
        pool = merge([pool, _proposals(sources, starts, prices, (0.05, 2.0), DESCEND, 1)])
    regular = sources.regular.take(np.flatnonzero(allowed[:, REGULAR]))
    pool = merge([pool.take(np.flatnonzero(allowed[pool.part, pool.mode])), regular])
    for turn in range(_MOST_ROUNDS):
        wanted = choose(pool, targets, targets.allowed, 0.0).prices
        # With few candidates the master's prices swing from nothing to anything.
        bounded = np.clip(
            wanted, prices / (30 if turn == 0 else 4), 4 * prices + prices.mean() / 50
        )
        held_back, prices = (wanted > 1.01 * bounded).any(), bounded
        priced = pair_prices(targets, prices)
        starts, before = contenders(pool, priced), _worth(pool, priced)
        effort, keep = (RESTART, 6) if small else (RESTART if turn == 1 else DESCEND, 3)
        pool = merge([pool, _proposals(sources, starts, prices, (1.0,), effort, keep)])
        gain = before - _worth(pool, priced)
        if turn > 0 and gain <= _SETTLED * starts.cost.sum() and not held_back:
            break
    starts = contenders(pool, pair_prices(targets, prices))
    return merge([pool, _proposals(sources, starts, prices, (0.7, 1.4), DESCEND, 2)]), prices


def polish(beliefs: Beliefs, prices: np.ndarray) -> np.ndarray:
    """Simulate each part's most promising candidates, as far as there are lines to spend on it."""
    sources, targets = beliefs.sources, beliefs.sources.problem.targets
    shipping = np.unique(beliefs.pool.part[beliefs.pool.mode != REGULAR])
    worthwhile = np.zeros(len(sources.trial_lines), bool)
    worthwhile[shipping] = sources.trial_lines[shipping] >= 4_000
    if not worthwhile.any():
        return prices
    each = sources.problem.settings.simulated_lines / 2 / sources.trial_lines[worthwhile].sum()
    count = int(np.clip(each, 2, 16))
    for _ in range(_TRIAL_ROUNDS):
        pool, priced = beliefs.pool, pair_prices(targets, prices)
        values = pool.values(priced)
        least = values[best_of(pool.part, values)][pool.part]
        rows = np.flatnonzero(
            (pool.known == GUESSED) & worthwhile[pool.part] & (values <= 1.3 * least)
        )
        beliefs.measure(rows[best_of(pool.part[rows], values[rows], count)], TRIED, prices)
        choice = choose(beliefs.pool, targets, targets.allowed, 0.0)
        prices = np.clip(choice.prices, prices / 2, 2 * prices + prices.mean() / 50)
        chosen = beliefs.pool.take(choice.option[worthwhile])
        beliefs.add(_proposals(sources, chosen, prices, (1.0,), AROUND, 2 * count))
    return prices


def widen(beliefs: Beliefs, prices: np.ndarray, scales: tuple[float, ...]) -> None:
    """Add candidates for other prices, as when a target turns out harder than it looked."""
    starts = contenders(beliefs.pool, pair_prices(beliefs.sources.problem.targets, prices))
    beliefs.add(_proposals(beliefs.sources, starts, prices, scales, DESCEND, 1))


def contenders(pool: Candidates, priced: np.ndarray) -> Candidates:
    """For each part, the best candidate of every supply model that is in the running."""
    values = pool.values(priced)
    rows = best_of(kinds(pool), values)
    least = values[best_of(pool.part, values)]
    return pool.take(rows[values[rows] <= _RIVAL * least[pool.part[rows]] + 1e-9])


def _worth(pool: Candidates, priced: np.ndarray) -> float:
    values = pool.values(priced)
    return float(values[best_of(pool.part, values)].sum())


def _proposals(
    sources: Sources,
    starts: Candidates,
    prices: np.ndarray,
    scales: tuple[float, ...],
    effort: int,
    keep: int,
) -> Candidates:
    found, regular = [], starts.mode == REGULAR
    if regular.any():
        found.append(sources.propose_regular(np.unique(starts.part[regular]), prices, scales))
    if not regular.all():
        others = starts.take(np.flatnonzero(~regular))
        found.append(sources.propose(others, prices, scales, effort, keep))
    return merge(found)
