"""New candidates for given prices: by enumeration under regular supply, else by local search."""

from dataclasses import replace
from functools import partial

import numpy as np

from optimisation.policy import Policy
from optimisation.problem.supply_modes import REGULAR
from optimisation.shards import map_blocks
from optimisation.simulation.model import Model, flatten, model_of_parts
from optimisation.solver.columns import cheapest, levels_of
from optimisation.solver.lagrangian import fineness_of
from optimisation.solver.pricing.enumeration import EFFICIENT
from optimisation.solver.problem import Block, menus_of
from optimisation.supply.candidate_figures import Measurer
from optimisation.supply.candidates import (
    CHECKED,
    GUESSED,
    Candidates,
    merge,
    pair_prices,
    unknown,
)
from optimisation.supply.part_tables import Freedom
from optimisation.supply.search import Found, Searches, search

_PARTS_PER_BLOCK = 32


class Proposer:
    """Proposes candidates for one problem."""

    def __init__(self, measurer: Measurer) -> None:
        problem, limits = measurer.problem, measurer.problem.limits
        self.problem, self.measurer = problem, measurer
        may_unstock = np.zeros(limits.lowest.shape, bool)
        may_unstock[:, 0] = limits.may_skip
        anchor = measurer.regular.reorder_point
        self._freedom = Freedom(limits.lowest, limits.highest, limits.quantity, may_unstock, anchor)
        # The search sees the optimiser's holding costs, in which no stock is free.
        model = flatten(problem.network, problem.settings, 0)
        model.sites["holding_rate"] = problem.holding[0] / problem.holding[0, 0]
        self._model = model._replace(price=problem.holding[:, 0].copy())

    def propose(
        self,
        starts: Candidates,
        prices: np.ndarray,
        scales: tuple[float, ...],
        effort: int,
        keep: int,
    ) -> Candidates:
        """The best levels for each start's part and supply model, at each multiple of the prices.

        A search with shipments looks as hard as `effort` says, and gives its `keep` best.
        """
        found, regular = [], starts.mode == REGULAR
        if regular.any():
            found.append(self._enumerated(np.unique(starts.part[regular]), prices, scales))
        if not regular.all():
            others = starts.take(np.flatnonzero(~regular))
            found.append(self._searched(others, prices, scales, effort, keep))
        return merge(found)

    def _searched(
        self,
        starts: Candidates,
        prices: np.ndarray,
        scales: tuple[float, ...],
        effort: int,
        keep: int,
    ) -> Candidates:
        rows = np.repeat(np.arange(len(starts.part)), len(scales))
        some, factors = starts.take(rows), np.tile(scales, len(starts.part))
        priced = pair_prices(self.problem.targets, prices)[some.part] * factors[:, None]
        searches = Searches(some.part, some.mode, some.reorder_point, some.order_quantity, priced)
        waiting = self.problem.settings.measure == "waiting_time"

        def block(chosen: np.ndarray) -> tuple[Model, Freedom, Searches]:
            parts, numbers = np.unique(searches.part[chosen], return_inverse=True)
            return (
                model_of_parts(self._model, parts),
                Freedom(*(limit[parts] for limit in self._freedom)),
                Searches(numbers, *(column[chosen] for column in searches[1:])),
            )

        size = min(_PARTS_PER_BLOCK, len(self.problem.network.parts) // 8 + 1)
        blocks = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(some.part // size)) + 1)
        results = map_blocks(partial(_search, waiting, effort, keep), map(block, blocks))
        best = Found(*map(np.concatenate, zip(*results, strict=True)))
        found = np.isfinite(best.value)
        start = np.nonzero(found)[0]
        points, lots, cost, short = (column[found] for column in best[:4])
        known = np.full(len(start), GUESSED)
        return Candidates(
            some.part[start], some.mode[start], points, lots, cost, short, 0 * short, known
        )

    def _enumerated(
        self, parts: np.ndarray, prices: np.ndarray, scales: tuple[float, ...]
    ) -> Candidates:
        problem = replace(self.problem, previous=None)
        scaled, fineness = prices * problem.targets.allowed, fineness_of(problem, False)
        blocks = np.array_split(parts, min(max(len(parts) // 256, 4), len(parts)))
        work = partial(_cheapest_levels, scaled, scales, fineness)
        levels = np.concatenate(list(map_blocks(work, map(problem.block, blocks)))).astype(np.int64)
        levels, part = levels.reshape(-1, levels.shape[-1]), np.repeat(parts, len(scales))
        lots = problem.limits.quantity[part]
        lots[:, 0] = levels[:, 1]
        policy, mode = Policy(np.delete(levels, 1, axis=1), lots), np.full(len(part), REGULAR)
        found = merge([unknown(part, mode, policy, len(problem.network.channels))])
        return self.measurer.measure(found, CHECKED)


def _search(waiting: bool, effort: int, keep: int, block: tuple[Model, Freedom, Searches]) -> Found:
    return search(*block, waiting, effort, keep)


def _cheapest_levels(
    prices: np.ndarray, scales: tuple[float, ...], fineness: float, block: Block
) -> np.ndarray:
    """[part, scale, level] The best under regular supply at each multiple of the prices."""
    menus = menus_of(block, min(scales) * prices, max(scales) * prices, fineness, EFFICIENT)
    picks = (cheapest(menus, scale * prices, 0.0)[0] for scale in scales)
    return np.stack([levels_of(menus, each) for each in picks], axis=1)
