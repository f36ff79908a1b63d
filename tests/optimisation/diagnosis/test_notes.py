from dataclasses import replace

import pytest

from optimisation import PlanSettings, optimise
from tests.optimisation.cases import one_part


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"criticality_targets": {"vital": 0.99}}, "'vital', which does not cover 'Vital' in"),
        ({"criticality_targets": {"A": 0.99}}, "'A', but no part has that criticality"),
        ({"stream_targets": {"works": 0.99}}, "'works', but there is no such stream"),
    ],
)
def test_a_name_that_misses_the_network_is_pointed_out(values, said):
    network = replace(one_part([5]).take([0, 0]), criticality=["vital", "Vital"])
    (note,) = optimise(network, PlanSettings(**values)).notes
    assert said in note


def test_a_blank_class_is_refused_since_it_would_leave_other_classes_without_a_target():
    with pytest.raises(ValueError, match="blank name"):
        PlanSettings(criticality_targets={"": 0.9})
