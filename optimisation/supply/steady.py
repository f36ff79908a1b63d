"""Keeping the previous levels of a plan with shipments, unless a change is worth something."""

import numpy as np

from optimisation.supply.candidates import CHECKED, Candidates, best_of, merge
from optimisation.supply.posterior import Beliefs
from optimisation.supply.verification import Checked, choose_with_margin, margin, meets


def steadied(beliefs: Beliefs, fresh: Checked, previous: Candidates) -> Candidates:
    """Keep previous levels as far as the targets and `plan.steadiness` allow.

    Every changed level is charged the same: the highest charge that the allowance can bear.
    """
    problem = beliefs.problem
    assert problem.previous is not None
    most = (1 + problem.settings.steadiness) * fresh.plan.cost.sum()
    pool = merge([beliefs.checked, beliefs.measurer.measure(previous, CHECKED)])
    old = problem.previous.take(pool.part)
    moved = (pool.reorder_point != old.reorder_point) | (pool.order_quantity != old.order_quantity)
    changes = moved.sum(axis=1) + (
        False if old.supply is None else pool.policy.supply != old.supply
    )
    nearest = pool.take(best_of(pool.part, changes + pool.cost / (2 * pool.cost.max() + 1)))
    if meets(nearest, problem.targets, fresh.allowed) and nearest.cost.sum() <= most:
        return nearest
    best, margins = fresh.plan, margin(fresh.plan, problem.targets)
    high = most / max(fresh.plan.policy.stocked.sum(), 1)
    low = high / 1_000
    for _ in range(7):
        charge = np.sqrt(low * high)
        charged = pool._replace(cost=pool.cost + charge * changes)
        plan = choose_with_margin(charged, problem.targets, fresh.allowed, margins)
        plan = beliefs.measurer.measure(plan, CHECKED)
        if meets(plan, problem.targets, fresh.allowed) and plan.cost.sum() <= most:
            best, low = plan, charge
        else:
            high = charge
    return best
