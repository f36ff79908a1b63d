from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from optimisation import (
    Distributions,
    Lane,
    Location,
    ModelError,
    Network,
    OrderLines,
    PlanSettings,
    Policy,
    replay,
)
from tests.optimisation.simulation.plain import Plain

SHIPMENTS = {"direct_days": 0.5, "direct_cost": 100, "emergency_days": 2, "emergency_cost": 400}
WEEK = PlanSettings(working_days="Mon Tue Wed Thu Fri")


def depot(lead_time_days=10, window_days=0, **fields):
    site = Location("DC", window_days=window_days)
    return Network(("bolt",), (site,), 365.25, lead_time_days, lines_per_year=1, **fields)


def three_locals(**fields):
    sites = (Location("DC"), *(Location(n, days, **SHIPMENTS) for days, n in enumerate("ABC", 1)))
    lanes = (Lane(2, 1, 0.1, 10, rank=2), Lane(3, 1, 0.3, 30, rank=1), Lane(1, 2, 0.2, 20))
    return Network(("bolt",), sites, 0, 10, lines_per_year=1, **{"lanes": lanes} | fields)


def waits(network, policy, days, quantity=1, channel=0, settings=None):
    lines = OrderLines(days, 0, channel, quantity)
    return replay(network, policy, lines, 0, 100, settings).line_wait_days


@pytest.mark.parametrize("supply", ["regular", "lateral", "direct", "both"])
@pytest.mark.parametrize("seed", range(5))
def test_every_wait_equals_that_of_a_plain_event_calendar(supply, seed):
    random = np.random.default_rng(seed)
    days, at = np.sort(random.uniform(0, 600, 500)), random.integers(4, size=500)
    units = random.choice([1, 1, 2, 3, 7], 500)
    points = random.integers(-1, 6, 4) + np.array([15, 0, 0, 0])
    lots, network = random.integers(1, 6, 4), three_locals(supply=supply)
    plain = Plain(network, points, lots, supply, lambda day: day + 10)
    result = replay(network, Policy([points], [lots]), OrderLines(days, 0, at, units), 0, 600)
    assert result.line_wait_days == approx(plain.run(list(zip(days, at, units, strict=True))))


def test_a_small_line_waits_behind_a_large_one():
    assert waits(depot(), Policy.base_stock([[3]]), [0, 1], [5, 1]) == approx([10, 9])


def test_units_set_aside_for_a_waiting_line_are_on_hand_and_paid_for():
    result = replay(depot(), Policy.base_stock([[3]]), OrderLines([0], 0, 0, 5), 0, 20)
    assert (result.on_hand.item(), result.yearly_cost.item()) == approx((3, 3 * 365.25 * 0.25))


def test_a_repairable_costs_the_same_on_the_shelf_or_in_the_shop():
    lines = OrderLines([0, 1, 2], 0, 0, 1)
    result = replay(depot(repairable=True), Policy.base_stock([[3]]), lines, 0, 20)
    assert result.on_hand.item() < 2.5
    assert result.yearly_cost.item() == approx(3 * 365.25 * 0.25)


def test_a_replenishment_ships_whole():
    policy = Policy([[2, -1, -1, -1]], [[1, 4, 1, 1]])
    assert waits(three_locals(), policy, [0], 4, channel=1) == approx([11])


def test_the_position_at_the_reorder_point_orders_the_fewest_lots():
    assert waits(depot(), Policy([[0]], [[5]]), [0, 4, 20], [5, 5, 6]) == approx([0, 6, 10])


def test_earlier_lines_fill_the_pipeline_and_are_not_counted():
    result = replay(depot(), Policy.base_stock([[1]]), OrderLines([-3, 2, 30], 0, 0, 1), 0, 30)
    assert result.line_wait_days == approx([np.nan, 5, np.nan], nan_ok=True)
    assert (result.lines.item(), result.filled.item()) == (1, 0)


def test_lines_may_come_in_any_order():
    assert waits(depot(), Policy.base_stock([[1]]), [4, 0]) == approx([6, 0])


def test_a_wait_as_long_as_the_window_is_on_time():
    network, lines = depot(0.3, window_days=0.3), OrderLines([738_000.1], 0, 0, 1)
    assert replay(network, Policy.base_stock([[0]]), lines, 738_000, 738_010).overall() == 1


@pytest.mark.parametrize("supply", ["regular", "both"])
def test_lead_times_of_zero_need_no_stock_and_no_shipment(supply):
    network = three_locals(supply=supply)
    sites = tuple(replace(site, lead_time_days=0) for site in network.locations)
    network = replace(network, locations=sites, lead_time_days=0)
    assert waits(network, Policy.base_stock([[0] * 4]), [1, 2], 3, [0, 1]) == approx([0, 0])


def test_an_order_waits_for_the_next_delivery_day():
    network = depot(2, delivery_days=0b0001010)  # Tuesday and Thursday.
    assert waits(network, Policy.base_stock([[0]]), [0.5, 1, 2]) == approx([2.5, 2, 6])


def test_lead_times_pass_over_days_off():
    # Ordered on Friday, the unit comes on Tuesday: one working day after Monday's line.
    assert waits(depot(2), Policy.base_stock([[1]]), [4, 7], settings=WEEK) == approx([0, 1])


def test_a_line_on_a_day_off_before_the_period_is_not_counted():
    result = replay(depot(2), Policy.base_stock([[1]]), OrderLines([6, 7], 0, 0, 1), 7, 14, WEEK)
    assert result.lines.item() == 1


def test_delays_are_met_as_often_as_they_are_given():
    network = depot(delays=Distributions.of({0: 0.75, 8: 0.25}))
    result = replay(network, Policy.base_stock([[1]]), OrderLines([0, 12], 0, 0, 1), 0, 30)
    assert result.line_filled == approx([1, 0.75])


def test_a_stream_draws_on_central_and_is_counted_apart():
    lines = OrderLines([0, 1], 0, [1, 0], 1)
    result = replay(depot(streams=("works",)), Policy.base_stock([[1]]), lines, 0, 30)
    assert result.service() == approx([0, 1])


def test_the_four_measures():
    network = depot().take([0, 0])
    lines = OrderLines([0, 0, 20, 20], [0, 1, 0, 1], 0, [1, 5, 1, 1], order=[7, 7, 8, -1])
    result = replay(network, Policy.base_stock([[1], [1]]), lines, 0, 30)
    measures = ("line_fill", "unit_fill", "order_fill", "waiting_time")
    assert [result.overall(each) for each in measures] == approx([3 / 4, 3 / 8, 2 / 3, 10 / 4])


def test_a_local_asks_by_rank_and_pays_for_the_shipment():
    network, policy = three_locals(supply="both"), Policy.base_stock([[1, 0, 1, 1]])
    result = replay(network, policy, OrderLines([0, 0.1, 0.2, 0.3], 0, 1, 1), 0, 365.25)
    assert result.line_wait_days == approx([0.5, 0.3, 0.1, 2])
    assert result.yearly_cost[0] == approx([0, 100 + 30 + 10 + 400, 0, 0])


def test_a_lane_runs_one_way():
    policy = Policy.base_stock([[0, 1, 1, 0]])
    assert waits(three_locals(supply="lateral"), policy, [0], channel=3) == approx([13])


def test_no_lines_give_no_service_and_full_shelves():
    result = replay(depot(), Policy([[2]], [[3]]), OrderLines([], 0, 0, 1), 0, 30)
    assert np.isnan(result.overall())
    assert result.on_hand.item() == 5


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"quantity": -2}, "quantity must be a whole number"),
        ({"quantity": 2.5}, "quantity must be a whole number"),
        ({"part": 1}, "has part 1"),
        ({"channel": 3}, "has channel 3"),
        ({"day": [np.nan]}, "needs a day"),
        ({"part": [0, 0]}, "2 values of part"),
        ({"part": "bolt"}, "part must be numbers"),
        # NumPy would count these from a Thursday.
        ({"day": np.array(["2024-01-01"], "datetime64[D]")}, "day must be numbers"),
    ],
)
def test_unusable_lines_are_refused(fields, message):
    with pytest.raises(ModelError, match=message):
        lines = OrderLines(**{"day": [0], "part": 0, "channel": 0, "quantity": 1} | fields)
        replay(depot(), Policy.base_stock([[1]]), lines, 0, 30)


def test_an_empty_period_is_refused():
    with pytest.raises(ModelError, match="no working day"):
        replay(depot(), Policy.base_stock([[1]]), OrderLines([0], 0, 0, 1), 5, 7, WEEK)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"policy": [[1]]}, "policy must be of type Policy, not list"),
        ({"settings": {"measure": "unit_fill"}}, "settings must be of type PlanSettings, not dict"),
        ({"lines": None}, "lines must be of type OrderLines"),
        ({"start_day": "2024-01-01"}, "start_day and end_day must be numbers"),
        ({"replications": 2.5}, "replications must be an integer from 1 up"),
        ({"seed": -1}, "seed must be an integer from 0 up"),
    ],
)
def test_an_unusable_argument_is_named(change, message):
    given = {"policy": Policy.base_stock([[1]]), "lines": OrderLines([0], 0, 0, 1), "start_day": 0}
    with pytest.raises(ModelError, match=message):
        replay(depot(), end_day=30, **given | change)
