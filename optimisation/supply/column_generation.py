"""Finding good candidates: column generation on the quick estimate, then short simulations."""

import numpy as np

from optimisation.problem.supply_modes import REGULAR
from optimisation.supply.candidates import (
    GUESSED,
    TRIED,
    Candidates,
    best_of,
    choose,
    merge,
    pair_prices,
)
from optimisation.supply.posterior import Beliefs, kinds
from optimisation.supply.pricing import Proposer
from optimisation.supply.search import AROUND, DESCEND, RESTART

_MOST_ROUNDS, _TRIAL_ROUNDS = 12, 3
_SETTLED = 2e-3
"""Prices have settled when new candidates are worth less than this share of the cost."""
_RIVAL = 1.15
"""A supply model that is dearer than this for a part is not searched further."""
_FEW_PARTS = 300
"""Up to this many parts, there is time to restart every search from afar in every round."""
_FEWEST_TRIAL_LINES = 4_000
"""A shorter simulation says less than the quick estimate."""


def explore(
    proposer: Proposer, open_modes: np.ndarray, prices: np.ndarray, pool: Candidates | None = None
) -> tuple[Candidates, np.ndarray]:
    """Candidates in the (P, 4) open supply models, and the targets' prices among them."""
    targets, small = proposer.problem.targets, len(open_modes) <= _FEW_PARTS
    regular = proposer.measurer.regular
    if pool is None:
        part, mode = np.nonzero(open_modes)
        starts = regular.take(part)._replace(mode=mode)
        pool = proposer.propose(starts, prices, (0.3,), RESTART, 1)
        pool = merge([pool, proposer.propose(starts, prices, (0.05, 2.0), DESCEND, 1)])
    regular = regular.take(np.flatnonzero(open_modes[:, REGULAR]))
    pool = merge([pool.take(np.flatnonzero(open_modes[pool.part, pool.mode])), regular])
    for turn in range(_MOST_ROUNDS):
        wanted = choose(pool, targets, targets.allowed, 0.0).prices
        # With few candidates the master's prices swing from nothing to anything.
        bounded = np.clip(
            wanted, prices / (30 if turn == 0 else 4), 4 * prices + prices.mean() / 50
        )
        held_back, prices = (wanted > 1.01 * bounded).any(), bounded
        priced = pair_prices(targets, prices)
        starts, before = _contenders(pool, priced), _least_value(pool, priced)
        effort, keep = (RESTART, 6) if small else (RESTART if turn == 1 else DESCEND, 3)
        pool = merge([pool, proposer.propose(starts, prices, (1.0,), effort, keep)])
        gain = before - _least_value(pool, priced)
        if turn > 0 and gain <= _SETTLED * starts.cost.sum() and not held_back:
            break
    starts = _contenders(pool, pair_prices(targets, prices))
    return merge([pool, proposer.propose(starts, prices, (0.7, 1.4), DESCEND, 2)]), prices


def polish(beliefs: Beliefs, prices: np.ndarray) -> np.ndarray:
    """Simulate each part's most promising candidates, as far as there are lines to spend on it."""
    problem, trial_lines = beliefs.problem, beliefs.measurer.trial_lines
    targets = problem.targets
    shipping = np.unique(beliefs.pool.part[beliefs.pool.mode != REGULAR])
    worthwhile = np.zeros(len(trial_lines), bool)
    worthwhile[shipping] = trial_lines[shipping] >= _FEWEST_TRIAL_LINES
    if not worthwhile.any():
        return prices
    each = problem.settings.simulated_lines / 2 / trial_lines[worthwhile].sum()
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
        beliefs.add(beliefs.proposer.propose(chosen, prices, (1.0,), AROUND, 2 * count))
    return prices


def widen(beliefs: Beliefs, prices: np.ndarray, scales: tuple[float, ...]) -> None:
    """Add candidates for other prices, as when a target turns out harder than it looked."""
    starts = _contenders(beliefs.pool, pair_prices(beliefs.problem.targets, prices))
    beliefs.add(beliefs.proposer.propose(starts, prices, scales, DESCEND, 1))


def _contenders(pool: Candidates, priced: np.ndarray) -> Candidates:
    """For each part, the best candidate of every supply model that is in the running."""
    values = pool.values(priced)
    rows = best_of(kinds(pool), values)
    least = values[best_of(pool.part, values)]
    return pool.take(rows[values[rows] <= _RIVAL * least[pool.part[rows]] + 1e-9])


def _least_value(pool: Candidates, priced: np.ndarray) -> float:
    values = pool.values(priced)
    return float(values[best_of(pool.part, values)].sum())
