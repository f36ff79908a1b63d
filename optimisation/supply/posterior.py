"""A pool of candidates whose figures grow surer as some of them are simulated."""

import numpy as np

from optimisation.problem.supply_modes import MODES
from optimisation.supply.candidates import (
    CHECKED,
    GUESSED,
    TRIED,
    Candidates,
    best_of,
    merge,
    pair_prices,
)
from optimisation.supply.pricing import Proposer

# The quick estimate counts for as much as a simulation of this many lines.
_ESTIMATE_LINES = 5_000


class Beliefs:
    """What a simulation shows of one candidate also corrects the part's less known ones.

    Otherwise the choice would drift to whichever candidates the estimate flatters most.
    """

    def __init__(self, proposer: Proposer, pool: Candidates) -> None:
        self.proposer, self.measurer, self.problem = proposer, proposer.measurer, proposer.problem
        self.pool = pool
        targets = self.problem.targets
        parts, channels = targets.row.shape
        # A shortfall well under what is allowed is corrected by a difference, a larger by a ratio.
        self._floor = np.where(np.isfinite(targets.limit), targets.limit / 2, 1.0) + 1e-12
        self._cost_factor = np.ones(parts * len(MODES))
        self._shortfall_factor = np.ones((parts * len(MODES), channels))

    def add(self, found: Candidates) -> None:
        """Take in new candidates, corrected like the others."""
        corrected = self._scaled(
            found, found.known == GUESSED, self._cost_factor, self._shortfall_factor
        )
        self.pool = merge([self.pool, corrected])

    def measure(self, rows: np.ndarray, known: int, prices: np.ndarray) -> None:
        """Simulate these rows of the pool, unless they are known as well already."""
        rows = np.unique(rows[self.pool.known[rows] < known])
        if not rows.size:
            return
        before = self.pool.take(rows)
        after = self.measurer.measure(before, known)
        if known == TRIED:
            after = self._blended(before, after)
        values = before.values(pair_prices(self.problem.targets, prices))
        lead = best_of(kinds(before), values)
        old, new, floor = before.take(lead), after.take(lead), self._floor[before.part[lead]]
        cost, short = np.ones_like(self._cost_factor), np.ones_like(self._shortfall_factor)
        cost[kinds(old)] = np.clip((new.cost + 1e-9) / (old.cost + 1e-9), 0.2, 5)
        short[kinds(old)] = np.clip((new.shortfall + floor) / (old.shortfall + floor), 0.2, 5)
        self._cost_factor *= cost
        self._shortfall_factor *= short
        pool = self._scaled(self.pool, self.pool.known < known, cost, short)
        self.pool = Candidates(*(column.copy() for column in pool))
        for column, values in zip(self.pool, after, strict=True):
            column[rows] = values

    @property
    def checked(self) -> Candidates:
        """The candidates whose figures are those that would be reported."""
        return self.pool.take(np.flatnonzero(self.pool.known == CHECKED))

    def _blended(self, guessed: Candidates, tried: Candidates) -> Candidates:
        lines = self.measurer.trial_lines[tried.part]
        doubt = _ESTIMATE_LINES / (lines + _ESTIMATE_LINES)
        return tried._replace(
            cost=tried.cost + doubt * (guessed.cost - tried.cost),
            shortfall=tried.shortfall + doubt[:, None] * (guessed.shortfall - tried.shortfall),
        )

    def _scaled(
        self, some: Candidates, where: np.ndarray, cost: np.ndarray, shortfall: np.ndarray
    ) -> Candidates:
        floor, kind = self._floor[some.part], kinds(some)
        scaled = np.maximum((some.shortfall + floor) * shortfall[kind] - floor, some.shortfall / 4)
        return some._replace(
            cost=np.where(where, some.cost * cost[kind], some.cost),
            shortfall=np.where(where[:, None], scaled, some.shortfall),
        )


def kinds(some: Candidates) -> np.ndarray:
    """A number for each pair of a part and a supply model."""
    return some.part * len(MODES) + some.mode
