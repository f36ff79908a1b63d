from dataclasses import replace

import numpy as np
import pytest

from optimisation import ModelError
from optimisation.sourcing import (
    Allocator,
    Contract,
    SourcingProblem,
    allocate,
    allocator,
    exact,
    yearly_cost,
)
from optimisation.sourcing import parameters as tuning

RULES = ["optimal", "rollout", "dynamic", "static"]
PROBLEM = SourcingProblem(
    locations=("DC", "Near", "Far"),
    regions=("Coast",),
    contracts=(Contract("2h", 2, 1200), Contract("8h", 8, 300)),
    hours=[[8], [1], [3]],
    cost=[[2000], [50], [250]],
    lines_per_year=[[30, 30]],
    lead_time_days=5,
    base_stock=[0, 1, 2],
)


@pytest.mark.parametrize("rule", RULES)
def test_cost_includes_the_penalty_for_lateness(rule):
    decision = allocate(PROBLEM, "Coast", "2h", {"Near": 0, "Far": 2}, rule)
    assert (decision.location, decision.cost, decision.hours) == ("Far", 250 + 1200, 3)


@pytest.mark.parametrize("rule", RULES)
def test_central_serves_when_every_local_is_empty(rule):
    decision = allocate(PROBLEM, "Coast", "2h", {"DC": 0, "Near": 0, "Far": 0}, rule)
    assert (decision.location, decision.cost) == ("DC", 2000 + 6 * 1200)
    assert (decision.runner_up, decision.cost_difference) == (None, None)


@pytest.mark.parametrize("rule", RULES[:3])
def test_the_last_near_unit_is_kept_but_a_surplus_is_used(rule):
    assert allocate(PROBLEM, "Coast", "8h", {"Near": 1, "Far": 2}, rule).location == "Far"
    decision = allocate(PROBLEM, "Coast", "8h", {"Near": 10**30, "Far": 2}, rule)
    assert decision.location == "Near"
    assert "Above base stock" in decision.notes[0]


@pytest.mark.parametrize("rule", RULES)
def test_leftover_stock_at_an_unstocked_site_is_used(rule):
    problem = replace(PROBLEM, base_stock=0)
    assert allocate(problem, "Coast", "2h", {"Near": 1}, rule).location == "Near"


def test_a_site_left_out_is_taken_as_empty_and_named():
    decision = allocate(PROBLEM, "Coast", "2h", {"Far": 2})
    assert decision.location == "Far"
    assert decision.notes == ("Left out of on_hand, so taken as empty: Near.",)


@pytest.mark.parametrize("rule", RULES)
def test_stock_that_is_replaced_at_once_is_not_held_back(rule):
    problem = replace(PROBLEM, lead_time_days=0)
    decision = allocate(problem, "Coast", "8h", {"Near": 1, "Far": 2}, rule)
    assert (decision.location, decision.cost_difference) == ("Near", 200)


@pytest.mark.parametrize("rule", RULES)
def test_with_no_demand_the_cheapest_source_serves(rule):
    problem = replace(PROBLEM, lines_per_year=0)
    decision = allocate(problem, "Coast", "8h", {"Near": 1, "Far": 2}, rule)
    assert decision.location == "Near"
    assert "no demand" in decision.notes[0]


@pytest.mark.parametrize("rule", RULES)
def test_without_an_emergency_delivery_locals_serve_until_they_are_empty(rule):
    problem = replace(PROBLEM, hours=[[np.nan], [1], [3]], cost=[[np.nan], [50], [250]])
    decision = allocate(problem, "Coast", "2h", {"Near": 1, "Far": 2}, rule)
    assert decision.location == "Near"
    assert "No emergency delivery from DC to Coast" in decision.notes[0]
    with pytest.raises(ModelError, match="No local with stock delivers to Coast"):
        allocate(problem, "Coast", "2h", {"Near": 0, "Far": 0}, rule)


def test_an_iteration_that_does_not_converge_says_so(monkeypatch, caplog):
    monkeypatch.setattr(tuning, "MOST_WORK", 1_000)
    problem = replace(PROBLEM, lead_time_days=[0, 0.01, 60])
    decision = Allocator(problem).decide("Coast", "2h", {"Near": 1, "Far": 2})
    assert decision.rule == "dynamic"
    assert "did not converge" in decision.notes[0]
    assert "did not converge" in caplog.text
    with pytest.raises(ModelError, match="did not converge"):
        yearly_cost(problem, "optimal")


def test_values_that_are_close_but_not_converged_are_used_with_a_note(monkeypatch, caplog):
    monkeypatch.setattr(tuning, "MOST_WORK", 100_000)
    monkeypatch.setattr(tuning, "VALUE_TOLERANCE", -1)
    decision = Allocator(PROBLEM).decide("Coast", "8h", {"Near": 1, "Far": 2})
    assert (decision.rule, decision.location) == ("optimal", "Far")
    assert list(decision.notes) == caplog.messages
    assert "did not converge" in caplog.text


def test_an_overflow_that_does_not_converge_says_so(monkeypatch, caplog):
    totals = allocator.dynamic_totals
    monkeypatch.setattr(allocator, "dynamic_totals", lambda *given: (totals(*given)[0], False))
    decision = Allocator(PROBLEM, "dynamic").decide("Coast", "8h", {"Near": 1, "Far": 2})
    assert list(decision.notes) == caplog.messages
    assert "did not converge" in caplog.text


def test_a_converged_answer_has_no_note_and_no_warning(caplog):
    for rule in RULES:
        assert not Allocator(PROBLEM, rule).decide("Coast", "8h", {"Near": 1, "Far": 2}).notes
    assert not caplog.messages


def test_values_are_worked_out_once_for_a_problem(monkeypatch):
    calls, solve = [], exact.iterate
    monkeypatch.setattr(exact, "iterate", lambda *given: calls.append(given) or solve(*given))
    problem = replace(PROBLEM)
    for units in range(3):
        allocate(problem, "Coast", "2h", {"Near": 1, "Far": units})
    assert len(calls) == 1


@pytest.mark.parametrize("units", [-1, 1.5, "1", True, None, np.nan, np.inf, [1]])
def test_on_hand_must_be_whole_units(units):
    with pytest.raises(ModelError, match="on_hand at Near"):
        allocate(PROBLEM, "Coast", "2h", {"Near": units})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [[2000], [np.nan], [250]]}, "from Near to Coast needs both"),
        ({"lines_per_year": -1}, "lines_per_year must be"),
        ({"base_stock": 1.5}, "whole numbers"),
        ({"hours": [[1], [2]]}, "shape"),
        ({"locations": ("DC", "A", "A")}, "its own name"),
        ({"regions": "Coast"}, "regions must be a list or a tuple"),
        ({"contracts": ("2h", "8h")}, "contracts must be of type Contract, not str"),
        ({"hours": [[8], [1, 2], [3]]}, "hours must be numbers, in rows of equal length"),
    ],
)
def test_an_unusable_problem_is_refused(change, message):
    with pytest.raises(ModelError, match=message):
        replace(PROBLEM, **change)


def test_a_cost_is_only_given_for_a_named_rule():
    with pytest.raises(ModelError, match="one of optimal, rollout, dynamic, static, not 'auto'"):
        yearly_cost(PROBLEM, "auto")
