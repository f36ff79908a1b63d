from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from experiments.networks import lumpy_network
from optimisation import Distributions, Location, ModelError, PlanSettings, Policy, evaluate
from tests.optimisation.cases import one_part


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"price": -1}, "Part part: price is -1"),
        ({"lead_time_days": np.nan}, "lead_time_days is nan"),
        ({"lines_per_year": [[1, -2]]}, "part at site 1: lines_per_year"),
        ({"lines_per_year": [[1, 2, 3]]}, "needs"),
        ({"parts": "bolt"}, "parts must be a list"),
        ({"locations": ("DC", "North")}, "locations must be of type Location"),
        ({"repairable": "no"}, "repairable must be numbers"),
        ({"delivery_days": 300}, "at most 127"),
        ({"sizes": {1: 1.0}}, "sizes must be of type Distributions"),
        ({"moq": 2.5}, "a whole number"),
        ({"rate_shape": 0}, "above 0"),
        ({"sizes": Distributions.of({0.5: 1})}, "whole number"),
        ({"min_reorder_point": [0, 5], "max_reorder_point": 3}, "conflict for part at site 1"),
    ],
)
def test_unusable_input_is_refused_by_name(change, message):
    with pytest.raises(ModelError, match=message):
        replace(one_part([1, 2]), **change)


def test_a_target_of_one_is_refused():
    with pytest.raises(ModelError, match=r"North.*below 1"):
        Location("North", target=1.0)


@pytest.mark.parametrize(
    "values",
    [
        {"target": 1},
        {"criticality_targets": {"A": 99}},
        {"budget": 5, "approach": "item"},
        {"working_days": "Mon Someday"},
        {"categories": {"price_limits": [10], "targets": [[0.9]]}},
    ],
)
def test_impossible_settings_are_refused(values):
    with pytest.raises(ValidationError):
        PlanSettings(**values)


def test_probabilities_must_sum_to_one():
    with pytest.raises(ModelError, match=r"sum to 0\.9"):
        Distributions.of({1: 0.5, 2: 0.4})


def test_a_policy_for_another_network_is_refused():
    with pytest.raises(ModelError, match="1 parts at 2 locations"):
        evaluate(one_part([1, 2]), Policy.base_stock([[1, 1, 1]]))


def test_some_parts_have_the_same_figures_alone():
    network, policy = lumpy_network(12, 2), Policy.base_stock(np.full((12, 3), 7))
    alone = evaluate(network.take([9, 2]), policy.take([9, 2]))
    assert (alone.line_fill == evaluate(network, policy).line_fill[[9, 2]]).all()
