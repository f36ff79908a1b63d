from dataclasses import replace

import numpy as np
import pytest

from experiments.networks import lumpy_network
from optimisation import Binding, PlanSettings, optimise


def moved(one, other):
    return (one.reorder_point != other.reorder_point) | (one.order_quantity != other.order_quantity)


def drifted(network, spread):
    noise = np.random.default_rng(0).lognormal(0, spread, network.lines_per_year.shape)
    return replace(network, lines_per_year=network.lines_per_year * noise)


@pytest.mark.slow
@pytest.mark.parametrize("values", [{}, {"order_cost": 20}, {"approach": "item"}, {"budget": 5e4}])
def test_the_same_data_changes_nothing(values):
    network, settings = lumpy_network(100, 2), PlanSettings(**values)
    first = optimise(network, settings).policy
    assert not moved(optimise(network, settings, previous=first).policy, first).any()
    later = drifted(network, 0.3)
    second = optimise(later, settings, previous=first).policy
    assert not moved(optimise(later, settings, previous=second).policy, second).any()


def test_drift_moves_far_fewer_levels_for_under_one_percent():
    network = lumpy_network(300, 2)
    before, later = optimise(network).policy, drifted(network, 0.15)
    fresh, steady = optimise(later), optimise(later, previous=before)
    assert moved(steady.policy, before).sum() < moved(fresh.policy, before).sum() / 4
    assert steady.lower_bound <= fresh.evaluation.total_cost
    assert steady.evaluation.total_cost <= 1.01 * fresh.evaluation.total_cost
    assert all(service.met for service in steady.evaluation.services)
    kept = steady.binding == Binding.KEPT
    assert kept.any() and (steady.policy.reorder_point == before.reorder_point)[kept].all()


def test_a_previous_level_gives_way_to_an_override():
    network = lumpy_network(60, 2)
    before = optimise(network).policy
    least = np.full((60, 3), -1)
    least[7, 1] = before.reorder_point[7, 1] + 3
    after = optimise(replace(network, min_reorder_point=least), previous=before).policy
    assert after.reorder_point[7, 1] == least[7, 1]
