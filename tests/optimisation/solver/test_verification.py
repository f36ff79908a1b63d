from dataclasses import replace

import numpy as np
import pytest

from experiments.networks import plain_network
from optimisation import PlanSettings, evaluate, optimise
from optimisation.solver.methods import Solved
from optimisation.solver.verification import verified
from tests.optimisation.cases import problem_of


@pytest.mark.parametrize("approach", ["system", "item"])
def test_a_plan_made_on_slightly_hopeful_figures_is_made_again(approach):
    network, settings = plain_network(40, 0), PlanSettings(approach=approach)
    hopeful = replace(network, lead_time_days=network.lead_time_days * 0.99)
    bounds = []

    def solve(task):
        target = 1 - min(task.targets.allowed.min(), task.targets.limit.min())
        solution = optimise(hopeful, PlanSettings(approach=approach, target=target))
        bounds.append(solution.lower_bound)
        policy = solution.policy
        return Solved(policy, policy, solution.lower_bound), evaluate(network, policy, settings)

    problem = problem_of(network, settings)
    assert not solve(problem)[1].services[0].met
    solved, evaluation = verified(problem, solve)
    assert bounds[-1] > bounds[0]
    assert np.all([service.met for service in evaluation.services])
    assert solved.bound == bounds[0]
