"""The guard on purchases, and the likely cause of a hold."""

import polars as pl
import pytest

from flows.publishing.causes import likely_cause
from reporting.outlook import Outlook, PhaseIn
from reporting.outputs import archive
from tests.flows.publishing.desk import Desk
from tests.reporting.outlooks import course
from tests.reporting.plans import level, plan_of, reviewed

GUARDED, RULES = "guard.max_purchase_share=0.25", {("A", "C"): (1, 1)}


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def buying(now, in_force=0.0):
    return Outlook(1000.0, course(buy_now=now), course(buy_now=in_force))


@pytest.mark.parametrize(
    ("settings", "buy_now", "status"),
    [
        ([], 380, "published"),
        ([GUARDED], 250, "published"),
        ([GUARDED], 380, "held"),
        ([GUARDED, "guard.enabled=false"], 380, "published"),
        ([GUARDED, "plan.purchase_limit=400"], 380, "published"),
    ],
)
def test_a_first_plan_is_held_for_its_purchase(desk, settings, buy_now, status):
    assert desk.publish(RULES, *settings, outlook=buying(buy_now, 300)).status == status


def test_what_the_published_plan_would_buy_is_not_held_again(desk):
    desk.publish(RULES)
    assert desk.publish(RULES, GUARDED, outlook=buying(400, 380)).status == "published"
    assert "300 more than" in desk.publish(RULES, GUARDED, outlook=buying(400, 100)).reasons[0]


def test_a_limit_that_cuts_the_published_levels_is_held(desk):
    desk.publish(RULES)
    cut = PhaseIn(10, 1, 0, 900, full_stock_value=1000.0, curve=pl.DataFrame())
    held = desk.publish(RULES, stock_value=100.0, phase_in=cut)
    assert "Under plan.purchase_limit, stock value falls from 1,000 to 100" in held.reasons[0]


def test_a_hold_names_the_changed_target(desk):
    desk.publish(RULES)
    job = desk.job("plan.target=0.99")
    settings = job.settings.model_dump(mode="json")
    held = desk.publish(RULES, job=job, stock_value=2000.0, settings=settings)
    assert held.reasons[-1] == "Likely cause: plan.target went from 0.95 to 0.99."


@pytest.mark.slow
@pytest.mark.parametrize(
    ("now", "target", "cause"),
    [
        ([level(units_served=12.0)], 0.98, "the target of DC went from 95.0% to 98.0%"),
        ([level(units_served=12.0), level(location="East")], 0.95, "the plan now covers East"),
        ([level(units_served=18.0)], 0.95, "forecast demand rose by 50% in all"),
        ([level(units_served=12.0, price=1.0)], 0.95, "prices fell by 99% in all"),
        ([level(units_served=12.0, mean_delay_days=30.0)], 0.95, "lead times rose by 100% in all"),
        ([level(units_served=12.0, position=0.0)], 0.95, "check that the stock table is complete"),
    ],
)
def test_the_likely_cause_is_what_differs_from_the_plan_in_force(tmp_path, now, target, cause):
    desk, before = Desk(tmp_path, central="DC"), reviewed(level())
    desk.publish({("A", "DC"): (2, 1)})
    archive.save(before, before.levels, tmp_path)
    (said,) = likely_cause(plan_of(*now, target=target), desk.ledger.in_force(), tmp_path)
    assert said.endswith(f"{cause}.") and said.count(" and ") == 0
