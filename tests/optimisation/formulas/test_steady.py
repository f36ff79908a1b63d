"""Demand that is booked once a period: the formulas, closed forms and the simulator agree."""

import numpy as np
import pytest
from pytest import approx

from optimisation import Distributions, Location, Network, PlanSettings, Policy, evaluate, simulate
from optimisation.formulas.steady import add_booked_counts

CENTRAL = (Location("DC"),)
SIZES = Distributions.of({1: 0.3, 3: 0.4, 8: 0.3})


def base_stock(*levels):
    return Policy(np.array([levels]) - 1, np.ones((1, len(levels)), int))


def booked(sites, chances, lead_time_days, **more):
    """Each channel has a line in a period of 30 days with its chance."""
    rates = [np.array(chances) * 365.25 / 30]
    return Network(("part",), sites, 1, lead_time_days, rates, booking_days=30, **more)


@pytest.mark.parametrize(
    ("mean", "variance"), [(0.3, 0.21), (2.5, 0.3), (2.5, 1.4), (6, 5.9), (0.9, 0.5), (3, 4)]
)
def test_a_steady_count_has_the_moments_asked_for(mean, variance):
    chances, n = np.zeros(80), np.arange(80)
    add_booked_counts(chances, mean, (variance - mean) / mean**2, 1.0)
    assert chances.min() >= 0
    moments = [chances.sum(), chances @ n, chances @ (n - mean) ** 2]
    assert moments == approx([1, mean, variance], abs=1e-6)


def test_a_count_cannot_be_steadier_than_its_two_nearest_values():
    chances = np.zeros(6)
    add_booked_counts(chances, 2.25, -1 / 2.25, 1.0)
    assert chances == approx([0, 0, 0.75, 0.25, 0, 0], abs=1e-4)


@pytest.mark.parametrize("days", [10, 30])
def test_one_unit_misses_when_the_last_periods_line_is_too_near(days):
    # Moments in neighbouring periods are within x periods of each other with chance x² / 2.
    network, expected = booked(CENTRAL, [0.8], days), 1 - 0.8 * (days / 30) ** 2 / 2
    assert evaluate(network, base_stock(1)).line_fill.item() == approx(expected, abs=1e-5)
    seen = simulate(network, base_stock(1)).evaluation
    assert seen.line_fill.item() == approx(expected, abs=0.005)


def test_the_period_is_in_calendar_days_where_lead_times_are_in_working_days():
    settings = PlanSettings(working_days="Mon Tue Wed Thu Fri")
    network = Network(("part",), CENTRAL, 1, 5, [[0.8 * 365.25 / 7]], booking_days=7)
    seen = simulate(network, base_stock(1), settings).evaluation
    for result in (evaluate(network, base_stock(1), settings), seen):
        assert result.line_fill.item() == approx(1 - 0.8 / 2, abs=0.005)


@pytest.mark.parametrize(
    ("chance", "days", "shape", "level"),
    [(0.75, 60, 50, 14), (0.4, 60, 4, 14), (0.1, 300, np.inf, 12), (1.3, 90, np.inf, 24)],
)
def test_central_matches_the_simulator(chance, days, shape, level):
    network = booked(CENTRAL, [chance], days, sizes=SIZES, rate_shape=shape)
    found, seen = evaluate(network, base_stock(level)), simulate(network, base_stock(level))
    assert found.line_fill == approx(seen.evaluation.line_fill, abs=0.008)
    assert found.on_hand == approx(seen.evaluation.on_hand, rel=0.015)


@pytest.mark.parametrize(("central", "slack"), [(60, 0.005), (20, 0.03)])
def test_locals_are_promised_no_more_than_they_get(central, slack):
    sites = (*CENTRAL, Location("near", 5), Location("far", 20))
    network, policy = booked(sites, [0.25, 0.8, 0.4], 60, sizes=SIZES), base_stock(central, 8, 10)
    error = evaluate(network, policy).line_fill - simulate(network, policy).evaluation.line_fill
    assert -slack < error.min() and error.max() < 0.008
