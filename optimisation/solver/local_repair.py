"""Raising fixed local levels that put a target out of reach (Railpro, section 7.2)."""

from dataclasses import replace

import numpy as np

from optimisation.policy import Policy
from optimisation.problem.limits import Limits
from optimisation.results import Binding
from optimisation.shards import spread
from optimisation.solver import parameters as tuning
from optimisation.solver.lagrangian import sample_duals
from optimisation.solver.methods import by_lagrangian, part_by_part
from optimisation.solver.problem import Problem
from optimisation.solver.reach import least_shortfall, with_prompt_supply


def repaired_limits(problem: Problem) -> Limits:
    """Add the cheapest local stock that meets the targets if central can always deliver.

    The study gives every unstocked part its own target level, and so does the item approach here.
    The system approach adds stock only until the location's target is within reach. Both leave
    some shortfall to spare, since central cannot really always deliver.
    """
    network, limits, targets = problem.network, problem.limits, problem.targets
    short = least_shortfall(problem, Policy(limits.lowest, limits.quantity))
    if targets.per_part:
        failing = short > targets.limit
    else:
        failing = np.append(targets.means(short) > targets.allowed, False)[targets.row]
    sites = len(network.locations)
    free = failing[:, :sites] & (limits.why_highest == Binding.FIXED)
    if not free.any():
        return limits
    task = Problem(
        with_prompt_supply(network, np.ones(len(network.parts), bool)),
        problem.settings.model_copy(
            update={"scope": "network", "solver": "lagrangian", "budget": None}
        ),
        replace(
            targets,
            rows=tuple(row._replace(binds=row.channel < sites) for row in targets.rows),
            allowed=targets.allowed * (1 - tuning.UNREACHABLE_SLACK),
            limit=targets.limit * (1 - tuning.UNREACHABLE_SLACK),
        ),
        replace(limits, highest=np.where(free, network.max_reorder_point, limits.highest)),
    )
    blocks = spread(task.all_blocks())
    if targets.per_part:
        solved = part_by_part(task, blocks, rough=False)
    else:
        solved = by_lagrangian(task, blocks, sample_duals(task)[1].prices, False, lambda: None)
    points = solved.policy.reorder_point
    raised = free & (points > limits.lowest)
    return replace(
        limits,
        lowest=np.where(raised, points, limits.lowest),
        highest=np.where(raised, points, limits.highest),
        why_lowest=np.where(raised, Binding.REPAIRED, limits.why_lowest),
        why_highest=np.where(raised, Binding.REPAIRED, limits.why_highest),
    )
