import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.forecasting.histories import lines, poisson_lines, run

MONTHS = {"period_days": 30}


@pytest.mark.parametrize(
    ("step", "quantities", "expected"),
    [(30, [4, 5], "smooth"), (30, [1, 30], "erratic"), (90, [4, 5], "intermittent"),
     (90, [1, 30], "lumpy")],
)  # fmt: skip
def test_demand_is_classed_by_interval_and_variation(step, quantities, expected):
    history = lines(range(step, 12 * step + 1, step), quantities * 6)
    assert run(history, settings=MONTHS).pairs["demand_class"].item() == expected


def test_poisson_test_matches_scipy_on_classes_of_at_least_two_months():
    counts = [0] * 11 + [1] * 5 + [2] * 4 + [3] * 2 + [4, 1]
    days = [30 * (month + 1) for month, count in enumerate(counts) for _ in range(count)]
    # With a mean of 1, the 24 months expect 8.8, 8.8, 4.4 and 1.9, so the last two are joined.
    expected = 24 * np.array([*stats.poisson.pmf([0, 1], 1), stats.poisson.sf(1, 1)])
    reference = stats.chisquare([11, 6, 7], expected, ddof=1).pvalue
    assert run(lines(days), settings=MONTHS).pairs["poisson_p"].item() == approx(reference)


def test_poisson_demand_is_rejected_about_one_time_in_twenty():
    p_values = run(poisson_lines(np.full(1500, 24), 1440), settings=MONTHS).pairs["poisson_p"]
    assert (p_values < 0.05).mean() == approx(0.05, abs=0.02)


def test_clockwork_demand_is_not_poisson():
    assert run(lines(range(10, 721, 10)), settings=MONTHS).pairs["poisson_p"].item() < 1e-6


def test_one_line_is_too_little_to_test():
    pair = run(lines([100], 3)).pairs.row(0, named=True)
    assert (pair["poisson_p"], pair["lines_seen"], pair["units_seen"]) == (None, 1, 3)
    assert str(pair["last_demand"]) == "2024-09-23"
