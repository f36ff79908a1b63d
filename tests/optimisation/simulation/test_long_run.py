from dataclasses import replace

import numba
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from experiments import nedtrain
from optimisation import (
    Distributions,
    Location,
    ModelError,
    Network,
    PlanSettings,
    Policy,
    SimulationSettings,
    simulate,
)
from optimisation.shards import spreading
from tests.optimisation.elsewhere import Elsewhere
from tests.optimisation.simulation.plain import Plain

YEAR = 365.25


def depot(lines_per_year=4.0, lead_time_days=YEAR / 2, parts=1, **fields):
    names = tuple(f"P{number}" for number in range(parts))
    return Network(names, (Location("DC"),), 4, lead_time_days, lines_per_year, **fields)


def run(network, policy, lines=300_000, **settings):
    length = SimulationSettings(lines_per_part=lines)
    return simulate(network, policy, PlanSettings(**settings), length)


def mixed_network():
    random = np.random.default_rng(1)
    network = Network(
        tuple("P" * (1 + number % 3) + str(number) for number in range(12)),
        nedtrain.LOCATIONS,
        price=100,
        lead_time_days=20,
        lines_per_year=random.uniform(0, 9, (12, 5)),
        rate_shape=2,
        sizes=Distributions.of({1: 0.7, 4: 0.3}),
        delays=Distributions.of({0: 0.9, 30: 0.1}),
        repairable=np.arange(12) % 3 == 0,
        lanes=nedtrain.LANES,
        supply=["regular", "lateral", "direct", "both"] * 3,
    )
    return network, Policy(random.integers(-1, 5, (12, 5)), random.integers(1, 4, (12, 5)))


@pytest.mark.parametrize("repairable", [False, True])
def test_base_stock_follows_palms_theorem(repairable):
    result = run(depot(repairable=repairable), Policy.base_stock([[3]])).evaluation
    on_order = stats.poisson(2)
    shelf = sum((3 - n) * on_order.pmf(n) for n in range(3))
    assert result.line_fill.item() == approx(on_order.cdf(2), abs=0.004)
    assert result.on_hand.item() == approx(shelf, rel=0.01)
    assert result.wait_days.item() == approx((shelf - 1) / 4 * YEAR, rel=0.03)


def test_two_unequal_locals_match_railpro_table_35():
    sites = (Location("DC"), Location("A", YEAR / 4), Location("B", YEAR / 4))
    network = Network(("part",), sites, 1, YEAR / 4, [[0, 8, 16]])
    result = run(network, Policy.base_stock([[5, 5, 5]])).evaluation
    assert result.line_fill[0, 1:] == approx([0.88, 0.45], abs=0.01)
    assert result.line_fill[0, 0] == approx(stats.poisson(6).cdf(4), abs=0.005)


def test_a_lot_spreads_the_position_evenly_and_is_paid_for_once():
    result = run(depot(), Policy([[0]], [[40]]), holding_rate=0, order_cost=30).evaluation
    assert result.line_fill.item() == approx(stats.poisson(2).cdf(range(40)).mean(), abs=0.002)
    assert result.total_cost == approx(30 * 4 / 40, rel=0.02)


def test_lines_of_ten_reach_only_every_tenth_position():
    result = run(depot(sizes=Distributions.of({10: 1})), Policy([[9]], [[20]])).evaluation
    # From R + Q = 29 the position is 29 or 19, which serve two lines or one.
    assert result.line_fill.item() == approx(stats.poisson(2).cdf([0, 1]).mean(), abs=0.004)


def test_a_line_sees_an_uncertain_rate_at_its_busier_times():
    result = run(depot(rate_shape=1.5), Policy.base_stock([[4]]), lines=1_000_000).evaluation
    seen = stats.nbinom(1.5 + 1, 1.5 / (1.5 + 2))
    assert result.line_fill.item() == approx(seen.cdf(3), abs=0.008)


@pytest.mark.slow
def test_delays_give_what_a_supplier_gives_whose_orders_never_cross():
    """Raesen's supplier (section 5.1.2) holds orders back; its delays as they turn out are ours."""
    random, late = np.random.default_rng(0), []
    last = [0.0]

    def arrival(day):
        last[0] = max(last[0], day + 10 + 25 * (random.random() >= 0.9))
        late.append(last[0] - day - 10)
        return last[0]

    sites = (Location("DC"), Location("A", 2))
    network = Network(("bolt",), sites, 1, 10, [[0, 0.3 * YEAR]])
    days = np.cumsum(random.exponential(1 / 0.3, 30_000))
    waits = Plain(network, [4, 2], [1, 1], "regular", arrival).run([(day, 1, 1) for day in days])
    values, counts = np.unique(np.round(np.maximum(late, 0)), return_counts=True)
    delays = Distributions([0, len(values)], values, counts / counts.sum())
    result = run(replace(network, delays=delays), Policy([[4, 2]], 1)).evaluation
    assert delays.means.item() > 3 * 2.5  # Far later than the 2.5 days that were drawn.
    assert result.line_fill[0, 1] == approx(np.mean(np.array(waits) < 1e-9), abs=0.02)


@pytest.mark.parametrize(("calendar", "wait"), [("", 3.5), ("Mon Tue Wed Thu Fri", 2.5)])
def test_a_weekly_delivery_adds_half_a_week(calendar, wait):
    network = depot(lead_time_days=10, delivery_days=0b100)
    result = run(network, Policy.base_stock([[0]]), lines=50_000, working_days=calendar)
    assert result.evaluation.wait_days.item() == approx(10 + wait, abs=0.05)


def test_a_window_is_as_good_as_a_shorter_lead_time():
    network = replace(depot(), locations=(Location("DC", window_days=YEAR / 4),))
    result = run(network, Policy.base_stock([[2]])).evaluation
    assert result.line_fill.item() == approx(stats.poisson(1).cdf(1), abs=0.004)


def test_unit_fill_counts_the_units_of_whole_lines():
    network = depot(0.001, 1, sizes=Distributions.of({1: 0.8, 6: 0.2}))
    result = run(network, Policy.base_stock([[5]]), lines=1_000_000).evaluation
    assert (result.line_fill.item(), result.unit_fill.item()) == approx((0.8, 0.4), abs=0.004)


@pytest.mark.slow
def test_parts_that_are_ordered_together_run_short_together():
    network = depot(1, YEAR, parts=3, lines_per_order=([0, 0, 1],))
    result = run(network, Policy.base_stock([[1]] * 3), measure="order_fill")
    assert result.evaluation.service[0] > np.exp(-2) + 0.02 > 0.02 > result.service_error[0]


def test_among_many_parts_the_lines_of_an_order_are_independent():
    network = depot(1, YEAR, parts=300, lines_per_order=([0, 0.5, 0.5],))
    result = run(network, Policy.base_stock([[1]] * 300), lines=1_000, measure="order_fill")
    assert result.evaluation.service[0] == approx((np.exp(-1) + np.exp(-2)) / 2, abs=0.004)


def test_the_intervals_hold_the_truth_as_often_as_they_claim():
    result = run(depot(parts=600), Policy.base_stock([[3]] * 600), lines=2_000)
    errors = np.abs(result.evaluation.line_fill - stats.poisson(2).cdf(2))
    assert 0.92 < (errors <= result.line_fill_error).mean() < 0.98
    assert result.service_error[0] == approx(result.line_fill_error.mean() / 600**0.5, rel=0.1)


@pytest.mark.parametrize("supply", ["lateral", "direct", "both"])
@pytest.mark.slow
def test_shipments_match_the_published_simulation(supply):
    rows, network, policy = nedtrain.instances(supply)
    result = simulate(network, policy, nedtrain.SETTINGS).evaluation
    fill, wait = result.line_fill[:, 1:].mean(axis=1), result.wait_days[:, 1:].mean(axis=1)
    assert np.abs(fill - rows["fill_simulated"].to_numpy()).mean() <= 0.008
    published = rows["wait_days_simulated"].to_numpy()
    assert np.abs(wait - published).sum() <= 0.08 * published.sum()
    assert result.total_cost == approx(rows["cost_simulated"].sum(), rel=0.03)


def test_threads_and_shards_change_nothing(monkeypatch):
    network, policy = mixed_network()
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    whole = run(network, policy, lines=3_000).evaluation
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    for rows in ([9, 0, 3], [7], range(12)):
        shard = run(network.take(rows), policy.take(rows), lines=3_000).evaluation
        assert np.array_equal(shard.wait_days, whole.wait_days[list(rows)])
        assert np.array_equal(shard.yearly_cost, whole.yearly_cost[list(rows)])


def test_shards_elsewhere_change_nothing():
    network, policy = mixed_network()
    length, done = SimulationSettings(lines_per_part=1_000), []
    with spreading(Elsewhere):
        there = simulate(network, policy, None, length, done.append)
    assert there.evaluation.services == simulate(network, policy, None, length).evaluation.services
    assert sum(done) == 12


def test_another_seed_gives_other_lines():
    network, policy = mixed_network()
    first, second = (
        simulate(network, policy, None, SimulationSettings(lines_per_part=1_000, seed=seed))
        for seed in (0, 1)
    )
    assert first.evaluation.total_cost != second.evaluation.total_cost


def test_without_demand_the_shelf_stays_full():
    result = run(depot(0), Policy([[2]], [[5]])).evaluation
    assert (result.line_fill.item(), result.wait_days.item(), result.on_hand.item()) == approx(
        (1, 0, 7)
    )


def test_a_flood_of_lines_is_refused_by_name():
    with pytest.raises(ModelError, match="Part P0 has 500,000,000 order lines"):
        run(depot(1e9), Policy.base_stock([[1]]))


def test_the_two_kinds_of_settings_cannot_be_mixed_up():
    with pytest.raises(ModelError, match="settings must be of type PlanSettings, not Simulation"):
        simulate(depot(), Policy.base_stock([[1]]), SimulationSettings())
