from dataclasses import replace

import pytest

from optimisation import Binding, PlanSettings, Policy, optimise
from optimisation.problem.limits import order_quantities
from tests.optimisation.cases import one_part


@pytest.mark.parametrize(
    ("order_cost", "moq", "pack", "quantity"),
    [
        pytest.param(0, 1, 1, 1, id="one for one"),
        pytest.param(50, 1, 1, 40, id="the EOQ, sqrt(2 x 50 x 400 / 25)"),
        pytest.param(50, 1, 12, 36, id="to the nearest pack"),
        pytest.param(5000, 1, 12, 96, id="at most 91 days of cover"),
        pytest.param(50, 130, 12, 132, id="the MOQ overrules the cover"),
    ],
)
def test_order_quantity_follows_raesen_equation_4_9(order_cost, moq, pack, quantity):
    network = one_part([400], moq=moq, pack_size=pack)
    assert order_quantities(network, PlanSettings(order_cost=order_cost)) == [quantity]


@pytest.mark.parametrize(("before", "after"), [(43, 43), (80, 40)])
def test_an_order_quantity_close_to_the_eoq_is_kept(before, after):
    previous = Policy([[30]], [[before]])
    assert order_quantities(one_part([400]), PlanSettings(order_cost=50), previous) == [after]


@pytest.mark.parametrize(("mu", "quantity"), [(12, 1), (2, 100)])
def test_a_slow_part_with_an_moq_may_be_bought_to_order(mu, quantity):
    settings = PlanSettings(target=0, moq_stock_lines_per_year=mu)
    policy = optimise(one_part([3], moq=100), settings).policy
    assert (policy.reorder_point, policy.order_quantity) == (-1, quantity)


def test_demand_under_delta_is_never_stocked_and_the_target_is_reported():
    solution = optimise(one_part([0.5]), PlanSettings(min_lines_per_year=1))
    assert not solution.policy.stocked.any()
    assert solution.binding == Binding.TOO_SLOW
    assert solution.unreachable[0].best == 0
    assert "min_lines_per_year" in solution.unreachable[0].why


def test_an_override_stocks_a_part_without_demand():
    network = replace(one_part([0, 0], moq=5), min_reorder_point=[2, -1])
    solution = optimise(network)
    assert solution.policy.reorder_point.tolist() == [[2, -1]]
    assert solution.policy.order_quantity.tolist() == [[5, 1]]
    assert solution.binding.tolist() == [[Binding.OVERRIDE_MINIMUM, Binding.NO_DEMAND]]


def test_a_two_bin_part_reorders_a_bin_when_one_is_left():
    solution = optimise(one_part([0, 365.25, 50], sizes={1: 0.5, 3: 0.5}, two_bin=True))
    policy = solution.policy
    assert (policy.reorder_point[0, 1:] == policy.order_quantity[0, 1:]).all()
    assert policy.order_quantity[0, 1] == 28
    assert all(service.met for service in solution.evaluation.services)


@pytest.mark.parametrize(
    ("quantities", "note"),
    [([7, 0, 0], "under the MOQ or in broken packs"), ([0, 0, 3], "such as part at site 2")],
)
def test_a_doubtful_order_quantity_is_kept_and_pointed_out(quantities, note):
    solution = optimise(one_part([0, 20, 0], pack_size=5, fixed_quantity=quantities))
    assert max(quantities) in solution.policy.order_quantity
    assert note in " ".join(solution.notes)
