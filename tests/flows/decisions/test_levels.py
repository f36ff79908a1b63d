from dataclasses import fields
from datetime import timedelta

import numpy as np
import pytest
from pytest import approx
from scipy.stats import poisson

from flows.decisions import levels, record, saved_model
from flows.decisions.effects import Level, effect_of
from flows.steps.optimise import make_levels
from flows.steps.validate import read_inputs
from optimisation import Network
from tests.flows.decisions.planner import AS_OF
from warehouse.errors import InputError
from warehouse.store.decisions import StaleError


def planned(planner, as_of=AS_OF):
    """The next plan's levels by pair, and what its checks found."""
    job = planner.job(as_of=as_of)
    inputs = read_inputs(job)
    outcome = make_levels(inputs.snapshot, job.settings, as_of)
    policy, network = outcome.policy, outcome.network
    rules = {
        (part, site.name): (policy.reorder_point[p, j], policy.order_quantity[p, j])
        for p, part in enumerate(network.parts)
        for j, site in enumerate(network.locations)
    }
    return rules, inputs.findings


def test_the_effect_of_a_central_level_is_that_of_poisson_demand_and_reaches_the_locals(planner):
    effect = effect_of(planner.at[0], planner.held, [Level("P1", "DC", 2, 1)])
    central, north, _ = effect.pairs
    in_lead_time = (10 + 37 + 7) * 35 / 365.25
    assert central.after.fill_rate == approx(poisson.cdf(2, in_lead_time), abs=1e-4)
    assert north.after.wait_days > north.before.wait_days and effect.extra_lines < 0
    assert "P1 is a critical part (vital)" in effect.cautions[0]
    assert any(caution.startswith("North would get") for caution in effect.cautions)


def test_the_saved_model_has_every_field_of_the_network(planner):
    job, folder = planner.job(), planner.folder(planner.first)
    whole = make_levels(read_inputs(job).snapshot, job.settings, AS_OF).network.in_season()
    rows = saved_model.rows_of(folder, ["P3", "P7"])
    read = saved_model.network_in(folder, saved_model.shared(folder), rows)
    expected = whole.take([whole.parts.index(part) for part in read.parts])
    for field in fields(Network):
        one, other = getattr(read, field.name), getattr(expected, field.name)
        if field.name in ("sizes", "delays"):
            one, other = one.means, other.means
        np.testing.assert_equal(one, other, err_msg=field.name)


def test_a_folder_without_a_model_says_what_to_do(planner):
    (planner.folder(planner.held) / "details/model.json").unlink()
    with pytest.raises(InputError, match=r"earlier volplan.*volplan replan"):
        planner.approve(keep=[("P0", None)])
    assert planner.approve().status == "published"


def test_decided_levels_bind_from_their_first_day_to_their_last(planner):
    planner.set("P2", "North", 19, until=AS_OF)
    planner.set("P3", "North", 19, since=AS_OF + timedelta(1))
    planner.set("P4", "South", -1)
    planner.set("LOT@1", "DC", -1, order_quantity=20)
    today, tomorrow = (planned(planner, AS_OF + timedelta(days))[0] for days in (0, 1))
    assert today["P2", "North"] == tomorrow["P3", "North"] == (19, 1)
    assert today["P3", "North"][0] < 10 and tomorrow["P2", "North"][0] < 10
    assert (today["P4", "South"], today["LOT@1", "DC"]) == ((-1, 1), (-1, 20))


def test_a_conflict_with_overrides_is_refused_or_later_named(planner):
    with pytest.raises(InputError, match=r"P7 at South.*overrides table \(contract\)"):
        planner.set("P7", "South", 0)
    decision = planner.set("P2", "North", 19)
    overrides = "part,max_reorder_point,reason\nP2,3,small shelf\n"
    (planner.root / "exports/overrides.csv").write_text(overrides)
    rules, findings = planned(planner)
    assert rules["P2", "North"][0] <= 3
    said = findings.filter(check="decision_not_used")["examples"].item()
    assert "small shelf" in said and decision.id in said


def test_a_second_planner_is_told_of_the_first(planner):
    first = planner.set("P2", "North", 9)
    with pytest.raises(StaleError, match=r"keep 10.*by Ann"):
        planner.set("P2", "North", 12, by="Bob")
    second = planner.set("P2", "North", 12, by="Bob", replaces=first.id)
    with pytest.raises(StaleError, match="by Bob"):
        record.withdraw(*planner.at, first.id, by="Ann")
    assert planner.standing() == levels.pending(*planner.at, planner.held) == [second]


@pytest.mark.parametrize(
    ("arguments", "more", "message"),
    [
        (("P22", "North", 1), {}, "Did you mean P2"),
        (("P2", "North", -2), {}, "whole number from -1"),
        (("P2", "North", 1), {"by": " "}, "name of whoever"),
        (("P2", "North", 1), {"until": AS_OF - timedelta(1)}, "before the plan's"),
    ],
)
def test_an_unusable_decision_is_refused(planner, arguments, more, message):
    with pytest.raises(InputError, match=message):
        planner.set(*arguments, **more)
    assert not planner.standing()
