"""Holding a plan to the figures that are reported.

Candidates are listed with shortcuts that the evaluation does not take. A plan that lands on a
target may therefore just miss it, and is then made again for a slightly stricter one.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from optimisation.problem.service import ROUNDING, shortfall
from optimisation.problem.targets import Targets
from optimisation.results import Evaluation
from optimisation.solver.methods import Solved
from optimisation.solver.problem import Problem
from optimisation.solver.reach import least_shortfall

_MOST_RETRIES = 3
# A miss of more than this share of the allowed shortfall is not the shortcuts' doing.
_NEAR = 0.5


def confirmed(
    problem: Problem, solve: Callable[[Problem], tuple[Solved, Evaluation]]
) -> tuple[Solved, Evaluation]:
    """The plan and its evaluation. The bound stays that of the targets as they were set."""
    solved, evaluation = solve(problem)
    bound, aim = solved.bound, problem.targets
    for turn in range(_MOST_RETRIES if problem.settings.budget is None else 0):
        ratio = _near_misses(problem, solved, evaluation)
        if (ratio == 1).all():
            break
        aim = _stricter(aim, ratio * np.where(ratio > 1, 1 + 0.002 * 3**turn, 1))
        solved, evaluation = solve(replace(problem, targets=aim))
    return replace(solved, bound=bound), evaluation


def _near_misses(problem: Problem, solved: Solved, plan: Evaluation) -> np.ndarray:
    """Shortfall over what is allowed, where more stock can mend that, and otherwise 1.

    There is a ratio for each target, or for each pair where pairs have their own.
    """
    targets = problem.targets
    if all(s.met or not row.binds for row, s in zip(targets.rows, plan.services, strict=True)):
        return np.ones(1)
    binds = targets.binding_row >= 0
    short = binds * shortfall(
        problem.settings.measure, plan.line_fill, plan.unit_fill, plan.wait_days
    )
    least, allowed = least_shortfall(problem, solved.policy), targets.limit
    if not targets.per_part:
        short, least, allowed = targets.means(short), targets.means(least), targets.allowed
    near = (short > allowed + ROUNDING) & (short < (1 + _NEAR) * allowed) & (least < allowed)
    return np.divide(short, allowed, out=np.ones_like(short), where=near)


def _stricter(targets: Targets, ratio: np.ndarray) -> Targets:
    if targets.per_part:
        return replace(targets, limit=targets.limit / ratio)
    return replace(targets, allowed=targets.allowed / ratio)
