import numpy as np
from pytest import approx

from optimisation import Location, Network, PlanSettings, Policy
from optimisation.outlook import choose_sample, project_sample
from optimisation.simulation.shelves import Shelves

DAYS = np.arange(0.0, 366, 73)


def test_a_sample_bounds_the_work_and_estimates_the_totals_of_all_parts():
    random, count = np.random.default_rng(3), 6_000
    price, lines = random.lognormal(3, 1.5, count), random.lognormal(0, 1, (count, 1))
    network = Network(tuple(f"P{n}" for n in range(count)), (Location("DC"),), price, 60, lines)
    policy = Policy.base_stock(np.ceil(lines / 3))
    shelves = Shelves(random.poisson(1 + lines))
    value = price * np.maximum(shelves.on_hand, policy.reorder_point + 1)[:, 0]
    whole = choose_sample(network, value, DAYS)
    few = choose_sample(network, value, DAYS, most_work=whole.futures * 30_000)
    assert whole.size == count and few.size < count / 3
    assert sum(len(parts) * weight for parts, weight in few.strata) == approx(count)

    exact, estimate = (
        project_sample(network, policy, shelves, DAYS, PlanSettings(), sample)
        for sample in (whole, few)
    )
    assert estimate.stock.sum() == approx(exact.stock.sum(), rel=0.03)
    assert estimate.filled.sum() / estimate.lines.sum() == approx(
        exact.filled.sum() / exact.lines.sum(), abs=0.01
    )
    assert estimate.lines.sum(axis=1).std() == approx(lines.sum() ** 0.5, rel=0.2)
