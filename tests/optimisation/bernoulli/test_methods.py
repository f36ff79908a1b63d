import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from experiments import strijbosch
from optimisation import ModelError
from optimisation.bernoulli import (
    BernoulliDemand,
    compound_bernoulli_reorder_point,
    fill_rate,
    mean_on_hand,
    normal_reorder_point,
    study_order_quantity,
)
from optimisation.bernoulli.erlang import MixedErlang

METHODS = [compound_bernoulli_reorder_point, normal_reorder_point]
BASE_CASE = BernoulliDemand.daily(1 / 25, 3, 9, 20)


def expectation(mixture, function, start=0):
    def integrand(x):
        return (
            function(x) * mixture.weight @ stats.gamma.pdf(x, mixture.phases, 0, 1 / mixture.rate)
        )

    return integrate.quad(integrand, start, np.inf)[0]


def day_by_day(probability, sizes, lead_time_days, reorder_point, quantity):
    """Fill rate and mean stock from running totals of demand and of orders."""
    demand = sizes * (np.random.default_rng(1).random(len(sizes)) < probability)
    total = np.cumsum(demand)
    # Starting at R + Q, the position is at or below R each time the total passes a multiple of Q.
    ordered = total // quantity * quantity
    wait = lead_time_days + 1
    morning = np.maximum(reorder_point + quantity + ordered[:-wait] - total[wait - 1 : -1], 0)
    return np.minimum(morning, demand[wait:]).sum() / demand[wait:].sum(), morning.mean()


@pytest.mark.parametrize("variance", [0.3, 1.0, 2.5, 4.0, 30.0])
def test_mixed_erlang_has_the_moments_and_tails_that_integration_gives(variance):
    mixture = MixedErlang.fit(2.0, variance)
    assert expectation(mixture, lambda x: x) == approx(2)
    assert expectation(mixture, lambda x: (x - 2) ** 2) == approx(variance)
    assert mixture.excess(3) == approx(expectation(mixture, lambda x: x - 3, 3))
    assert mixture.squared_excess(3) == approx(expectation(mixture, lambda x: (x - 3) ** 2, 3))


def test_exponential_sizes_have_an_exponential_undershoot():
    assert BASE_CASE.undershoot_moments() == approx((3, 9))


def test_forecast_error_variance_matches_simulated_croston_forecasts():
    rng = np.random.default_rng(0)
    sizes, intervals = rng.exponential(3, 200_000), rng.geometric(0.2, 200_000)
    forecast = 100 * strijbosch.smooth(sizes, 0.05, 3) / strijbosch.smooth(intervals, 0.05, 5)
    extra = (
        BernoulliDemand.daily(0.2, 3, 9, 100, 0.05, 0.05).variance
        - BernoulliDemand.daily(0.2, 3, 9, 100).variance
    )
    assert extra == approx(forecast.var(), rel=0.12)  # Equation 16 is first order only.


@pytest.mark.parametrize("target", [0.8, 0.95, 0.99])
def test_base_case_level_is_that_of_the_exact_compound_distribution(target):
    # With exponential sizes, n demands and the undershoot add up to an Erlang with n + 1 phases.
    count = np.arange(21)

    def shortage(level):
        def tail(x):
            return stats.binom.pmf(count, 20, 1 / 25) @ stats.gamma.sf(x, count + 1, scale=3)

        return integrate.quad(tail, level, level + 7)[0] / 7

    level = optimize.brentq(lambda s: shortage(s) - (1 - target), 0, 100)
    assert compound_bernoulli_reorder_point(BASE_CASE, 7, target) == np.ceil(level) - 1


@pytest.mark.parametrize(
    ("interval", "mean", "variance", "days", "quantity"),
    [(7.0, 21.0, 447.6, 5, 60), (7.5, 122.7, 7709.6, 14, 400), (24.0, 19.4, 48.2, 30, 50)],
)
def test_formulas_match_simulation_for_parts_m1_m2_m4(interval, mean, variance, days, quantity):
    demand = BernoulliDemand.daily(1 / interval, mean, variance, days)
    level = compound_bernoulli_reorder_point(demand, quantity, 0.95)
    sizes = np.rint(np.random.default_rng(2).gamma(mean**2 / variance, variance / mean, 2_000_000))
    fill, stock = day_by_day(1 / interval, sizes, days, level, quantity)
    assert fill == approx(0.95, abs=0.005)
    assert fill_rate(demand, level, quantity) == approx(fill, abs=0.005)
    assert mean_on_hand(demand, level, quantity) == approx(stock + 0.5, rel=0.01)


def test_normal_method_matches_the_table_of_the_loss_function():
    # G(1) = 0.0833 gives s = 100 + 1 * 10 when Q (1 - P2) = 0.84, and the order comes below s.
    demand = BernoulliDemand.daily(1, 4, 4, 25)
    assert normal_reorder_point(demand, 84, 0.99) == 109
    assert normal_reorder_point(demand, 83, 0.99) == 110


def test_order_quantity_follows_equation_38():
    # 1.5 * 2.4 / (1 - 0.96 ** 20) = 6.45
    assert study_order_quantity(BASE_CASE, [0, 9.2]).tolist() == [7, 10]


@pytest.mark.slow
@pytest.mark.parametrize("days", [5, 50])
def test_with_estimates_only_the_compound_bernoulli_method_stays_near_its_target(days):
    # The study's figure 2: compound Bernoulli is 1 to 2 points short, and normal much more.
    results = strijbosch.attained(strijbosch.Case(lead_time_days=days), 40_000)
    for target in strijbosch.TARGETS:
        assert target - 0.025 < results["Compound Bernoulli", target][0] < target
        assert results["Normal", target][0] < target - 0.05


@pytest.mark.parametrize("method", METHODS)
def test_many_parts_at_once_get_the_levels_they_get_alone(method):
    rng = np.random.default_rng(3)
    parts = rng.uniform([0, 1, 0, 0], [1, 50, 900, 90], (20, 4))
    together = method(BernoulliDemand.daily(*parts.T), 10, 0.97)
    assert together.tolist() == [method(BernoulliDemand.daily(*x), 10, 0.97) for x in parts]


@pytest.mark.parametrize("method", METHODS)
def test_a_higher_target_never_lowers_the_level(method):
    levels = method(BASE_CASE, 7, np.linspace(0, 0.9999, 50))
    assert levels[0] == -1 and (np.diff(levels) >= 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_huge_and_steady_demand_gets_about_its_lead_time_demand(method):
    assert method(BernoulliDemand.daily(1, 1e9, 0, 100), 1e9, 0.95) == approx(1e11, rel=0.02)


def test_unusable_input_is_refused():
    with pytest.raises(ModelError, match="below 1"):
        normal_reorder_point(BASE_CASE, 7, 1.0)
    with pytest.raises(ModelError, match="order quantity"):
        compound_bernoulli_reorder_point(BASE_CASE, 0, 0.9)
    with pytest.raises(ModelError, match="probability"):
        BernoulliDemand.daily(np.nan, 3, 9, 20)
    with pytest.raises(ModelError, match="economic quantity must be finite"):
        study_order_quantity(BASE_CASE, np.nan)
    with pytest.raises(ModelError, match="reorder point"):
        fill_rate(BASE_CASE, np.inf, 7)


def test_arrays_of_unequal_length_are_named():
    with pytest.raises(ModelError, match=r"probability has shape \(2,\), mean_size has shape \(3,"):
        BernoulliDemand.daily([0.1, 0.2], [1, 2, 3], 9, 20)
