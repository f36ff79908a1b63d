"""Maximising the Lagrangian dual function, a lower bound (docs/methods/solver.md, eq. 2 and 3)."""

from typing import NamedTuple

import highspy
import numpy as np

from optimisation.shards import Shards
from optimisation.solver import parameters as tuning
from optimisation.solver.columns import totals_at

Box = tuple[np.ndarray, np.ndarray]
"""Each row's lowest and highest dual price."""


class DualSolution(NamedTuple):
    prices: np.ndarray
    bound: float
    converged: bool = True


def unbounded(rows: int) -> Box:
    return np.zeros(rows), np.full(rows, tuning.INFINITE_DUAL)


def totals_of(columns: Shards, duals: np.ndarray, change_cost: float) -> np.ndarray:
    """Cost, changes and each row's shortfall over all blocks, when every part takes its best."""
    return np.sum(columns.collect(totals_at, duals, change_cost), axis=0)


def solve_unboxed_dual(columns: Shards, allowed: np.ndarray, tolerance: float) -> DualSolution:
    """As `solve_dual`, for columns that hold the best choice at any dual prices."""
    box = unbounded(len(allowed))
    dearest = max(totals_of(columns, box[1], 0.0)[0], 1e-9)
    start = box[0] + dearest / (tuning.START_COST_RATIO * len(allowed))
    return solve_dual(Bundle(columns, allowed), start, box, tuning.FIRST_STEP_UNBOXED, tolerance)


def solve_dual(
    bundle: "Bundle", start: np.ndarray, box: Box, first_step: float, tolerance: float
) -> DualSolution:
    """Subgradient steps within the box (eq. 8), then cutting planes if `tolerance` is below 1."""
    allowed = bundle.allowed
    duals, last_sign = np.clip(start, *box), np.zeros(len(start))
    step = np.full(len(start), first_step)
    for _ in range(tuning.SUBGRADIENT_ROUNDS):
        # A row answers mostly to its own dual, so each can be bisected alongside the others.
        sign = np.sign(bundle.evaluate(duals) - allowed)
        factor = np.where(sign * last_sign < 0, tuning.STEP_SHRINK, tuning.STEP_GROWTH)
        step = np.minimum(step * factor, tuning.LONGEST_STEP)
        moved = np.clip(duals * np.exp(sign * step), *box)
        settled = np.abs(moved - duals).sum() <= tuning.SETTLED_MOVE * duals.sum()
        if settled and step[sign > 0].max(initial=0) < tuning.SETTLED_STEP:
            break
        if duals.sum() * allowed.max() < 1e-14 * abs(bundle.best.bound) and (sign <= 0).all():
            break
        duals, last_sign = moved, sign
    slack = (sign < 0) & (duals < tuning.SLACK_DUAL_SHARE * duals.max())
    bundle.evaluate(np.where(slack, box[0], duals))
    converged = tolerance >= 1 or _cutting_planes(bundle, box, tolerance)
    return bundle.best._replace(converged=converged)


class Bundle:
    """The dual function. Each value asked of it leaves a cut for each of a few groups of blocks."""

    def __init__(self, columns: Shards, allowed: np.ndarray, change_cost: float = 0.0) -> None:
        self.columns, self.allowed, self.change_cost = columns, allowed, change_cost
        self.best = DualSolution(np.zeros(len(allowed)), -np.inf)
        self.cuts: list[np.ndarray] = []

    def evaluate(self, duals: np.ndarray) -> np.ndarray:
        totals = np.array(self.columns.collect(totals_at, duals, self.change_cost))
        answers = np.column_stack([totals[:, 0] + self.change_cost * totals[:, 1], totals[:, 2:]])
        starts = np.unique(np.arange(tuning.CUT_GROUPS) * len(answers) // tuning.CUT_GROUPS)
        self.cuts.append(np.add.reduceat(answers, starts))
        total = self.cuts[-1].sum(axis=0)
        bound = float(total[0] + (duals * (total[1:] - self.allowed)).sum())
        if bound >= self.best.bound:
            self.best = DualSolution(duals, bound)
        return total[1:]


def _cutting_planes(bundle: Bundle, box: Box, tolerance: float) -> bool:
    """Kelley's method in a trust region (eq. 9; Marsten et al. 1975). Whether it converged."""
    rows, groups = len(bundle.allowed), len(bundle.cuts[0])
    money = max(abs(bundle.best.bound), float(bundle.best.prices @ bundle.allowed), 1e-100)
    scale = money / bundle.allowed
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    variables = np.arange(rows + groups, dtype=np.int32)
    model.addVars(rows + groups, np.full(rows + groups, -np.inf), np.full(rows + groups, np.inf))
    model.changeColsCost(
        rows + groups, variables, np.concatenate([np.ones(rows), -np.ones(groups)])
    )
    for cut in bundle.cuts[-tuning.FIRST_CUTS :]:
        _add_cut(model, cut, scale, money)
    radius, shrunk = tuning.RADIUS, 0
    for _ in range(tuning.CUT_ROUNDS):
        centre = bundle.best
        reach = radius * np.maximum(centre.prices, tuning.RADIUS_FLOOR * scale / rows)
        low = np.maximum(centre.prices - reach, box[0])
        high = np.minimum(centre.prices + reach, box[1])
        model.changeColsBounds(rows, variables[:rows], low / scale, high / scale)
        model.run()
        if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        predicted = -model.getInfo().objective_function_value * money - centre.bound
        if (
            predicted
            <= tolerance * abs(centre.bound) * min(1.0, radius / tuning.RADIUS) + 1e-9 * money
        ):
            return True
        bundle.evaluate(np.clip(np.array(model.getSolution().col_value[:rows]) * scale, low, high))
        _add_cut(model, bundle.cuts[-1], scale, money)
        gained = bundle.best.bound - centre.bound
        shrunk = 0 if gained > 0 else shrunk + 1
        if gained > tuning.GOOD_STEP * predicted:
            radius = min(radius * 2, tuning.MOST_RADIUS)
        elif shrunk >= 2:
            radius, shrunk = max(radius / 2, tuning.LEAST_RADIUS), 0
    return False


def _add_cut(model: highspy.Highs, cut: np.ndarray, scale: np.ndarray, money: float) -> None:
    """For each group: its Lagrangian cost is at most this plan's cost plus its priced shortfall."""
    groups, rows = len(cut), len(scale)
    index = np.column_stack([np.tile(np.arange(rows), (groups, 1)), rows + np.arange(groups)])
    values = np.column_stack([-cut[:, 1:] * scale / money, np.ones(groups)])
    starts = np.arange(groups, dtype=np.int32) * (rows + 1)
    lower, upper = np.full(groups, -np.inf), cut[:, 0] / money
    model.addRows(
        groups, lower, upper, values.size, starts, index.astype(np.int32).ravel(), values.ravel()
    )
