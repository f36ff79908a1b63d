from bisect import bisect_right
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

from optimisation import (
    Distributions,
    Location,
    Network,
    PlanSettings,
    Policy,
    evaluate,
    optimise,
)
from optimisation.formulas.evaluation import neighbours

SITES = (Location("DC"), Location("North", lead_time_days=4))


def oil_and_bolts(sites=1, **changes):
    """Oil is issued in 0.1 and 0.3 litres, and glue in a quarter of a kilogram."""
    return replace(
        Network(
            parts=("oil", "glue", "bolt", "motor"),
            locations=SITES[:sites],
            price=[40, 90, 5, 300],
            lead_time_days=45,
            lines_per_year=np.array([[90, 30], [20, 12], [30, 10], [6, 3]])[:, :sites],
            sizes=Distributions.of({1: 1.0}, {1: 0.7, 3: 0.3}),
            size_index=[[1], [0], [1], [0]],
            subunits=[10, 4, 1, 1],
        ),
        **changes,
    )


def erp_in_litres(point, lot, lines_per_year, lead_time_days, count=30_000):
    """Line fill and mean stock of an ERP that orders `lot` at or below `point`."""
    random = np.random.default_rng(1)
    days = np.cumsum(random.exponential(365.25 / lines_per_year, count))
    sizes = [Fraction(int(tenths), 10) for tenths in random.choice([1, 3], count, p=[0.7, 0.3])]
    arrivals, asked, filled, shelf = [], Fraction(0), 0, 0.0
    for day, size in zip(days, sizes, strict=True):
        net = point + lot + lot * bisect_right(arrivals, day) - asked
        filled, shelf, asked = filled + (net >= size), shelf + max(net, 0), asked + size
        while point + lot + lot * len(arrivals) - asked <= point:
            arrivals.append(day + lead_time_days)
    return filled / count, shelf / count


@pytest.mark.slow
@pytest.mark.parametrize(("point", "lot"), [(1, 1), (2, 1), (0, 5)])
def test_the_figures_are_those_of_an_erp_that_orders_whole_litres(point, lot):
    result = evaluate(oil_and_bolts().take([0]), Policy([[point]], [[lot]]))
    fill, shelf = erp_in_litres(point, lot, 90, 45)
    assert result.line_fill.item() == approx(fill, abs=0.015)
    assert result.on_hand.item() == approx(shelf, abs=0.04)
    assert result.stock_value == approx(40 * shelf, abs=1.6)


def test_the_published_levels_keep_the_promise_in_such_an_erp():
    policy = optimise(oil_and_bolts().take([0]), PlanSettings(target=0.95)).policy
    point, lot = policy.reorder_point.item(), policy.order_quantity.item()
    assert erp_in_litres(point, lot, 90, 45)[0] > 0.95 > erp_in_litres(point - 1, lot, 90, 45)[0]


@pytest.mark.parametrize("sites", [1, 2])
def test_a_plan_reports_what_its_whole_levels_give_and_stays_in_another_subunit(sites):
    network = oil_and_bolts(sites, moq=[5, 1, 1, 1])
    plan = optimise(network)
    again = evaluate(network, plan.policy)
    assert all(service.met for service in again.services)
    assert plan.evaluation.line_fill == approx(again.line_fill)
    assert plan.evaluation.on_hand == approx(again.on_hand)
    assert plan.lower_bound <= plan.evaluation.total_cost == approx(again.total_cost)
    assert plan.policy.order_quantity[0, 0] == 5

    sizes = Distributions.of({1: 1.0}, {1: 0.7, 3: 0.3}, {10: 0.7, 30: 0.3})
    finer = replace(network, sizes=sizes, size_index=[[2], [0], [1], [0]], subunits=[100, 4, 1, 1])
    later = optimise(finer, previous=plan.policy).policy
    assert later.reorder_point.tolist() == plan.policy.reorder_point.tolist()
    assert later.order_quantity.tolist() == plan.policy.order_quantity.tolist()


def test_overrides_and_fixed_levels_are_in_stock_units():
    network = oil_and_bolts(2, min_reorder_point=[[9, -1]] + [[-1, -1]] * 3)
    current = Policy([[0, 2], [0, -1], [0, 3], [0, 1]], [[1, 3], [1, 2], [1, 1], [1, 1]])
    policy = optimise(network, PlanSettings(scope="fixed_locals", target=0.8), current).policy
    assert policy.reorder_point[0, 0] == 9
    assert policy.reorder_point[:, 1].tolist() == [2, -1, 3, 1]
    assert policy.order_quantity[:, 1].tolist() == [3, 2, 1, 1]


@pytest.mark.parametrize("site", [0, 1])
def test_one_unit_more_is_a_whole_litre_more(site):
    network, policy = oil_and_bolts(2), Policy.base_stock([[3, 1]] * 4)
    raised = replace(policy, reorder_point=policy.reorder_point + (np.arange(2) == site))
    around, expected = neighbours(network, policy), evaluate(network, raised)
    assert around.fill_more[:, site] == approx(expected.line_fill[:, site], abs=1e-3)
    lowered = replace(policy, reorder_point=policy.reorder_point - (np.arange(2) == site))
    assert around.cost_less[:, site] == approx(
        evaluate(network, lowered).yearly_cost[:, site], rel=1e-3
    )
    assert around.cost_more[:, site] == approx(expected.yearly_cost[:, site], rel=1e-3)
