import numpy as np
from pytest import approx
from scipy.optimize import linprog

from experiments.networks import plain_network
from optimisation import optimise
from optimisation.shards import spreading
from optimisation.solver.columns import Columns
from optimisation.solver.master import solve_master
from tests.optimisation.elsewhere import Elsewhere


def test_the_bound_is_that_of_the_linear_programme():
    random = np.random.default_rng(3)
    part, short = np.repeat(np.arange(40), 6), random.random((240, 3)) ** 2
    cost = (1 / (short + 0.05)).sum(axis=1) * random.lognormal(0, 0.3, 240)
    allowed, row = np.array([0.2, 0.25, 0.6]), np.tile(np.arange(3), (40, 1))
    choice = solve_master(
        Columns.of_plans(part, cost, short, row, np.full((40, 3), 1 / 40)), allowed
    )
    relaxed = linprog(cost, short.T / 40, allowed, np.eye(40)[:, part], np.ones(40))
    assert choice.bound == approx(relaxed.fun, rel=1e-4)
    assert (short[choice.option].mean(axis=0) <= allowed).all()


def test_the_plan_does_not_depend_on_where_the_blocks_are():
    network = plain_network(200, 3)
    here = optimise(network)
    with spreading(Elsewhere):
        there = optimise(network)
    assert (here.evaluation.line_fill == there.evaluation.line_fill).all()
    assert (here.policy.reorder_point == there.policy.reorder_point).all()
    assert here.lower_bound == there.lower_bound
