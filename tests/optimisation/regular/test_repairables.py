from dataclasses import replace
from math import exp

import pytest
from pytest import approx

from optimisation import PlanSettings, Policy, SimulationSettings, evaluate, optimise, simulate
from tests.optimisation.cases import one_part

CASES = {
    "an MOQ": (one_part([600], repairable=True, moq=20), {}),
    "an economic lot": (one_part([0, 60], repairable=True), {"order_cost": 20}),
    "a window near the repair time": (one_part([60], window_days=29, repairable=True), {}),
    "a window past it": (one_part([5, 20], window_days=45, repairable=True), {"approach": "item"}),
    "a waiting time": (one_part([600], repairable=True, moq=20), {"measure": "waiting_time"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_repairable_delivers_the_service_that_is_promised(case):
    network, options = CASES[case]
    settings = PlanSettings(simulated_lines=2_000_000, **options)
    solution = optimise(network, settings)
    check = simulate(network, solution.policy, settings, SimulationSettings(lines_per_part=200_000))
    assert all(service.met for service in solution.evaluation.services)
    error = 2 * check.service_error.max()
    assert solution.evaluation.service == approx(check.evaluation.service, abs=error)
    assert solution.lower_bound is None


@pytest.mark.slow
def test_a_repaired_plan_holds_little_more_than_it_needs():
    network, settings = CASES["an MOQ"][0], PlanSettings(simulated_lines=1_000_000)
    policy = optimise(network, settings).policy
    less = replace(policy, reorder_point=policy.reorder_point - 4)
    assert not simulate(network, less).evaluation.services[0].met


def test_a_repaired_plan_is_kept_by_the_next_run():
    network, settings = CASES["an economic lot"][0], PlanSettings(order_cost=20)
    settings = settings.model_copy(update={"simulated_lines": 500_000})
    first = optimise(network, settings).policy
    assert (
        optimise(network, settings, previous=first).policy.reorder_point == first.reorder_point
    ).all()


def test_without_stock_a_slow_repairable_is_in_time_as_often_as_its_repair():
    network = one_part([0.01], lead_time_days=20, window_days=30, repairable=True)
    result = evaluate(network, Policy.base_stock([[0]]), PlanSettings(simulated_lines=1_000_000))
    assert result.service == approx(1 - exp(-30 / 20), abs=0.005)


def test_repairs_one_for_one_keep_their_bound():
    assert optimise(one_part([5, 20], window_days=2, repairable=True)).lower_bound > 0
