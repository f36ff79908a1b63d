from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.stats import poisson

from optimisation import Location, Network, PlanSettings, Policy
from optimisation.phase_in import phase_in

SITES = (Location("DC"), Location("East", 3), Location("West", 5))


def bought(network, policy, position):
    """The first purchase, a lot at a time."""
    value = 0.0
    for part, price in enumerate(network.price):
        left = list(position[part])
        for site in reversed(range(len(left))):
            point, lot = policy.reorder_point[part, site], policy.order_quantity[part, site]
            while left[site] <= point:
                left[site] += lot
                left[0] -= lot * (site > 0)
                value += lot * price * (site == 0)
    return value


def phased(network, policy, position, limit, lowest=-1):
    lowest = np.broadcast_to(lowest, position.shape)
    return phase_in(network, policy, position, lowest, limit, PlanSettings())


@pytest.fixture(scope="module")
def warehouse():
    random, shape = np.random.default_rng(5), (30, 3)
    price, lines = random.lognormal(3, 1, 30), random.lognormal(1, 1, shape)
    network = Network(tuple(f"P{n}" for n in range(30)), SITES, price, 40, lines)
    policy = Policy(random.integers(-1, 5, shape), random.integers(1, 4, shape))
    return network, policy, random.integers(0, 5, shape).astype(float)


@pytest.mark.parametrize("share", [0, 0.1, 0.3, 0.9])
def test_the_purchase_nearly_fills_the_limit_and_never_passes_it(warehouse, share):
    network, full, position = warehouse
    limit = share * bought(*warehouse)
    result = phased(*warehouse, limit)
    assert 0.9 * limit <= bought(network, result.policy, position) <= limit
    assert (result.policy.reorder_point <= full.reorder_point).all()
    assert result.purchases[[0, -1]] == approx([0, bought(*warehouse)])


def test_a_level_that_needs_no_purchase_rises_at_once():
    network = Network(("ample", "short"), SITES, 10, 40, 6)
    full, position = Policy.base_stock([[2, 3, 3]] * 2), np.array([[9.0, 0, 0], [0, 0, 0]])
    assert phased(network, full, position, 0).policy.reorder_point.tolist() == [[1, 2, 2], [-1] * 3]


def test_at_each_point_of_the_curve_no_other_choice_fills_more():
    price, lines, levels = np.array([5, 9, 14, 31]), np.array([9, 30, 4, 16]), [4, 7, 3, 5]
    network = Network(tuple("ABCD"), SITES[:1], price, 365.25 / 8, lines[:, None])

    def filled(stock):
        return lines @ poisson.cdf(np.array(stock) - 1, lines / 8)

    choices = list(product(*(range(level + 1) for level in levels)))
    empty = network, Policy.base_stock(np.c_[levels]), np.zeros((4, 1))
    curve = phased(*empty, 0)
    assert len(curve.purchases) > 6
    for limit, shortfall in zip(curve.purchases + 0.5, curve.shortfall, strict=True):
        result = phased(*empty, limit)
        best = max(filled(stock) for stock in choices if price @ stock <= limit)
        assert filled(result.policy.reorder_point[:, 0] + 1) == approx(best)
        assert shortfall == approx((filled(levels) - best) / lines.sum(), abs=1e-5)


def test_a_busy_part_whose_best_step_does_not_fit_rises_as_far_as_the_money_goes():
    network = Network(("busy",), SITES[:1], 10, 365.25 / 4, 40)
    result = phased(network, Policy.base_stock([[15]]), np.zeros((1, 1)), 65)
    assert (result.policy.reorder_point.item(), result.too_dear) == (5, 0)


def test_a_lowest_level_stands_and_a_part_beyond_the_limit_is_counted():
    network = Network(("kept", "dear"), SITES[:1], [10, 900], 40, 6)
    full, position = Policy.base_stock([[5], [1]]), np.zeros((2, 1))
    result = phased(network, full, position, 15, lowest=np.array([[1], [-1]]))
    assert (result.policy.reorder_point.tolist(), result.too_dear) == ([[1], [-1]], 1)
