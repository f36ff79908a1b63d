from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from optimisation import Distributions, Location, ModelError, Network, PlanSettings, optimise
from optimisation.bernoulli import BernoulliDemand, compound_bernoulli_reorder_point
from optimisation.bernoulli.lines import Flow, daily_demand, flow_of
from optimisation.bernoulli.plan import plan_policy

SIZES = Distributions.of({1: 0.3, 3: 0.3, 6: 0.25, 12: 0.1, 25: 0.05})
NETWORK = Network(
    parts=("slow", "steady", "fast"),
    locations=(Location("DC"), Location("A", 5), Location("B", 10)),
    price=10,
    lead_time_days=60,
    lines_per_year=np.outer([4, 15, 40], [1, 1, 0.5]),
    sizes=SIZES,
)
SETTINGS = PlanSettings(measure="unit_fill")


def test_daily_demand_has_the_moments_of_sampled_lines():
    rng, count = np.random.default_rng(0), 400_000
    rate = rng.gamma(4, 0.05 / 4, count)
    lines = rng.poisson(rate * rng.gamma(9, 20 / 9, count))
    total = rng.binomial(lines, 0.5) * 4 + lines  # Sizes of 1 and 5.
    flow = Flow(*np.array([0.05, 0.15, 0.05 * 13, 0.15**2 / 4]))
    demand = daily_demand(flow, np.array(20.0), np.array(400 / 9))
    assert (demand.mean, demand.variance) == approx((total.mean(), total.var()), rel=0.01)
    assert demand.chance == approx((total > 0).mean(), abs=0.005)


def test_orders_in_lots_have_the_moments_of_a_running_position():
    sizes = np.random.default_rng(0).choice(SIZES.values, 400_000, p=SIZES.probabilities)
    orders = np.diff(np.cumsum(sizes) // 10 * 10)
    flow = flow_of(replace(NETWORK, lines_per_year=1), 1, np.full((3, 3), 10))
    assert flow.lines == approx((orders > 0).mean(), rel=0.01)
    assert flow.squares == approx((orders**2).mean(), rel=0.01)


def test_one_stock_point_gets_the_studys_level():
    network = Network(("p",), (Location("DC"),), 10, 20, 365.25 / 25, sizes=SIZES, moq=12)
    mean, square = (SIZES.probabilities @ SIZES.values**power for power in (1, 2))
    demand = BernoulliDemand.daily(1 / 25, mean, square - mean**2, 20)
    level = plan_policy(network, SETTINGS).reorder_point[0, 0]
    assert abs(level - compound_bernoulli_reorder_point(demand, 12, 0.95)) <= 1


def test_only_the_compound_bernoulli_plan_comes_near_the_targets():
    plans = {
        solver: optimise(replace(NETWORK, moq=30), PlanSettings(solver=solver))
        for solver in ("compound_bernoulli", "normal")
    }
    assert plans["compound_bernoulli"].evaluation.service == approx(0.95, abs=0.025)
    assert plans["normal"].evaluation.service[0] < 0.925
    assert plans["normal"].lower_bound is None


def test_locals_wait_the_whole_lead_time_when_central_holds_nothing():
    bare = replace(NETWORK, max_reorder_point=[-1, 10**6, 10**6])
    alone = Network(NETWORK.parts, (Location("A"),), 10, 65, [[4], [15], [40]], sizes=SIZES)
    levels = plan_policy(bare, SETTINGS).reorder_point
    assert levels[:, 1].tolist() == plan_policy(alone, SETTINGS).reorder_point[:, 0].tolist()
    assert (levels[:, 1] > plan_policy(NETWORK, SETTINGS).reorder_point[:, 1]).all()


@pytest.mark.parametrize("method", ["compound_bernoulli", "normal"])
def test_moqs_packs_and_overrides_hold(method):
    network = replace(
        NETWORK,
        moq=22,
        pack_size=5,
        min_reorder_point=[-1, 500, -1],
        max_reorder_point=[10**6, 10**6, 2],
        fixed_quantity=[0, 7, 0],
    )
    policy = plan_policy(network, SETTINGS, method)
    assert policy.order_quantity[:, :2].tolist() == [[25, 7]] * 3
    assert policy.reorder_point[:, 1:].tolist() == [[500, 2]] * 3


@pytest.mark.parametrize("change", [{"lines_per_year": 0, "moq": 50}, {"lead_time_days": 0}])
def test_no_demand_or_no_lead_time_needs_no_stock_at_central(change):
    assert not plan_policy(replace(NETWORK, **change), SETTINGS).stocked[:, 0].any()


def test_late_suppliers_and_doubtful_rates_raise_the_level():
    plain = plan_policy(NETWORK, SETTINGS).reorder_point[:, 0]
    late = replace(NETWORK, lead_time_days=50, delays=Distributions.of({0: 0.9, 100: 0.1}))
    for network in (late, replace(NETWORK, rate_shape=1)):
        assert (plan_policy(network, SETTINGS).reorder_point[:, 0] > plain).all()


@pytest.mark.parametrize(
    "setting",
    [{"measure": "waiting_time"}, {"budget": 100}, {"supply": "direct"}, {"scope": "fixed_locals"}],
)
def test_what_the_methods_cannot_do_is_refused(setting):
    with pytest.raises(ModelError, match="Use the default plan"):
        plan_policy(NETWORK, PlanSettings(**setting))
