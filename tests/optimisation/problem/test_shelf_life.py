from collections import deque
from dataclasses import replace

import numpy as np
import pytest

from optimisation import Binding, Location, Network, PlanSettings, optimise
from optimisation.problem.shelf_life import MOST_EXPIRED, fresh_positions


def glue_and_bolts(lines=12, life=120, **changes):
    network = Network(
        ("glue", "bolt"),
        (Location("DC"),),
        [1, 50],
        45,
        [[lines], [400]],
        shelf_life_days=[life, 0],
    )
    return replace(network, **changes)


def share_expired(level, lines_per_year, lead_time_days, life_days, count=20_000):
    """Oldest first, and each unit that is issued or expires is ordered again at once."""
    days = np.cumsum(np.random.default_rng(2).exponential(365.25 / lines_per_year, count))
    expiries, expired = deque([life_days] * level), 0
    for day in days:
        while expiries[0] < day:
            expiries.append(expiries.popleft() + lead_time_days + life_days)
            expired += 1
        expiries.popleft()
        expiries.append(day + lead_time_days + life_days)
    return expired / (expired + count)


@pytest.mark.parametrize(("lines", "life"), [(1.2, 730), (12, 120), (40, 30), (300, 20)])
def test_little_expires_at_the_highest_level_and_much_well_above_it(lines, life):
    level = int(fresh_positions(glue_and_bolts(lines, life))[0, 0])
    assert share_expired(level, lines, 45, life) < 0.15  # as docs/units.md says
    assert share_expired(int(1.4 * level) + 1, lines, 45, life) > MOST_EXPIRED


def test_the_other_parts_make_up_for_a_capped_one():
    plan, without = optimise(glue_and_bolts(40, 30)), optimise(glue_and_bolts(40, 0))
    assert plan.policy.reorder_point[0, 0] < without.policy.reorder_point[0, 0]
    assert plan.binding[0, 0] == Binding.SHELF_LIFE
    assert plan.evaluation.services[0].met


def test_a_slow_part_is_not_stocked_and_a_target_that_needs_it_is_out_of_reach():
    plan = optimise(glue_and_bolts(lines=2), PlanSettings(target=0.999))
    assert not plan.policy.stocked[0, 0]
    assert "shelf life" in plan.unreachable[0].why


@pytest.mark.parametrize(("moq", "cut"), [(3, False), (24, True)])
def test_only_a_minimum_order_that_outlasts_the_shelf_life_is_cut(moq, cut):
    plan = optimise(glue_and_bolts(moq=[moq, 1]))
    assert plan.policy.order_quantity[0, 0] <= 12 * 120 / 365
    assert (plan.policy.order_quantity[0, 0] < moq) == cut
    assert any("outlasts" in note for note in plan.notes) == cut


def test_a_planners_override_wins():
    network = glue_and_bolts(min_reorder_point=[[20], [-1]], fixed_quantity=[[24], [0]])
    policy = optimise(network).policy
    assert (policy.reorder_point[0, 0], policy.order_quantity[0, 0]) == (20, 24)


def test_a_slow_local_holds_none_and_a_busy_one_shares_the_shelf_life_with_central():
    sites = (Location("DC"), Location("Busy", 2), Location("Slow", 2))
    network = Network(("glue",), sites, 5, 45, [[0, 3652.5, 2]], shelf_life_days=100)
    assert fresh_positions(network).tolist() == [[950, 500, 0]]
