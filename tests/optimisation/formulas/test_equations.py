"""The equations of docs/methods/evaluation.md, against plain sums and integrals over the model."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from optimisation import Distributions, Policy, SimulationSettings, evaluate, simulate
from optimisation.formulas.counts import add_counts, count_bound, count_limit, thinned_counts
from optimisation.formulas.demand import Arrivals
from optimisation.formulas.sizes import sizes_from
from optimisation.formulas.time_grid import fitted_demand, rounding_variance
from tests.optimisation.cases import YEAR, compound, one_part

SIZES = {1: 0.6, 2: 0.3, 4: 0.1}
AS_SIZES = sizes_from(np.array(list(SIZES), float), np.array(list(SIZES.values())))


def count(mean, cv2):
    return stats.nbinom(1 / cv2, 1 / (1 + mean * cv2)) if cv2 else stats.poisson(mean)


def demand_in(days, lines_per_year, length):
    """[time, x] Compound Poisson demand."""
    powers = np.array([compound(row, SIZES, length) for row in np.eye(length)])
    return stats.poisson.pmf(np.arange(length), np.c_[days] * lines_per_year / YEAR) @ powers


@pytest.mark.parametrize(("mean", "cv2"), [(3, 0), (3, 2), (40, 0.05), (1500, 0), (900, 1e-4)])
def test_counts_and_their_cut_offs_eq_1_and_27(mean, cv2):
    chances, true = np.zeros(2000), count(mean, cv2)
    add_counts(chances, mean, cv2, 1.0)
    assert chances == approx(true.pmf(np.arange(2000)), abs=1e-12)
    assert 1e-7 < true.sf(count_limit(mean, cv2, 1e-6) - 1) < 1e-6
    assert true.sf(count_bound(mean, cv2, 0.0, np.ones(1), np.ones(1), 1e-4)) < 1e-4


def test_central_with_batches_delays_and_a_window_eq_5_to_13():
    """An order waits over t exactly when the position does not cover the demand of L - t."""
    delays, positions, step = {0: 0.7, 10: 0.3}, range(3, 8), 0.01
    network = one_part([45], 20, sizes=SIZES, window_days=4, delays=Distributions.of(delays))
    result = evaluate(network, Policy([[2]], [[5]]))
    below = demand_in(np.arange(0.5, 3000) * step, 45, 8).cumsum(axis=1)
    lines, units, wait, backorders = 0, 0, 0, 0
    for (delay, chance), (size, share), y in product(delays.items(), SIZES.items(), positions):
        weight, fits = chance * share / len(positions), size <= y
        filled = fits * demand_in([16 + delay], 45, 8)[0, : y - size + 1].sum()
        days = step * (1 - fits * below[: (20 + delay) * 100, y - size]).sum()
        lines, units = lines + weight * filled, units + weight * filled * size / 1.6
        wait, backorders = wait + weight * days, backorders + weight * days * size * 45 / YEAR
    assert (result.line_fill[0, 0], result.unit_fill[0, 0]) == approx((lines, units), abs=1e-6)
    assert result.wait_days[0, 0] == approx(wait, abs=1e-4)
    assert result.on_hand[0, 0] == approx(5 - 45 / YEAR * 23 * 1.6 + backorders, abs=1e-4)


def sequences(level, before=()):
    """Every run of sizes, backwards from a line, that ends in the critical line."""
    for size in SIZES:
        run = (*before, size)
        yield from [run] if sum(run) > level else sequences(level, run)


@pytest.mark.parametrize("window", [0, 2, 9], ids=["no window", "within transport", "beyond"])
def test_lumpy_lines_at_a_local_eq_14_to_19(window):
    """The critical line is the i-th back, so its age is Erlang. Its order waits as in eq. 8."""
    rates, lead, transport, central, level = [10, 25, 15], 20, 5, 5, 3
    network = one_part(rates, lead, transport, SIZES, window)
    result = evaluate(network, Policy.base_stock([[central, level, 1]]))
    edges = np.linspace(0, lead, 2001)
    below = demand_in(lead - edges[:-1], sum(rates), central).cumsum(axis=1)
    waits, rate = np.append(0, (edges[:-1] + edges[1:]) / 2), rates[1] / YEAR
    missed, units, wait = 0, 0, 0
    for run in sequences(level):
        i, chance = len(run) - 1, np.prod([SIZES[size] for size in run])
        wait_chances = np.diff(below[:, central - run[-1]], prepend=0, append=1)
        days = transport + waits
        late = stats.gamma.cdf(days - window, i, scale=1 / rate) if i else days > window
        missed += chance * wait_chances @ late
        units += chance * wait_chances @ late * run[0] / 1.6
        excess = np.maximum(np.arange(30) - i, 0) @ stats.poisson.pmf(np.c_[:30], rate * days)
        wait += chance * wait_chances @ excess / rate
    assert 1 - result.line_fill[0, 1] == approx(missed, abs=1e-5)
    assert 1 - result.unit_fill[0, 1] == approx(units, abs=1e-5)
    assert result.wait_days[0, 1] == approx(wait, abs=1e-4)


def test_the_urn_is_beta_binomial_eq_17():
    """Gamma rates of one scale, with shapes 2 and 6, give the first a beta(2, 6) share."""
    counts = thinned_counts(1.0, 1 / 2, 0.0, (4.0, 1 / 8), np.array([0.0, 3.0, 10.0]), 11, 11)
    assert counts == approx(stats.betabinom.pmf(np.c_[:11], [0, 3, 10], 2, 6), abs=1e-12)


def test_a_capped_urn_agrees_with_simulation_eq_17():
    """The local has most of the lines and few of the units, so its share is very uncertain."""
    sizes = Distributions.of({10: 0.7, 30: 0.3}, {1: 0.5, 2: 0.2, 5: 0.2, 12: 0.1})
    network = one_part([30, 120], 70, 1, rate_shape=0.7)
    network, policy = (
        replace(network, sizes=sizes, size_index=[[0, 1]]),
        Policy.base_stock([[20, 1]]),
    )
    simulated = simulate(network, policy, None, SimulationSettings(lines_per_part=200_000))
    assert evaluate(network, policy).line_fill[0, 1] == approx(
        simulated.evaluation.line_fill[0, 1], abs=0.02
    )


def test_central_before_a_batch_eq_11_and_21():
    """With unit lines, central's b-th batch back was set off b x Q lines ago."""
    rate, lead, batch = 90 / YEAR, 30, 4
    result = evaluate(one_part([0, 90], lead), Policy([[7, 1]], [[1, batch]]))
    age = stats.gamma(2 * batch, scale=1 / rate)  # Central holds two batches.
    assert result.line_fill[0, 0] == approx(age.sf(lead), abs=1e-6)
    assert result.wait_days[0, 0] == approx(age.expect(lambda t: lead - t, ub=lead), rel=0.01)


def test_fitted_demand_has_the_compound_distribution_s_cumulants_eq_22():
    points = np.arange(1200.0)
    true = compound(count(100, 0.05).pmf(np.arange(500)), SIZES, len(points))
    fitted = fitted_demand(10.0, 0.05, AS_SIZES, np.array([10.0]), np.zeros(1), points)[0]
    assert fitted @ points == approx(true @ points)
    for power, error in ((2, 1e-3), (3, 0.01)):
        assert fitted @ (points - 160) ** power == approx(true @ (points - 160) ** power, rel=error)


@pytest.mark.parametrize(("lines", "error"), [(0.01, 0.01), (2, 0.1), (40, 1e-3)])
def test_rounding_to_batches_adds_variance_eq_23(lines, error):
    """The formula is exact at both ends, and an interpolation between them."""
    rest = np.arange(300) % 6
    true = compound(stats.poisson.pmf(np.arange(120), lines), SIZES, 300) @ (rest * (6 - rest))
    assert rounding_variance(Arrivals(lines, 0.0, AS_SIZES), 6, 1.0) == approx(true, rel=error)


@pytest.mark.slow
def test_fitted_demand_with_batches_agrees_with_simulation_eq_23_to_25():
    network = one_part([0, 3000, 5000], 30, 2, SIZES)
    policy = Policy([[1043, 35, 60]], [[1, 12, 12]])  # Central holds whole batches.
    simulated = simulate(network, policy, None, SimulationSettings(lines_per_part=8_000_000))
    result = evaluate(network, policy)
    assert result.line_fill == approx(simulated.evaluation.line_fill, abs=0.02)
    assert result.on_hand == approx(simulated.evaluation.on_hand, rel=0.04)
