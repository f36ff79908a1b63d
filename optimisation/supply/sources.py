"""Where candidates come from, and where their figures come from."""

from dataclasses import replace

import numpy as np

from optimisation.compiled import in_threads
from optimisation.model.listing import EFFICIENT
from optimisation.policy import Policy
from optimisation.service import shortfall
from optimisation.simulation.model import flatten
from optimisation.solver.lagrangian import fineness_of
from optimisation.solver.menus import cheapest, levels_of
from optimisation.solver.problem import Problem, menus_of
from optimisation.supply.candidates import (
    CHECKED,
    GUESSED,
    TRIED,
    Candidates,
    merge,
    pair_prices,
    unknown,
)
from optimisation.supply.modes import REGULAR
from optimisation.supply.scoring import REPORT_SEED, SEARCH_SEED, report_lines, score
from optimisation.supply.search import Finds, Quests, search
from optimisation.supply.sketch import Freedom
from optimisation.targets import holding_rates

_PARTS_PER_BLOCK = 32


class Sources:
    """Proposes and measures candidates for one problem, and measures none of them twice."""

    def __init__(self, problem: Problem, regular: Policy) -> None:
        network, settings, limits = problem.network, problem.settings, problem.limits
        self.problem = problem
        self.report_lines = report_lines(network, settings)
        self.trial_lines = np.minimum(self.report_lines // 4, settings.simulated_lines // 200)
        may_unstock = np.zeros(limits.lowest.shape, bool)
        may_unstock[:, 0] = limits.may_skip
        self._freedom = Freedom(
            limits.lowest, limits.highest, limits.quantity, may_unstock, regular.reorder_point
        )
        # Free stock is searched for as if it cost a little, as under regular supply.
        model = flatten(network, settings, 0)
        model.sites["holding_rate"] = problem.holding[0] / problem.holding[0, 0]
        self._model = model._replace(price=problem.holding[:, 0].copy())
        true = np.outer(network.price, holding_rates(network, settings))
        self._nominal = np.where(true > 0, 0.0, problem.holding)
        none = np.arange(0)
        nothing = unknown(none, none, regular.take(none), len(network.channels))
        self._measured = {TRIED: nothing, CHECKED: nothing}
        self.regular = self.as_regular(regular)

    def as_regular(self, policy: Policy) -> Candidates:
        """Every part under regular supply at these levels, with its figures."""
        parts, channels = np.arange(len(policy.reorder_point)), len(self.problem.network.channels)
        return self.measure(unknown(parts, np.full(len(parts), REGULAR), policy, channels), CHECKED)

    def propose(
        self,
        starts: Candidates,
        prices: np.ndarray,
        scales: tuple[float, ...],
        effort: int,
        keep: int,
    ) -> Candidates:
        """The best finds from each start, which has shipments, at each multiple of the prices."""
        rows = np.repeat(np.arange(len(starts.part)), len(scales))
        some, factors = starts.take(rows), np.tile(scales, len(starts.part))
        priced = pair_prices(self.problem.targets, prices)[some.part] * factors[:, None]
        quests = Quests(some.part, some.mode, some.reorder_point, some.order_quantity, priced)
        waiting = self.problem.settings.measure == "waiting_time"

        def run(block: np.ndarray) -> Finds:
            chosen = Quests(*(column[block] for column in quests))
            return search(self._model, self._freedom, chosen, waiting, effort, keep)

        size = min(_PARTS_PER_BLOCK, len(self.report_lines) // 8 + 1)
        blocks = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(some.part // size)) + 1)
        finds = Finds(*map(np.concatenate, zip(*in_threads(run, blocks), strict=True)))
        found = np.isfinite(finds.value)
        quest = np.nonzero(found)[0]
        points, lots, cost, short = (column[found] for column in finds[:4])
        known = np.full(len(quest), GUESSED)
        return Candidates(
            some.part[quest], some.mode[quest], points, lots, cost, short, 0 * short, known
        )

    def propose_regular(
        self, parts: np.ndarray, prices: np.ndarray, scales: tuple[float, ...]
    ) -> Candidates:
        """These parts' best levels under regular supply, at each multiple of the prices."""
        problem = replace(self.problem, previous=None)
        scaled, fineness = prices * problem.targets.allowed, fineness_of(problem, False)

        def run(rows: np.ndarray) -> np.ndarray:
            band = (min(scales) * scaled, max(scales) * scaled)
            menus = menus_of(problem.block(rows), *band, fineness, EFFICIENT)
            picks = (cheapest(menus, scale * scaled, 0.0)[0] for scale in scales)
            return np.stack([levels_of(menus, each) for each in picks], axis=1)

        blocks = np.array_split(parts, min(max(len(parts) // 256, 4), len(parts)))
        levels = np.concatenate(list(in_threads(run, blocks))).astype(np.int64)
        levels, part = levels.reshape(-1, levels.shape[-1]), np.repeat(parts, len(scales))
        lots = problem.limits.quantity[part]
        lots[:, 0] = levels[:, 1]
        policy, mode = Policy(np.delete(levels, 1, axis=1), lots), np.full(len(part), REGULAR)
        found = merge([unknown(part, mode, policy, len(problem.network.channels))])
        return self.measure(found, CHECKED)

    def measure(self, wanted: Candidates, known: int) -> Candidates:
        """The same candidates, which are distinct and sorted by part, with measured figures."""
        keys = wanted.keys
        new = wanted.take(np.flatnonzero(~np.isin(keys, self._measured[known].keys)))
        if len(new.part):
            self._measured[known] = merge([self._measured[known], self._scored(new, known)])
        measured = self._measured[known].keys
        order = np.argsort(measured)
        return self._measured[known].take(order[np.searchsorted(measured[order], keys)])

    def true_cost(self, plan: Candidates) -> float:
        """Without what is charged for free stock."""
        return float((plan.cost - self._nominal_cost(plan)).sum())

    def _scored(self, new: Candidates, known: int) -> Candidates:
        network, settings = self.problem.network, self.problem.settings
        lines, seed = (self.trial_lines, SEARCH_SEED)
        if known == CHECKED:
            lines, seed = self.report_lines, REPORT_SEED
        figures = score(network, settings, new.part, new.mode, new.policy, lines, seed)
        return new._replace(
            cost=figures.yearly_cost.sum(axis=1) + self._nominal_cost(new),
            shortfall=shortfall(settings.measure, *figures[:3]),
            variance=figures.variance(settings.measure),
            known=np.full(len(new.part), known),
        )

    def _nominal_cost(self, plan: Candidates) -> np.ndarray:
        positions = plan.reorder_point + (plan.order_quantity + 1) / 2
        return (self._nominal[plan.part] * positions).sum(axis=1)
