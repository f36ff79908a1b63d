"""With `NUMBA_DISABLE_JIT=1` the kernels are plain Python, and give the compiled results."""

import json
import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx

from forecasting import ForecastSettings, forecast, sba
from optimisation import (
    Distributions,
    Lane,
    Location,
    Network,
    OrderLines,
    PlanSettings,
    Policy,
    SimulationSettings,
    bernoulli,
    evaluate,
    optimise,
    replay,
    simulate,
    sourcing,
)
from optimisation.jit.kernels import INTERPRETED

SITES = (Location("DC"), Location("North", 2, window_days=3), Location("South", 4))
POLICY = Policy([[6, 2, 1], [1, 0, 1]], [[4, 1, 3], [1, 1, 1]])


def network(scale=1.0):
    rates = np.multiply([[3, 11, 7], [0, 2, 5]], scale)
    sizes, delays = Distributions.of({1: 0.7, 3: 0.3}), Distributions.of({0: 0.8, 9: 0.2})
    return Network(("a", "b"), SITES, [7, 190], 20, rates, rate_shape=6, sizes=sizes, delays=delays)


def figures(result):
    return [result.line_fill, result.unit_fill, result.wait_days, result.on_hand]


def planned(solution):
    return [solution.policy.reorder_point, solution.evaluation.total_cost, solution.lower_bound]


def evaluating():
    """Counted and batched parts, the two-moment method, and a fitted part."""
    busy = Policy([[40_000, 2_000, 3_000]], [[4, 1, 3]])
    return [
        *figures(evaluate(network(), POLICY)),
        *figures(evaluate(network(), POLICY, PlanSettings(evaluation="graves"))),
        *figures(evaluate(network(20_000).take([0]), busy)),
    ]


def optimising():
    settings = PlanSettings(target=0.9), PlanSettings(target=0.9, solver="greedy")
    return [each for one in settings for each in planned(optimise(network(), one))[:2]]


def simulating():
    settings = SimulationSettings(lines_per_part=2_000)
    return figures(simulate(network(), POLICY, None, settings).evaluation)


def replaying():
    lines = OrderLines(day=np.arange(40) * 2.5, part=0, channel=np.arange(40) % 3, quantity=2)
    result = replay(network(), POLICY, lines, 0, 100, replications=2)
    return [result.line_wait_days, result.on_hand]


def planning_lateral_shipments():
    sites = (Location("DC"), Location("North", 3), Location("South", 3))
    lanes = (Lane(1, 2, 0.3, 25), Lane(2, 1, 0.3, 25))
    motors = Network(("motor",), sites, 5000, 15, [[0, 5, 8]], repairable=True, lanes=lanes)
    settings = PlanSettings(supply="lateral", target=0.9, simulated_lines=10_000)
    return planned(optimise(motors, settings))[:2]


def sourcing_requests():
    contracts = (sourcing.Contract("2h", 2, 1200), sourcing.Contract("8h", 8, 300))
    hours, cost = [[8], [1], [3]], [[2000], [50], [250]]
    problem = sourcing.SourcingProblem(
        ("DC", "North", "South"), ("Coast",), contracts, hours, cost, [[30, 30]], 5, [0, 1, 2]
    )
    return [
        *(sourcing.yearly_cost(problem, rule) for rule in ("static", "dynamic", "optimal")),
        sourcing.simulated_yearly_cost(problem, "dynamic", requests=500),
        sourcing.base_stock_for(problem, {"2h": 0.95}).base_stock,
    ]


def compound_bernoulli():
    demand = bernoulli.BernoulliDemand.daily(1 / 25, 3, 9, 20)
    plan = optimise(network(), PlanSettings(solver="compound_bernoulli"))
    return [bernoulli.fill_rate(demand, 5, 7), plan.policy.reorder_point]


def forecasting_demand():
    days = pl.date_range(date(2023, 1, 1), date(2024, 12, 31), "9d", eager=True)
    quantity = np.resize([1, 4, 2, 10, -2, 3, 1], len(days))
    quantity[20] = 900
    parts = np.resize(["a", "b", "a"], len(days))
    lines = pl.DataFrame({"date": days, "part": parts, "quantity": quantity})
    both = [forecast(lines, date(2025, 1, 1), ForecastSettings(method=m)) for m in ("auto", "sba")]
    return [sba([0, 5, 0, 0, 3]), *(each.units_per_year for each in both)]


CASES = {
    case.__name__: case
    for case in (
        evaluating,
        optimising,
        simulating,
        replaying,
        planning_lateral_shipments,
        sourcing_requests,
        compound_bernoulli,
        forecasting_demand,
    )
}


def numbers(name):
    return np.concatenate([np.ravel(each) for each in CASES[name]()]).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_interpreted_kernels_give_the_compiled_results(name):
    root = Path(__file__).parents[3]
    child = subprocess.run(
        [sys.executable, "-m", "tests.optimisation.jit.test_interpreted", name],
        cwd=root,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert child.returncode == 0, child.stderr
    assert json.loads(child.stdout) == approx(numbers(name), rel=1e-7, abs=1e-9)


if __name__ == "__main__":
    assert INTERPRETED
    print(json.dumps(numbers(sys.argv[1])))
