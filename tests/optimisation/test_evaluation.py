from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from experiments.networks import lumpy_network
from optimisation import (
    Distributions,
    Location,
    Network,
    PlanSettings,
    Policy,
    SimulationSettings,
    evaluate,
    optimise,
    simulate,
)
from optimisation.evaluation import evaluate_beside
from optimisation.formulas.evaluation import neighbours
from tests.optimisation.cases import YEAR, binomial_split, compound, one_part, raesen_fill

LUMPY = {1: 0.5, 2: 0.2, 5: 0.2, 12: 0.1}


# The study prints Graves' approximation to two decimals. The exact figures are close to it.
@pytest.mark.parametrize(("method", "error"), [("graves", 0.006), ("exact", 0.01)])
@pytest.mark.parametrize(
    ("rates", "central", "on_hand", "backorders", "fill"),
    [
        # Table 33 misprints the backorders as 0.22, and table 35 central's stock as 0.58.
        pytest.param([16], (1.41, 0.41), [1.22], [0.63], [0.55], id="33"),
        pytest.param([8, 8], (1.41, 0.41), [2.84, 2.84], [0.04, 0.04], [0.92, 0.92], id="34"),
        pytest.param([8, 16], (0.52, 1.52), [2.57, 0.95], [0.08, 0.96], [0.88, 0.45], id="35"),
    ],
)
def test_railpro_table(method, error, rates, central, on_hand, backorders, fill):
    network = one_part([0, *rates], YEAR / 4, YEAR / 4)
    policy = Policy.base_stock([[5] * (len(rates) + 1)])
    result = evaluate(network, policy, PlanSettings(evaluation=method))
    waiting = result.wait_days[0] * [sum(rates), *rates] / YEAR
    assert result.on_hand[0] == approx([central[0], *on_hand], abs=error)
    assert waiting == approx([central[1], *backorders], abs=error)
    assert result.line_fill[0, 1:] == approx(fill, abs=error)


@pytest.mark.parametrize("levels", [[0, 0, 2], [3, 1, 4], [8, 5, 0], [14, 2, 9], [3, 2, 90]])
def test_unit_poisson_demand_is_exact(levels):
    rates = np.array([20, 9, 55])
    result = evaluate(one_part(rates, 40, 6), Policy.base_stock([levels]))
    fill, on_hand, backorders = binomial_split(rates, 40, 6, levels)
    assert result.line_fill[0] == approx(fill, abs=1e-8)
    assert result.on_hand[0] == approx(on_hand, abs=1e-8)
    assert result.wait_days[0, 1:] == approx(backorders[1:] / rates[1:] * YEAR, abs=1e-6)


@pytest.mark.parametrize("method", ["graves", "metric"])
def test_approximations_fit_the_moments_of_central_backorders(method):
    n, share, transport = np.arange(100), 0.25, 10 * 5 / YEAR
    backorders = np.bincount(np.maximum(n - 8, 0), stats.poisson.pmf(n, 10), 100)
    first = backorders @ n
    mean = transport + share * first
    variance = mean + share**2 * (backorders @ n**2 - first**2 - first)
    fitted = stats.nbinom(mean**2 / (variance - mean), mean / variance)
    expected = fitted.cdf(1) if method == "graves" else stats.poisson.cdf(1, mean)
    network, policy = one_part([0, 10, 30], YEAR / 4), Policy.base_stock([[8, 2, 2]])
    result = evaluate(network, policy, PlanSettings(evaluation=method))
    assert result.line_fill[0, 1] == approx(expected, abs=1e-8)


@pytest.mark.parametrize(("point", "quantity"), [(-1, 6), (4, 1), (10, 7), (22, 20)])
def test_batches_delays_and_a_window_match_raesen_equation_5_7(point, quantity):
    delays = {0: 0.7, 4: 0.2, 25: 0.1}
    network = one_part([60], 10, sizes=LUMPY, window_days=12, delays=Distributions.of(delays))
    positions, expected = range(point + 1, point + quantity + 1), delays[0]
    for delay in (4, 25):
        counts = stats.poisson.pmf(range(40), 60 / YEAR * (delay - 2))
        expected += delays[delay] * raesen_fill(compound(counts, LUMPY, 60), LUMPY, positions)
    result = evaluate(network, Policy([[point]], [[quantity]]))
    assert result.line_fill[0, 0] == approx(expected, abs=5e-4)


def test_position_visits_only_the_lattice_of_quantity_and_sizes():
    sizes = {10: 0.7, 30: 0.3}
    demand = compound(stats.poisson.pmf(range(30), 20 * 30 / YEAR), sizes, 100)
    result = evaluate(one_part([20], sizes=sizes), Policy([[20]], [[20]]))
    assert result.line_fill[0, 0] == approx(raesen_fill(demand, sizes, [30, 40]), abs=1e-6)


def test_a_line_finds_an_uncertain_rate_higher_than_its_mean():
    shape, mean = 0.6, 12 * 30 / YEAR
    chance = shape / (shape + mean)
    result = evaluate(one_part([12], rate_shape=shape), Policy.base_stock([[4]]))
    assert result.line_fill[0, 0] == approx(stats.nbinom.cdf(3, shape + 1, chance), abs=1e-6)
    on_hand = stats.nbinom.pmf(range(4), shape, chance) @ [4, 3, 2, 1]
    assert result.on_hand[0, 0] == approx(on_hand, abs=1e-5)


@pytest.mark.parametrize(
    ("mask", "working_days", "wait"),
    [(0b1000, "", 3.5), (0b1010, "", (2 * 1 + 5 * 2.5) / 7), (0b1000, "Mon Tue Wed Thu Fri", 2.5)],
)
def test_delivery_days_add_the_wait_for_the_next_one(mask, working_days, wait):
    network, settings = (
        one_part([5], 8, delivery_days=mask),
        PlanSettings(working_days=working_days),
    )
    assert evaluate(network, Policy.base_stock([[0]]), settings).wait_days[0, 0] == approx(8 + wait)


def test_with_working_days_a_year_of_demand_falls_on_fewer_days():
    settings = PlanSettings(working_days="Mon Tue Wed Thu Fri")
    result = evaluate(one_part([26], 10), Policy.base_stock([[1]]), settings)
    assert result.line_fill[0, 0] == approx(np.exp(-26 * 14 / YEAR))


def test_a_window_longer_than_transport_serves_a_local_from_central():
    result = evaluate(one_part([0, 30], 20, 2, window_days=5), Policy.base_stock([[3, 0]]))
    assert result.line_fill[0, 1] == approx(stats.poisson.cdf(2, 30 * 17 / YEAR))


def test_order_fill_follows_raesen_equation_5_14():
    network = one_part([12], lines_per_order=([0, 0.5, 0.3, 0.2],))
    result = evaluate(network, Policy.base_stock([[2]]), PlanSettings(measure="order_fill"))
    fill = stats.poisson.cdf(1, 12 * 30 / YEAR)
    assert result.service[0] == approx(0.5 * fill + 0.3 * fill**2 + 0.2 * fill**3)


def test_a_repairable_costs_all_units_owned():
    result = evaluate(one_part([0, 40], repairable=True), Policy.base_stock([[3, 2]]))
    assert result.yearly_cost[0] == approx([75, 50])


def test_ordering_is_paid_for_each_batch():
    settings = PlanSettings(order_cost=20, holding_rate=0)
    assert evaluate(one_part([50]), Policy([[3]], [[10]]), settings).total_cost == approx(100)


@pytest.mark.parametrize("rate", [3e3, 2e4, 1e6, 1e9])
def test_huge_rates_keep_their_quantiles(rate):
    mean = rate * 30 / YEAR
    level = int(stats.poisson.ppf(0.95, mean))
    result = evaluate(one_part([rate]), Policy.base_stock([[level]]))
    assert result.line_fill[0, 0] == approx(stats.poisson.cdf(level - 1, mean), abs=0.002)
    assert result.on_hand[0, 0] == approx(level - mean + 0.021 * mean**0.5, rel=0.02)


def test_a_rare_huge_size_is_missed_and_blocks_the_lines_behind_it():
    result = evaluate(one_part([12], sizes={1: 0.99, 80_995: 0.01}), Policy.base_stock([[50]]))
    assert result.line_fill[0, 0] == approx(0.99 * np.exp(-0.12 * 30 / YEAR), abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("batches", [[0, 0, 0, 0], [0, 1, 4, 10]], ids=["one for one", "batches"])
def test_two_echelons_agree_with_simulation(batches):
    network = replace(lumpy_network(25, 3, uncertain=False), fixed_quantity=batches)
    solution = optimise(network, PlanSettings(target=0.9))
    simulation = SimulationSettings(lines_per_part=100_000)
    simulated = simulate(network, solution.policy, PlanSettings(), simulation).evaluation
    assert solution.evaluation.service == approx(simulated.service, abs=0.005)
    assert solution.evaluation.total_cost == approx(simulated.total_cost, rel=0.01)


@pytest.mark.slow
def test_many_batching_locals_agree_with_simulation():
    """Like locals share one view of central's demand."""
    sites = (Location("DC"), *(Location(f"L{number}", 3) for number in range(9)))
    rates = [4, 6, 7, 8, 9, 12, 14, 25, 30, 60]
    sizes = Distributions.of({1: 0.6, 2: 0.3, 5: 0.1})
    network = Network(("bolt",), sites, 1, 30, [rates], sizes=sizes)
    policy = Policy([[20, *[1] * 9]], [[10, 6, 6, 6, 6, 6, 6, 8, 8, 8]])
    simulated = simulate(network, policy, None, SimulationSettings(lines_per_part=2_000_000))
    expected = evaluate(network, policy)
    assert expected.line_fill == approx(simulated.evaluation.line_fill, abs=0.01)
    assert expected.on_hand == approx(simulated.evaluation.on_hand, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_more_stock_never_lowers_service(seed):
    network, random = lumpy_network(30, 3, seed), np.random.default_rng(seed)
    points = random.integers(-1, 25, (30, 4))
    lots = np.where(random.random((30, 4)) < 0.2, random.integers(2, 12, (30, 4)), 1)
    less = evaluate(network, Policy(points, lots))
    more = evaluate(network, Policy(points + random.integers(0, 4, points.shape), lots))
    assert (more.line_fill >= less.line_fill - 1e-4).all()
    assert (more.unit_fill >= less.unit_fill - 1e-4).all()
    assert (more.wait_days <= less.wait_days + 1e-3).all()
    assert more.line_fill.mean() > less.line_fill.mean() + 0.01


@pytest.mark.parametrize("seed", range(3))
def test_probabilities_sum_to_one(seed):
    """Ample stock then fills every line, and no stock leaves each waiting the whole way."""
    network = lumpy_network(30, 3, seed, uncertain=False)
    ample = evaluate(network, Policy.base_stock(np.full((30, 4), 100_000)))
    assert ample.line_fill == approx(1, abs=1e-4)
    none = evaluate(network, Policy.base_stock(np.zeros((30, 4))))
    supplier = network.lead_time_days + network.delays.means[network.delay_index]
    days = np.add.outer(supplier, [site.lead_time_days for site in network.locations])
    moving = network.lines_per_year > 0
    assert none.wait_days[moving] == approx(days[moving], rel=1e-4)


def test_neighbours_move_one_pair_at_a_time():
    rates, levels = [20, 9, 55], np.array([6, 0, 3])
    result = neighbours(one_part(rates, 40, 6), Policy.base_stock([levels]))
    for site, step in enumerate(np.eye(3, dtype=int)):
        fill, on_hand, _ = binomial_split(rates, 40, 6, levels + step)
        assert result.fill_more[0, site] == approx(fill[site])
        assert result.cost_more[0, site] == approx(25 * on_hand[site])
    assert result.fill_less[0, 2] == approx(binomial_split(rates, 40, 6, [6, 0, 2])[0, 2])
    assert np.isnan(result.fill_less[0, 1])


@pytest.mark.slow
def test_repairs_in_large_lots_agree_with_simulation():
    network, policy = one_part([60], repairable=True, moq=100), Policy([[6]], [[100]])
    simulation = SimulationSettings(lines_per_part=1_000_000)
    simulated = simulate(network, policy, PlanSettings(), simulation).evaluation
    assert evaluate(network, policy).service == approx(simulated.service, abs=0.003)


def test_figures_taken_over_from_a_like_policy_equal_fresh_ones():
    sites = (Location("DC"), Location("A", 3), Location("B", 5))
    network = Network(tuple("PQR"), sites, [4, 9, 2], 30, [[1, 8, 3], [0, 2, 2], [5, 0, 9]])
    known = Policy.base_stock([[3, 1, 1], [1, 1, 0], [2, 0, 2]])
    other = Policy.base_stock([[3, 1, 1], [0, 1, 1], [2, 0, 2]])
    beside = evaluate_beside(network, other, PlanSettings(), known, evaluate(network, known))
    fresh = evaluate(network, other)
    assert (beside.line_fill[1] != evaluate(network, known).line_fill[1]).any()
    assert (beside.line_fill == fresh.line_fill).all()
    assert (beside.total_cost, beside.services) == (fresh.total_cost, fresh.services)
