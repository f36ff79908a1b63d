from datetime import date

import pytest

from reporting.analysis.reasons import REMEMBERED, Earlier, with_reasons
from tests.reporting.plans import level, plan_of

JANUARY = date(2025, 1, 6)


def remembered(plan, earlier=None):
    targets = dict(plan.locations.select("location", "target").rows())
    return Earlier(with_reasons(plan, earlier).select(REMEMBERED), targets, plan.settings)


def reason(plan, earlier=None):
    return with_reasons(plan, earlier)["reason"][0]


def moved(to, **values):
    return level(reorder_point=to, in_force_reorder_point=2, **values)


@pytest.fixture(scope="module")
def january():
    return remembered(plan_of(level(), as_of=JANUARY, settings={"plan": {"order_cost": 0}}))


def test_an_unchanged_level_has_no_reason(january):
    assert reason(plan_of(level(lines_per_year=20.0)), january) is None


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        (moved(3, lines_per_year=18.0), "Expected demand rose from 12 to 18 order lines a year"),
        (moved(1, lines_per_year=6.0), "Expected demand fell from 12 to 6 order lines a year"),
        (moved(3, mean_quantity=2.0), "The average order line rose from 1 to 2 units"),
        (moved(3, lead_time_days=60.0), "The supplier's lead time rose from 30 to 60 days"),
        (moved(3, mean_delay_days=9.0), "The supplier's usual delay rose from 0 to 9 days"),
        (moved(1, price=2500.0), "The price rose from 100 to 2,500"),
        (moved(2, order_quantity=10, moq=10), "The minimum order quantity went from 1 to 10"),
        (moved(9, bound_by="override_minimum"), "An override sets this level"),
    ],
)
def test_the_input_that_moved_is_named(january, now, expected):
    assert reason(plan_of(now), january).startswith(expected)


def test_the_strongest_driver_wins(january):
    now = moved(4, lines_per_year=14.0, lead_time_days=90.0)
    assert "lead time" in reason(plan_of(now), january)


def test_a_driver_that_pushes_the_other_way_is_not_blamed(january):
    now = moved(3, lines_per_year=6.0, expected_fill_rate=0.99, yearly_cost=75.0)
    assert reason(plan_of(now), january) == (
        "Stock is shared out afresh between parts. "
        "Lifts the fill rate from 95% to 99% of 6 lines a year, for 25 a year."
    )


def test_slow_drift_is_measured_from_the_day_the_level_was_set(january):
    february = remembered(plan_of(level(lines_per_year=14.5), as_of=date(2025, 2, 3)), january)
    assert reason(plan_of(moved(3, lines_per_year=15.0)), february) == (
        "Expected demand rose from 12 to 15 order lines a year since 2025-01-06."
    )


def test_a_new_target_is_named(january):
    assert "target went from 95.0% to 98.0%" in reason(plan_of(moved(3), target=0.98), january)


def test_a_changed_setting_is_named(january):
    plan = plan_of(moved(2, order_quantity=4), settings={"plan": {"order_cost": 50}})
    assert reason(plan, january) == "The settings changed: plan.order_cost."


def test_central_follows_the_demand_of_the_locals():
    before = remembered(plan_of(level(lines_per_year=0.0), level(location="North")))
    plan = plan_of(moved(3, lines_per_year=0.0), level(location="North", lines_per_year=24.0))
    assert reason(plan, before).startswith(
        "Expected demand in the whole network rose from 12 to 24"
    )


def test_without_an_earlier_plan_the_reason_is_what_the_change_saves():
    plan = plan_of(moved(1, expected_fill_rate=0.9, yearly_cost=30.0))
    assert reason(plan) == (
        "Saves 20 a year, though the fill rate falls from 95% to 90% of 12 lines a year."
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"method": "replaced", "note": "replaced by B"}, "The part is replaced by B."),
        (
            {"bound_by": "withdrawal", "binding": "the site has gone"},
            "Withdrawn: the site has gone.",
        ),
    ],
)
def test_a_withdrawal_is_named_and_not_put_down_to_falling_demand(january, values, expected):
    plan = plan_of(moved(-1, lines_per_year=0.0, **values))
    assert reason(plan, january) == reason(plan) == expected


def test_a_replacement_is_the_reason_at_the_locals_too():
    gone = {"lines_per_year": 0.0}
    central = moved(-1, method="replaced", note="replaced by B", **gone)
    plan = plan_of(central, moved(-1, location="North", **gone))
    assert with_reasons(plan, None)["reason"].to_list() == ["The part is replaced by B."] * 2


def test_a_rule_is_named_whatever_its_wording():
    plan = plan_of(moved(3, bound_by="rule", binding="a pair of crates"))
    assert reason(plan) == "Set by a rule: a pair of crates."


def test_an_override_that_has_gone_is_named():
    before = remembered(plan_of(level(bound_by="override_maximum")))
    assert (
        reason(plan_of(moved(3)), before)
        == "The override that set the old level no longer applies."
    )
