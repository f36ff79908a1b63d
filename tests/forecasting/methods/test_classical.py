import numpy as np
import pytest
from pytest import approx

from forecasting import ForecastError, croston, sba, tsb
from forecasting.methods.classical import smooth
from tests.forecasting.histories import lines, rate, run, sizes, together

# With a constant of 0.2 the sizes go 5, 4.6, 5.28 and the intervals 2, 2.2, 1.96. The chance of
# demand goes 0, 0.2, 0.16, 0.128, 0.3024, 0.44192, 0.353536.
SERIES = [0, 5, 0, 0, 3, 8, 0]


def test_croston_sba_and_tsb_match_the_worked_series():
    assert croston(SERIES, 0.2) == approx(5.28 / 1.96)
    assert sba(SERIES, 0.2) == approx(0.9 * 5.28 / 1.96)
    assert tsb(SERIES, 0.2) == approx(5.28 * 0.353536)


def error_variance(smoothed, periods):
    """Over a lead time: the error of the forecast itself, and the spread of demand about it."""
    p = 1 / smoothed.interval
    demand_variance = p * (smoothed.size_variance + (1 - p) * smoothed.size**2)
    return periods**2 * smoothed.forecast_variance + periods * demand_variance


def test_error_variance_follows_strijbosch_equation_19():
    # The errors are 2 and 3.4, so the variance is (1.25 * 2.7)² * 0.9; and α / (2 - α) is 1/9.
    variance, p, size, periods = 10.2515625, 1 / 1.96, 5.28, 4
    estimate = p * periods * (variance + (1 - p) * size**2) / 9
    expected = p * periods * (estimate + variance + size**2 * (1 - p))
    assert error_variance(smooth(SERIES, 0.2), periods) == approx(expected)


@pytest.mark.slow
def test_error_variance_matches_the_errors_of_simulated_forecasts():
    random = np.random.default_rng(1)
    demand = (random.random((20_000, 410)) < 0.4) * random.normal(20, 4, (20_000, 410)).clip(1)
    smoothed = smooth(demand[:, :400], 0.05)
    errors = demand[:, 400:].sum(axis=1) - 10 * smoothed.croston
    assert error_variance(smoothed, 10).mean() == approx(errors.var(), rel=0.05)


def plain_forecasts(series, alpha):
    def smoothed(values):
        level = values[0]
        for value in values[1:]:
            level = alpha * value + (1 - alpha) * level
        return level

    periods = np.flatnonzero(series)
    if not len(periods):
        return 0, 0
    size = smoothed(series[periods])
    return size / smoothed(np.diff(periods, prepend=-1)), size * smoothed(1.0 * (series > 0))


def test_kernel_agrees_with_a_plain_version():
    random = np.random.default_rng(2)
    series = random.poisson(random.gamma(0.5, 1, (200, 1)), (200, 30))
    expected = np.array([plain_forecasts(row, 0.1) for row in series])
    assert croston(series) == approx(expected[:, 0])
    assert tsb(series) == approx(expected[:, 1])


@pytest.mark.parametrize("demand", [[], [1, -1], [1, np.nan], [np.inf]])
def test_unusable_series_are_refused(demand):
    with pytest.raises(ForecastError, match="Demand"):
        croston(demand)


@pytest.mark.parametrize(
    ("method", "per_week"),
    [("croston", 5.28 / 1.96), ("sba", 0.9 * 5.28 / 1.96), ("tsb", 5.28 * 0.353536)],
)
def test_order_lines_give_the_forecast_of_their_weekly_series(method, per_week):
    history = together(lines([40, 18, 10], [5, 3, 8]), lines([49], part="B"))
    result = run(history, method, {"period_days": 7, "smoothing": 0.2})
    assert result.units_per_year[0, 0] == approx(per_week * 365.25 / 7)
    assert result.rate_shape[0, 0] == np.inf


def test_croston_variance_carries_equation_17_as_the_uncertainty_of_the_rate():
    history = together(lines([40, 18, 10], [5, 3, 8]), lines([49], part="B"))
    result = run(history, "croston_variance", {"period_days": 7, "smoothing": 0.2})
    assert 1 / result.rate_shape[0, 0] == approx((10.2515625 / 5.28**2 + 1 - 1 / 1.96) / 9)


def test_weighted_history_uses_raesens_weights():
    days = [10, 100, 200, 300, 400, 500, 800, 1200, 1300, 1400, 1700, 2000, 2500]
    assert rate(run(lines(days))) == approx(0.4 * 4 + 0.3 * 2 + 0.15 + 0.1 * 3 + 0.05)


def test_weights_are_rescaled_to_the_years_that_there_are():
    # A year and a half: all of the first weight, and half of the second.
    assert rate(run(lines([100, 200, 548]))) == approx((0.4 * 2 + 0.3) / 0.55, rel=1e-3)


def test_size_weights_skip_empty_years_as_in_raesens_example():
    # Lines in the second and fifth year only: 0.20 and 0.05 become 0.8 and 0.2.
    assert sizes(run(lines([400, 500, 1500], [2, 3, 7]))) == approx({2: 0.4, 3: 0.4, 7: 0.2})


def test_demand_over_five_years_ago_gives_no_rate():
    assert rate(run(lines([2200]))) == 0


def test_many_sizes_are_merged_without_moving_the_mean():
    quantities = np.arange(1, 301)
    merged = sizes(run(lines(quantities, quantities)))
    assert len(merged) <= 16
    assert sum(q * p for q, p in merged.items()) == approx(150.5, abs=0.5)
