"""Simulations that start from real shelves: `carry` and `project`."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.stats import nbinom, poisson

from optimisation import Distributions, ModelError, OrderLines, PlanSettings, Policy, replay
from optimisation.simulation import parameters
from optimisation.simulation.carrying import carry
from optimisation.simulation.projection import project
from optimisation.simulation.shelves import DUE, OWED, REQUESTED, Outstanding, Shelves
from tests.optimisation.simulation.plain import Plain
from tests.optimisation.simulation.test_history import WEEK, depot, three_locals

YEAR = 365.25


class Lived(Plain):
    """The plain simulation, with an opening state, changes of level, and stock over time."""

    def open(self, on_hand, entries):
        self.now, self.shelf, self.position = 0.0, list(on_hand), list(on_hand)
        self.bought, self.stock_days, self.counted_to = 0, np.zeros(len(on_hand)), 0.0
        for at, kind, units, day in entries:
            self.position[at] += -units if kind == OWED else units
            if kind == DUE:
                self.plan(max(day, 0), 0, self.receive, at, units)
            elif kind == OWED:
                self.queues[at].append((units, lambda: None))
            else:
                self.position[0] -= units
                self.queues[0].append((units, lambda at=at, units=units: self.send(at, units)))
        for at in range(len(on_hand)):
            self.receive(at, 0)

    def send(self, at, units):
        self.plan(self.now + self.sites[at].lead_time_days, 0, self.receive, at, units)

    def change(self, points, lots):
        self.points, self.lots = [-(10**9), *points[1:]], lots
        for at in range(1, len(points)):
            self.reorder(at)
        self.points = points
        self.reorder(0)

    def receive(self, at, units):
        self.count()
        super().receive(at, units)

    def count(self):
        self.stock_days += np.array(self.shelf) * (min(self.now, 300) - self.counted_to)
        self.counted_to = min(self.now, 300)


def lines_between(days, at, units, start, end):
    rows = (days >= start) & (days < end)
    return OrderLines(days[rows], 0, at[rows], units[rows])


@pytest.mark.parametrize("supply", ["regular", "lateral", "direct", "both"])
@pytest.mark.parametrize("seed", range(4))
def test_changing_levels_from_real_shelves_equals_a_plain_event_calendar(supply, seed):
    random = np.random.default_rng(seed)
    days, at = np.sort(random.uniform(0, 300, 300)), random.integers(4, size=300)
    units, network = random.choice([1, 1, 2, 3, 7], 300), three_locals(supply=supply)
    on_hand = random.choice([0, 2, 30], 4)
    entries = [(0, DUE, 9, 8.5), (0, DUE, 4, -3), (0, OWED, 3, 0), (2, REQUESTED, 5, 0)]
    entries += [(1, DUE, 2, 9.5), (1, DUE, 3, 0.5), (1, OWED, 4, 0), (3, OWED, 1, 0)]
    shelves = Shelves([on_hand], Outstanding(0, *np.transpose(entries)))
    plain = Lived(network, on_hand, on_hand, supply, lambda day: day + 10)
    plain.open(on_hand, entries)
    assert shelves.position[0] == approx(plain.position)
    waits, stock_days, bought = [], 0, 0
    for start, end in pairwise(range(0, 301, 30)):
        points, lots = random.integers(-1, [25, 6, 6, 6]), random.integers(1, 6, 4)
        plain.plan(start, 0.5, plain.change, points, lots)
        lines = lines_between(days, at, units, start, end)
        month = carry(network, Policy([points], [lots]), shelves, lines, start, end)
        shelves, bought = month.shelves, bought + month.bought[0]
        waits += list(month.replay.line_wait_days)
        stock_days += 30 * month.replay.on_hand[0]
    plain.plan(300, 0, plain.count)
    assert waits == approx(plain.run(list(zip(days, at, units, strict=True))))
    assert stock_days == approx(plain.stock_days)
    assert bought == plain.bought
    assert shelves.position[0] == approx(plain.position)


def test_periods_join_up_on_working_days_and_in_subunits():
    random = np.random.default_rng(1)
    days, at = np.sort(random.uniform(0, 200, 150)), random.integers(4, size=150)
    tenths, network = random.integers(1, 25, 150), three_locals(subunits=10, delivery_days=0b100)
    policy = Policy([[6, 1, -1, 2]], [[4, 1, 1, 2]])
    whole = replay(network, policy, OrderLines(days, 0, at, tenths), 0, 200, WEEK)
    shelves, waits = Shelves.full(policy), []
    for start, end in pairwise([0, 33, 61, 130, 200]):
        lines = lines_between(days, at, tenths, start, end)
        month = carry(network, policy, shelves, lines, start, end, WEEK)
        shelves, waits = month.shelves, [*waits, *month.replay.line_wait_days]
    assert waits == approx(whole.line_wait_days, abs=1e-6)


def test_surplus_runs_down_as_poisson_demand_does():
    network = replace(depot(), lines_per_year=12, price=10)
    days = [0, YEAR / 2, YEAR]
    result = project(network, Policy.base_stock([[0]]), Shelves([[8]]), days, replications=4000)
    left = [poisson(mean).pmf(range(8)) @ (8 - np.arange(8)) for mean in (6, 12)]
    totals = result.totals
    assert totals.surplus.mean(axis=0)[:, 0] == approx(10 * np.array(left), abs=1)
    assert totals.filled.mean(axis=0)[:, 0] == approx([8 - left[0], left[0] - left[1]], abs=0.1)
    assert result.pairs.bought.item() == approx(12 - 8 + left[1], abs=0.15)
    # Unit k from the top stays until the k-th line.
    held = sum(poisson(12).sf(range(k)).sum() / 12 for k in range(1, 9))
    assert result.pairs.stock.item() == approx(held, abs=0.06)
    assert totals.stock.mean() == approx(10 * result.pairs.stock.item())


def test_an_uncertain_rate_is_drawn_once_for_each_future():
    network = replace(depot(), lines_per_year=6, rate_shape=2)
    result = project(network, Policy.base_stock([[0]]), Shelves([[0]]), [0, YEAR], None, 0, 4000)
    assert result.totals.lines.var() == approx(nbinom(2, 2 / 8).var(), rel=0.1)


def test_a_raised_level_helps_only_after_the_late_supplier_delivers():
    late = Distributions.of({0: 0.75, 10: 0.25})
    network = replace(depot(delays=late), lines_per_year=YEAR)
    days = [0, 10, 20, 30]
    result = project(network, Policy.base_stock([[99]]), Shelves([[0]]), days, None, 0, 400, 1)
    fill = result.totals.filled.sum(axis=0) / result.totals.lines.sum(axis=0)
    assert fill[:, 0] == approx([0, 0.75, 1], abs=0.02)
    assert (result.bought_at_once.item(), result.pairs.filled.item()) == (99, 0)


def test_a_draw_on_centrals_surplus_is_no_purchase():
    network = replace(three_locals(subunits=4), lines_per_year=0, price=2)
    policy = Policy.base_stock([[2, 3, 3, 0]])
    result = project(network, policy, Shelves([[6.5, 0, 1, 5]]), [0, 30, 60], PlanSettings())
    assert result.bought_at_once.item() == 0
    assert result.totals.stock[0, 1] == approx([3, 6, 6, 10])
    assert result.pairs.surplus[0] == approx([0, 0, 0, 5])


def test_a_repair_is_no_purchase():
    network = replace(depot(repairable=True), lines_per_year=50)
    result = project(network, Policy.base_stock([[5]]), Shelves([[2]]), [0, 100, 200])
    assert result.pairs.bought.item() == 3


def test_a_projection_does_not_depend_on_the_blocks(monkeypatch):
    network = replace(three_locals().take([0] * 5), parts=tuple("abcde"), price=3)
    shelves = Shelves(np.ones((5, 4)), Outstanding([4, 0, 3], [0, 1, 2], DUE, [5, 6, 7], 3))
    arguments = network, Policy.base_stock(np.full((5, 4), 2)), shelves, [0, 200, 400]
    together = project(*arguments)
    monkeypatch.setattr(parameters, "PROJECTION_BLOCK_PARTS", 2)
    apart = project(*arguments)
    assert (apart.pairs.stock == together.pairs.stock).all()
    assert apart.totals.bought == approx(together.totals.bought)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Shelves([[-1]]), "0 or more"),
        (lambda: Shelves([[1]], Outstanding(0, 1, DUE, 1, 0)), "no shelf"),
        (lambda: Outstanding(0, 0, REQUESTED, 1, 0), "requested by a local"),
        (lambda: Outstanding(0, 0, DUE, 1, np.nan), "day that is missing"),
        (lambda: project(depot(), Policy([[0]], 1), Shelves([[1, 1]]), [0, 9]), "shape"),
        (lambda: project(depot(), Policy([[0]], 1), Shelves([[1]]), [5, 7], WEEK), "working day"),
    ],
)
def test_shelves_and_periods_that_make_no_sense_are_refused(make, message):
    with pytest.raises(ModelError, match=message):
        make()
