from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from experiments import tiemessen
from optimisation import ModelError
from optimisation.sourcing import Allocator, simulated_yearly_cost, yearly_cost
from optimisation.sourcing.overflow import erlang_loss
from tests.optimisation.sourcing import reference
from tests.optimisation.sourcing.reference import random_problem


def decide(allocator, state, region, contract):
    problem = allocator.problem
    on_hand = dict(zip(problem.locations[1:], state, strict=True))
    return allocator.decide(problem.regions[region], problem.contracts[contract].name, on_hand)


def solve_answers(problem, rule):
    """The exact cost and relative values of the answers that the allocator really gives."""
    allocator = Allocator(problem, rule)
    return reference.solve_chain(
        problem, lambda *request: problem.locations.index(decide(allocator, *request).location)
    )


def assert_looks_ahead_to(value, problem, rule, tolerance):
    allocator = Allocator(problem, rule)
    for state in reference.states(problem):
        for j, k in reference.requests(problem):
            totals = sorted(
                (reference.cost_of(problem, n, j, k) + value(reference.moved(state, n, -1)), n)
                for n in reference.sources(problem, state, j)
            )
            decision = decide(allocator, state, j, k)
            assert decision.location == problem.locations[totals[0][1]]
            if len(totals) > 1:
                assert decision.runner_up == problem.locations[totals[1][1]]
                gap = totals[1][0] - totals[0][0]
                assert decision.cost_difference == approx(gap, abs=tolerance)


@pytest.mark.parametrize("seed", range(5))
def test_default_answers_cost_what_the_linear_programme_proves_least(seed):
    problem = random_problem(seed)
    optimum = reference.optimum_by_linear_programme(problem)
    assert solve_answers(problem, "auto")[0] == approx(optimum, rel=1e-6)
    assert yearly_cost(problem, "optimal") == approx(optimum, rel=1e-6)
    assert yearly_cost(problem, "static") > 1.002 * optimum


def test_very_unequal_lead_times_still_reach_the_optimum():
    problem = random_problem(1, lead_time_days=(0.02, 3, 90))
    optimum = reference.optimum_by_linear_programme(problem)
    assert solve_answers(problem, "auto")[0] == approx(optimum, rel=1e-5)


@pytest.mark.parametrize("rule", ["static", "rollout", "dynamic"])
def test_yearly_cost_is_that_of_the_answers_given(rule):
    problem = random_problem(2)
    assert yearly_cost(problem, rule) == approx(solve_answers(problem, rule)[0], rel=1e-6)


def test_static_rule_takes_the_cheapest_source_with_stock():
    assert_looks_ahead_to(lambda state: 0, random_problem(0), "static", 1e-9)


def test_rollout_rule_looks_ahead_to_the_static_rules_values():
    problem = random_problem(3)
    _, values = reference.solve_chain(problem, reference.looking_ahead(problem, lambda state: 0))
    assert_looks_ahead_to(values.get, problem, "rollout", 0.01)


def test_optimal_rule_looks_ahead_to_its_own_values():
    problem = random_problem(4)
    assert_looks_ahead_to(solve_answers(problem, "optimal")[1].get, problem, "optimal", 0.01)


def test_dynamic_rule_follows_algorithm_1():
    problem, horizon = random_problem(5, lead_time_days=(5, 5, 5)), 5 / 365.25

    @cache
    def estimate(state):
        flows = reference.overflow_flows(problem, state, horizon)
        return horizon * reference.flow_cost(problem, flows)

    assert_looks_ahead_to(estimate, problem, "dynamic", 0.1)


@pytest.mark.parametrize(("base_stock", "load"), [(1, 0.3), (3, 2.4), (8, 0.01), (30, 45.0)])
def test_closed_form_solves_equations_11_and_12(base_stock, load):
    loss, extra = reference.loss_by_equations(base_stock, load)
    ours = np.array([erlang_loss(base_stock, load, z) for z in range(base_stock + 1)])
    assert ours[:, 0] == approx(loss)
    assert ours[:, 1] == approx(extra, abs=1e-9)


def test_huge_base_stock_does_not_overflow():
    assert erlang_loss(100_000, 1e-3, 100_000) == (0, 0)
    assert erlang_loss(100_000, 200_000.0, 0)[0] == approx(0.5, abs=1e-4)


@pytest.mark.parametrize("rule", ["static", "dynamic"])
@pytest.mark.slow
def test_simulation_agrees_with_the_exact_cost(rule):
    problem = random_problem(0)
    simulated = simulated_yearly_cost(problem, rule, requests=200_000)
    assert simulated == approx(yearly_cost(problem, rule), rel=0.015)


@pytest.mark.slow
def test_a_sample_of_experiment_one_is_near_table_4():
    cases = list(enumerate(tiemessen.designs((0.5, 0.8, 0.95))))[::7]
    problems = [tiemessen.instance(design, tiemessen.SMALL, n) for n, design in cases]
    gaps = np.array([tiemessen.optimality_gaps(problem) for problem in problems])
    standard_error = gaps.std(axis=0) / np.sqrt(len(gaps))
    assert (abs(gaps.mean(axis=0) - [9.6, 0.7, 1.6]) < 2.5 * standard_error).all()
    assert (gaps[:, 1] <= gaps[:, 0] + 1e-4).all(), "a rollout never costs more than its base"
    assert gaps.min() > -1e-4


def test_a_site_refilled_at_once_is_the_limit_of_a_short_lead_time():
    instant = random_problem(1, lead_time_days=(2, 0, 9))
    nearly = replace(instant, lead_time_days=[0, 2, 1e-5, 9])
    optimum = reference.optimum_by_linear_programme(nearly)
    assert yearly_cost(instant, "optimal") == approx(optimum, rel=1e-3)


def test_exact_methods_refuse_a_huge_state_space():
    problem = random_problem(0, base_stock=[9] * 24, lead_time_days=[3] * 24)
    with pytest.raises(ModelError, match="Use the dynamic rule"):
        Allocator(problem, "optimal")
    assert Allocator(problem).rule == "dynamic"
