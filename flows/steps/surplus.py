"""Let the stock that is there anyway lower the aims, so that less is bought elsewhere.

Equations: docs/methods/problem.md, "Counting the surplus".
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from flows.convert.correction import Correction
from optimisation import Evaluation, Network, PlanSettings, Policy, Solution
from optimisation.problem.supply_modes import uses_shipments
from optimisation.problem.targets import location_target, targets_of
from optimisation.regular.credits import estimate_credits, tightened
from optimisation.regular.surplus import evaluate_with_surplus

RETRIES = 2  # Chosen by judgement.


def counts_surplus(network: Network, settings: PlanSettings) -> bool:
    """Whether one part's service can make up for another's, and the formulas can say how far."""
    by_part = settings.approach == "item" or bool(settings.categories.targets)
    for_targets = settings.budget is None and settings.solver == "lagrangian" and not by_part
    return settings.count_surplus and for_targets and not uses_shipments(network, settings)


def plan_with_surplus(
    network: Network,
    settings: PlanSettings,
    correction: Correction,
    position: np.ndarray,
    current: Policy | None,
    optimised: Callable[[Correction], Solution],
) -> tuple[Correction, Solution, Evaluation | None]:
    """The correction with its credits, the plan made for it, and its service with the surplus.

    That service is None where the levels alone meet the targets.
    """
    plain = replace(correction, credits={})
    aimed, aims = plain.apply(network, settings)
    credits = estimate_credits(aimed, aims, position, current, _open_to_credit(network, settings))
    for _ in range(RETRIES + 1):
        if not credits:
            break
        solution = optimised(credited := replace(plain, credits=credits))
        soon = evaluate_with_surplus(aimed, solution.policy, solution.evaluation, position, aims)
        both = zip(soon.services, solution.evaluation.services, strict=True)
        if not (short := [each for each, alone in both if alone.met and not each.met]):
            return credited, solution, soon
        credits = tightened(credits, short)
    return plain, optimised(plain), None


def _open_to_credit(network: Network, settings: PlanSettings) -> list[tuple[str, str]]:
    """The targets that bind, less those of classes that were given more than their location."""
    sites = [network.locations[site] for site in network.channel_location]
    return [
        (row.name, row.criticality)
        for row in targets_of(network, settings).rows
        if row.binds
        and not (row.criticality and row.target > location_target(sites[row.channel], settings))
    ]
