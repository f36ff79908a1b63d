from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from optimisation import ModelError
from optimisation.sourcing import Contract, SourcingProblem, base_stock_for, parameters
from tests.optimisation.sourcing import reference

ONE_SITE = SourcingProblem(
    locations=("DC", "A"),
    regions=("R",),
    contracts=(Contract("2h", 2, 100),),
    hours=[[8], [2]],
    cost=[[500], [10]],
    lines_per_year=365.25,
    lead_time_days=2,
    base_stock=0,
)


def test_one_site_gets_the_level_that_erlangs_formula_gives():
    # At a load of 2, B(4) = 2/21 and B(5) = 4/109. Arriving on the hour is on time.
    result = base_stock_for(ONE_SITE, 0.95)
    assert result.base_stock.tolist() == [0, 5]
    assert result.fill_rates == approx({"2h": 105 / 109})
    assert result.yearly_cost == approx(365.25 * (10 * 105 + 1100 * 4) / 109)
    assert result.unmet == ()


def test_levels_follow_a_plain_version_of_algorithms_2_and_3():
    problem = reference.random_problem(3)
    problem = replace(problem, contracts=(Contract("4h", 4, 600), Contract("8h", 8, 300)))

    def flows(levels):
        return reference.overflow_flows(replace(problem, base_stock=levels))

    def fill_rate(levels):
        return flows(levels)[..., 0][problem.hours <= 4].sum() / problem.lines_per_year[:, 0].sum()

    levels = np.zeros(4, int)
    while fill_rate(levels) < 0.9:
        trials = levels + np.eye(4, dtype=int)[1:]
        levels = min(trials, key=lambda trial: reference.flow_cost(problem, flows(trial)))

    result = base_stock_for(problem, {"4h": 0.9})
    assert result.base_stock.tolist() == levels.tolist()
    assert result.fill_rates["4h"] == approx(fill_rate(levels), abs=1e-5)


def test_a_target_out_of_reach_is_reported_and_buys_no_endless_stock():
    problem = replace(ONE_SITE, regions=("R", "Remote"), hours=[[8, 8], [2, 3]])
    problem = replace(problem, lines_per_year=365.25 / 2)
    result = base_stock_for(problem, 0.95)
    assert result.unmet == ("2h",)
    assert result.base_stock.tolist() == [0, 5]


def test_the_target_is_met_even_when_stock_saves_nothing():
    problem = replace(ONE_SITE, contracts=(Contract("2h", 2, 0),), cost=0)
    assert base_stock_for(problem, 0.95).base_stock.tolist() == [0, 5]


def test_a_search_that_stalls_says_so(monkeypatch, caplog):
    monkeypatch.setattr(parameters, "NO_GAIN", 0.5)
    assert base_stock_for(ONE_SITE, 0.95).unmet == ("2h",)
    assert "No more base stock" in caplog.text


def test_lead_time_0_needs_only_the_unit_to_ship():
    assert base_stock_for(replace(ONE_SITE, lead_time_days=0), 0.99).base_stock.tolist() == [0, 1]


def test_no_demand_needs_no_stock():
    result = base_stock_for(replace(ONE_SITE, lines_per_year=0), 0.95)
    assert (result.base_stock.tolist(), result.fill_rates) == ([0, 0], {})


@pytest.mark.parametrize(("targets", "message"), [(1.0, "below 1"), ({"1h": 0.9}, "Unknown")])
def test_unusable_targets_are_refused(targets, message):
    with pytest.raises(ModelError, match=message):
        base_stock_for(ONE_SITE, targets)
