"""The pricing problem, by enumeration or local search (docs/methods/shipments.md, eq. 2)."""

from dataclasses import replace
from functools import partial

import numpy as np

from optimisation.policy import Policy
from optimisation.problem.supply_modes import REGULAR
from optimisation.shards import map_blocks
from optimisation.simulation.flat_network import FlatNetwork, flatten, take_parts
from optimisation.solver.columns import solve_subproblems
from optimisation.solver.lagrangian import fineness_of
from optimisation.solver.pricing.enumeration import EFFICIENT
from optimisation.solver.problem import Block, generate_columns
from optimisation.supply import parameters as tuning
from optimisation.supply.candidate_figures import Evaluator
from optimisation.supply.candidates import VERIFIED, Candidates, merge, pair_duals, unevaluated
from optimisation.supply.part_tables import LevelBounds
from optimisation.supply.search import Found, Searches, search

Scales = tuple[float, ...]


class Pricer:
    """Solves one problem's subproblems. `converged` is of the latest local searches."""

    def __init__(self, evaluator: Evaluator) -> None:
        problem, limits = evaluator.problem, evaluator.problem.limits
        self.problem, self.evaluator, self.converged = problem, evaluator, True
        may_unstock = np.zeros(limits.lowest.shape, bool)
        may_unstock[:, 0] = limits.may_skip
        regular = evaluator.regular.reorder_point
        self._bounds = LevelBounds(
            limits.lowest, limits.highest, limits.quantity, may_unstock, regular
        )
        # The search sees the optimiser's holding costs, in which no stock is free.
        flat = flatten(problem.network, problem.settings, 0)
        flat.sites["holding_rate"] = problem.holding[0] / problem.holding[0, 0]
        self._flat = flat._replace(price=problem.holding[:, 0].copy())

    def solve(
        self, starts: Candidates, duals: np.ndarray, scales: Scales, effort: int, keep: int
    ) -> Candidates:
        """The best levels for each start's part and supply model, at each multiple of the duals.

        A search with shipments looks as hard as `effort` says, and gives its `keep` best.
        """
        found, regular = [], starts.mode == REGULAR
        if regular.any():
            found.append(self._enumerated(np.unique(starts.part[regular]), duals, scales))
        if not regular.all():
            others = starts.take(np.flatnonzero(~regular))
            found.append(self._searched(others, duals, scales, effort, keep))
        return merge(found)

    def _searched(
        self, starts: Candidates, duals: np.ndarray, scales: Scales, effort: int, keep: int
    ) -> Candidates:
        rows = np.repeat(np.arange(len(starts.part)), len(scales))
        some, factors = starts.take(rows), np.tile(scales, len(starts.part))
        priced = pair_duals(self.problem.targets, duals)[some.part] * factors[:, None]
        searches = Searches(some.part, some.mode, some.reorder_point, some.order_quantity, priced)
        waiting = self.problem.settings.measure == "waiting_time"

        def block(chosen: np.ndarray) -> tuple[FlatNetwork, LevelBounds, Searches]:
            parts, numbers = np.unique(searches.part[chosen], return_inverse=True)
            return (
                take_parts(self._flat, parts),
                LevelBounds(*(limit[parts] for limit in self._bounds)),
                Searches(numbers, *(column[chosen] for column in searches[1:])),
            )

        size = min(tuning.BLOCK_PARTS, len(self.problem.network.parts) // tuning.FEWEST_BLOCKS + 1)
        blocks = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(some.part // size)) + 1)
        results = map_blocks(partial(_search, waiting, effort, keep), map(block, blocks))
        best = Found(*map(np.concatenate, zip(*results, strict=True)))
        found, self.converged = np.isfinite(best.value), bool(best.converged.all())
        start = np.nonzero(found)[0]
        points, lots, cost, short = (column[found] for column in best[:4])
        new = unevaluated(some.part[start], some.mode[start], Policy(points, lots), short.shape[1])
        return new._replace(cost=cost, shortfall=short)

    def _enumerated(self, parts: np.ndarray, duals: np.ndarray, scales: Scales) -> Candidates:
        problem = replace(self.problem, previous=None)
        scaled, fineness = duals * problem.targets.allowed, fineness_of(problem, False)
        count = max(len(parts) // tuning.REGULAR_BLOCK_PARTS, tuning.FEWEST_REGULAR_BLOCKS)
        blocks = np.array_split(parts, min(count, len(parts)))
        work = partial(_cheapest_levels, scaled, scales, fineness)
        levels = np.concatenate(list(map_blocks(work, map(problem.block, blocks)))).astype(np.int64)
        levels, part = levels.reshape(-1, levels.shape[-1]), np.repeat(parts, len(scales))
        lots = problem.limits.quantity[part]
        lots[:, 0] = levels[:, 1]
        policy, mode = Policy(np.delete(levels, 1, axis=1), lots), np.full(len(part), REGULAR)
        found = merge([unevaluated(part, mode, policy, len(problem.network.channels))])
        return self.evaluator.evaluate(found, VERIFIED)


def _search(
    waiting: bool, effort: int, keep: int, block: tuple[FlatNetwork, LevelBounds, Searches]
) -> Found:
    return search(*block, waiting, effort, keep, tuning.MOST_SWEEPS)


def _cheapest_levels(
    duals: np.ndarray, scales: Scales, fineness: float, block: Block
) -> np.ndarray:
    """[part, scale, level] The best under regular supply at each multiple of the duals."""
    columns = generate_columns(block, min(scales) * duals, max(scales) * duals, fineness, EFFICIENT)
    picks = (solve_subproblems(columns, scale * duals, 0.0)[0] for scale in scales)
    return np.stack([columns.levels(each) for each in picks], axis=1)
