from dataclasses import replace
from itertools import product

import numba
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from experiments.networks import lumpy_network, plain_network
from optimisation import (
    Binding,
    Location,
    ModelError,
    Network,
    PlanSettings,
    Policy,
    evaluate,
    optimise,
)
from optimisation.settings import Categories
from optimisation.solver import parameters as tuning
from tests.optimisation.cases import YEAR, one_part


def all_met(solution):
    return {service.met for service in solution.evaluation.services} == {True}


def brute_force(network, settings, most):
    """The least cost of any base-stock levels below `most`, for three parts at two sites."""
    levels = np.array(list(product(range(most), repeat=2)))
    weights = network.lines_per_year / network.lines_per_year.sum(axis=0)
    costs, fills = 0, 0
    for part in range(3):
        result = evaluate(network.take([part] * len(levels)), Policy.base_stock(levels), settings)
        costs = np.add.outer(costs, result.yearly_cost.sum(axis=1))
        fills = np.expand_dims(fills, -1) + (weights[part] * result.line_fill).T.reshape(
            2, *[1] * part, -1
        )
    return costs[(fills >= settings.target).all(axis=0)].min()


@pytest.mark.parametrize("pruned", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_bound_and_plan_bracket_the_brute_force_optimum(seed, pruned, monkeypatch):
    if pruned:  # So small a network would have every level listed.
        monkeypatch.setattr(tuning, "SMALL_PAIRS", 0)
    random = np.random.default_rng(seed)
    network = replace(
        one_part([1, 1], sizes={1: 0.8, 2: 0.2} if seed % 2 else None).take([0, 0, 0]),
        price=random.uniform(20, 400, 3),
        lines_per_year=random.uniform(1, 9, (3, 2)),
    )
    settings = PlanSettings(target=0.9)
    solution, optimum = optimise(network, settings), brute_force(network, settings, 10)
    assert all_met(solution)
    assert solution.lower_bound <= optimum <= solution.evaluation.total_cost * (1 + 1e-9)
    assert solution.lower_bound > 0.5 * optimum
    assert solution.evaluation.total_cost <= optimum * 1.02


@pytest.mark.parametrize("make", [plain_network, lumpy_network])
def test_500_parts_come_within_0_3_percent_of_the_bound_and_just_meet_the_targets(make):
    solution = optimise(make(500, 4))
    assert solution.gap <= 0.003
    assert all_met(solution)
    assert solution.evaluation.service.max() < 0.951


@pytest.mark.parametrize("seed", range(4))
def test_the_plan_is_never_dearer_than_greedy(seed):
    network = plain_network(10 + 15 * seed, 3, seed)
    greedy = optimise(network, PlanSettings(solver="greedy"))
    assert all_met(greedy)
    assert greedy.lower_bound is None
    assert optimise(network).evaluation.total_cost <= greedy.evaluation.total_cost * (1 + 1e-9)


@pytest.mark.parametrize("approach", ["system", "item"])
@pytest.mark.parametrize("measure", ["line_fill", "unit_fill", "order_fill", "waiting_time"])
def test_targets_are_met_in_every_measure(measure, approach):
    network = replace(lumpy_network(50, 2), lines_per_order=([0, 0.5, 0.5],) * 3)
    settings = PlanSettings(measure=measure, approach=approach, target_wait_days=0.5, order_cost=15)
    solution = optimise(network, settings)
    assert all_met(solution)
    assert solution.gap < 0.01
    if approach == "system":
        target = 0.5 if measure == "waiting_time" else 0.95
        assert solution.evaluation.service == approx(target, abs=0.005)


def test_the_item_approach_gives_each_part_its_poisson_quantile():
    network = plain_network(60, 0)
    solution = optimise(network, PlanSettings(approach="item"))
    means = network.lines_per_year[:, 0] * network.lead_time_days / YEAR
    assert (solution.policy.reorder_point[:, 0] == stats.poisson.ppf(0.95, means)).all()


def test_hand_set_categories_give_each_band_its_fill_rate():
    network = Network(tuple("abcd"), (Location("DC"),), [5, 5, 80, 80], 60, [[1], [30], [1], [30]])
    bands = Categories(
        price_limits=[50], lines_per_year_limits=[6], targets=[[0.9, 0.99], [0, 0.8]]
    )
    points = optimise(network, PlanSettings(categories=bands)).policy.reorder_point[:, 0]
    means = np.array([1, 30, 1, 30]) * 60 / YEAR
    assert (points == stats.poisson.ppf([0.9, 0.99, 0, 0.8], means)).all()


@pytest.mark.parametrize("approach", ["system", "item"])
@pytest.mark.parametrize("scope", ["fixed_locals", "central"])
def test_narrower_scopes_keep_the_local_levels(scope, approach):
    network = plain_network(60, 3)
    current = optimise(network, PlanSettings(approach="item", target=0.97)).policy
    solution = optimise(network, PlanSettings(scope=scope, approach=approach), current)
    assert (solution.policy.reorder_point[:, 1:] == current.reorder_point[:, 1:]).all()
    assert not solution.unreachable
    binding = solution.evaluation.services[: 1 if scope == "central" else None]
    assert [service.met for service in binding] == [True] * (1 if scope == "central" else 4)
    if scope == "central":  # Central's target is on all lines, by the Poisson distribution.
        lines = network.lines_per_year.sum(axis=1)
        points = solution.policy.reorder_point[:, 0]
        fill = stats.poisson.cdf(points, lines * network.lead_time_days / YEAR)
        assert np.average(fill, weights=lines) == approx(binding[0].expected)
        assert (fill[lines > 0].min() if approach == "item" else binding[0].expected) >= 0.95


def test_with_central_as_the_scope_its_target_is_on_all_that_it_ships():
    solution = optimise(one_part([2, 40, 30]), PlanSettings(scope="central"))
    assert solution.policy.reorder_point[0, 0] == stats.poisson.ppf(0.95, 72 * 30 / YEAR)


def test_fixed_locals_need_levels():
    with pytest.raises(ModelError, match="no local levels"):
        optimise(one_part([0, 5]), PlanSettings(scope="fixed_locals"))


def test_a_target_out_of_reach_is_reported_with_the_best_possible():
    settings = PlanSettings(scope="fixed_locals")
    solution = optimise(one_part([0, 40, 2]), settings, Policy.base_stock([[0, 1, 1]]))
    ((name, best, why),) = solution.unreachable
    assert (name, best) == ("site 1", approx(np.exp(-40 * 5 / YEAR)))
    assert "repair_locals" in why
    assert best - 0.011 < solution.evaluation.service[1] < best


@pytest.mark.parametrize("approach", ["system", "item"])
def test_the_repair_adds_local_stock_until_targets_are_in_reach(approach):
    network, current = plain_network(60, 3), Policy.base_stock(np.arange(240).reshape(60, 4) % 3)
    settings = PlanSettings(scope="fixed_locals", approach=approach)
    assert optimise(network, settings, current).unreachable
    solution = optimise(network, settings.model_copy(update={"repair_locals": True}), current)
    added = (solution.policy.reorder_point - current.reorder_point)[:, 1:]
    assert all_met(solution)
    assert added.min() == 0
    assert ((added > 0) == (solution.binding[:, 1:] == Binding.REPAIRED)).all()


def test_streams_and_criticality_classes_have_their_own_targets():
    base = plain_network(90, 2)
    work = np.random.default_rng(0).exponential(2, (90, 1))
    network = Network(
        base.parts,
        base.locations,
        base.price,
        base.lead_time_days,
        np.hstack([base.lines_per_year, work, 0 * work]),
        streams=("packages", "unused"),
        criticality=["A", "", "C"] * 30,
    )
    settings = PlanSettings(
        stream_targets={"packages": 0.98, "unused": 0.9}, criticality_targets={"A": 0.99}
    )
    solution = optimise(network, settings)
    targets = {(s.name, s.criticality): s.target for s in solution.evaluation.services}
    assert all_met(solution)
    assert (targets["packages", ""], targets["L01", "A"], targets["L01", ""]) == (0.98, 0.99, 0.95)
    assert len(targets) == 8


def test_other_parts_make_up_for_an_override():
    network = plain_network(80, 2)
    most = np.full((80, 3), np.inf)
    part = np.argsort(network.lines_per_year[:, 1])[-12]
    most[part, 1] = -1
    free, capped = optimise(network), optimise(replace(network, max_reorder_point=most))
    assert free.policy.stocked[part, 1]
    assert capped.binding[part, 1] == Binding.OVERRIDE_MAXIMUM
    assert all_met(capped)
    assert capped.lower_bound > free.lower_bound


@pytest.mark.parametrize("on", ["yearly_cost", "stock_value"])
def test_a_budget_buys_at_least_the_service_of_a_plan_that_costs_as_much(on):
    network = lumpy_network(80, 2)
    plan = optimise(network).evaluation
    figure = "total_cost" if on == "yearly_cost" else on
    bought = optimise(network, PlanSettings(budget=getattr(plan, figure), budget_on=on)).evaluation
    assert 0.995 < getattr(bought, figure) / getattr(plan, figure) <= 1
    assert np.average(bought.line_fill, weights=network.lines_per_year) > 0.9499


def test_a_budget_that_overrides_exceed_is_reported():
    solution = optimise(one_part([5], min_reorder_point=9), PlanSettings(budget=10))
    assert solution.unreachable[0].name == "budget"
    assert solution.policy.reorder_point == 9


def test_lead_time_zero_needs_no_stock():
    solution = optimise(one_part([10, 10], 0, 0))
    assert not solution.policy.stocked.any()
    assert all_met(solution)


def test_price_zero_does_not_buy_endless_stock():
    network = Network(("free", "dear"), (Location("DC"),), [0, 100], 30, [[12], [12]])
    solution = optimise(network)
    assert solution.policy.reorder_point[0, 0] <= stats.poisson.ppf(0.99999, 1)
    assert "price of 0" in solution.notes[0]


def test_ten_units_every_tenth_day_are_stocked_in_tens():
    solution = optimise(one_part([36.5], 5, sizes={10: 1.0}))
    assert solution.policy.reorder_point + 1 == 10 * (stats.poisson.ppf(0.95, 0.5) + 1)


def test_a_network_without_demand_holds_nothing():
    solution = optimise(one_part([0, 0]))
    assert (solution.evaluation.total_cost, solution.evaluation.services) == (0, ())


@pytest.mark.parametrize("rates", [[1e7], [1e6, 2e5, 3], [1e-9, 1e-300]])
@pytest.mark.parametrize("sizes", [{1: 1.0}, {1: 0.9, 10**9: 0.1}])
def test_extreme_rates_and_sizes_are_planned(rates, sizes):
    solution = optimise(one_part(rates, sizes=sizes))
    assert all_met(solution)
    assert np.isfinite(solution.evaluation.total_cost)


def test_the_plan_is_the_same_on_any_number_of_threads(monkeypatch):
    network, plans = lumpy_network(150, 2), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        plans.append(optimise(network))
    assert (plans[0].policy.reorder_point == plans[1].policy.reorder_point).all()
    assert plans[0].lower_bound == plans[1].lower_bound


def test_the_frontier_predicts_the_cost_of_another_target():
    network = plain_network(300, 3)
    curve, other = optimise(network).frontier, optimise(network, PlanSettings(target=0.98))
    assert (np.diff(curve.yearly_cost) > 0).all()
    predicted = np.interp(0.98, curve.service, curve.yearly_cost)
    assert predicted == approx(other.evaluation.total_cost, rel=0.05)


def test_progress_adds_up_to_the_parts():
    done = []
    optimise(plain_network(77, 2), progress=done.append)
    assert sum(done) == 77


def test_the_item_approach_does_not_stock_what_a_forecast_only_cannot_rule_out():
    network = Network(tuple("abc"), (Location("DC"),), 50, 30, [[20], [0.01], [0.01]])
    network = replace(network, rate_shape=[[5], [0.1], [np.inf]])
    solution = optimise(network, PlanSettings(approach="item"))
    assert solution.policy.stocked[:, 0].tolist() == [True, False, True]
    assert all_met(solution)


def test_the_item_bound_holds_for_levels_between_those_tried():
    means = np.geomspace(5, 20_000, 120)
    network = Network(tuple(map(str, range(120))), (Location("DC"),), 100, YEAR, means[:, None])
    least = evaluate(network, Policy(stats.poisson.ppf(0.95, means)[:, None], 1))
    assert optimise(network, PlanSettings(approach="item")).lower_bound <= least.total_cost
