from dataclasses import replace

import pytest
from pytest import approx

from experiments.nedtrain import SETTINGS, instances
from optimisation import Distributions, ModelError, PlanSettings, evaluate
from optimisation.supply import approximate, parameters

PRINTED = 0.0051  # The tables have two decimals.


def instance(supply, number):
    _, network, policy = instances(supply)
    return network.take([number - 1]), policy.take([number - 1])


@pytest.mark.slow
@pytest.mark.parametrize("supply", ["lateral", "direct", "both"])
def test_the_approximated_columns_of_the_symmetric_tables(supply):
    for row in instances(supply)[0].iter_rows(named=True):
        result = approximate(*instance(supply, row["instance"]), SETTINGS)
        assert result.fill == approx([row["fill_approximated"]] * 4, abs=PRINTED)
        assert result.wait_days == approx([row["wait_days_approximated"]] * 4, abs=PRINTED)
        # The study's year has 365 days.
        assert result.yearly_cost == approx(row["cost_approximated"], rel=0.001)


@pytest.mark.parametrize(
    ("method", "number", "published"),
    [
        ("muckstadt_thomas", 1, (3.72, 0.55, 0.94, 0.03, 0.03)),
        ("muckstadt_thomas", 4, (4.99, 0.31, 0.76, 0.07, 0.17)),
        ("muckstadt_thomas", 7, (11.90, 0.01, 0.46, 0.00, 0.54)),
        ("muckstadt_thomas", 12, (1.31, 0.65, 0.74, 0.17, 0.09)),
        ("muckstadt_thomas", 18, (5.84, 0.08, 0.41, 0.05, 0.54)),
        ("muckstadt_thomas", 20, (5.84, 0.08, 0.88, 0.01, 0.11)),
        ("ozkan", 4, (3.81, 0.36, 0.79, 0.08, 0.14)),
        ("ozkan", 18, (2.02, 0.29, 0.55, 0.13, 0.31)),
    ],
)
def test_central_delay_and_shares_match_table_3_6(method, number, published):
    result = approximate(*instance("direct", number), SETTINGS, method)
    shares = (result.fill[0], result.direct_share[0], result.emergency_share[0])
    assert (result.central_delay_days, result.central_fill, *shares) == approx(
        published, abs=PRINTED
    )


def test_regular_supply_is_metric():
    network, policy = instance("direct", 9)
    network = replace(network, supply="regular")
    metric = evaluate(network, policy, PlanSettings(evaluation="metric"))
    assert approximate(network, policy).wait_days == approx(metric.wait_days[0, 1:], rel=0.005)


def test_an_iteration_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(parameters, "MOST_ITERATIONS", 2)
    with pytest.raises(ModelError, match="did not converge: after 2 iterations"):
        approximate(*instance("both", 11))


def test_what_the_study_does_not_model_is_refused():
    network, policy = instance("both", 1)
    with pytest.raises(ModelError, match="need lines of one unit"):
        approximate(replace(network, sizes=Distributions.of({2: 1})), policy)
    with pytest.raises(ModelError, match="for direct supply, not both"):
        approximate(network, policy, method="muckstadt_thomas")
