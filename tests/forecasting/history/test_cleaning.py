import numpy as np
import polars as pl
import pytest
from pytest import approx

from forecasting import ForecastError
from tests.forecasting.histories import (
    METHODS,
    ago,
    lines,
    poisson_lines,
    rate,
    run,
    sites,
    sizes,
    together,
)

STEADY = lines(range(10, 731, 10), 10)


def same_demand(one, other):
    return (
        np.array_equal(one.lines_per_year, other.lines_per_year)
        and np.array_equal(one.rate_shape, other.rate_shape)
        and sizes(one) == sizes(other)
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "history",
    [lines([30, 60], 0), lines([200], 3), lines([1], 3), lines(range(1, 400), 2)],
    ids=["only zeros", "one demand", "one demand yesterday", "every day"],
)
def test_every_method_gives_a_finite_forecast(history, method):
    result = run(history, method)
    assert np.isfinite(result.units_per_year).all() and (result.rate_shape > 0).all()
    assert (rate(result) > 0) == (history["quantity"].sum() > 0)
    assert sum(sizes(result).values()) == approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_ten_units_every_tenth_day_are_lines_of_ten(method):
    result = run(STEADY, method)
    assert sizes(result) == approx({10: 1})
    assert rate(result) == approx(36.5, rel=0.07)


def test_a_return_cancels_the_issue_of_its_size():
    result = run(lines([50, 40, 30, 20], [4, 7, -4, 2]))
    assert result.lines.select("date", "quantity").rows() == [(ago(40), 7), (ago(20), 2)]


def test_a_return_prefers_its_own_order_however_old():
    history = lines([500, 40, 30], [6, 4, -4], order_id=["x", "y", "x"])
    assert run(history).lines["quantity"].to_list() == [2, 4]


def test_a_return_of_another_size_comes_off_the_latest_issues():
    assert run(lines([50, 40, 30], [5, 2, -3])).lines["quantity"].to_list() == [4]


def test_a_return_listed_before_that_days_issue_still_cancels_it():
    assert run(lines([60, 30, 30], [1, -9, 9])).lines["quantity"].to_list() == [1]


def test_a_return_touches_no_later_issue_and_no_other_part_or_location():
    history = together(lines([50, 20], [-5, 5]), lines([60], 5, "0"), lines([60], 5, "A", "X"))
    result = run(history)
    assert result.lines["quantity"].to_list() == [5, 5, 5]
    assert "match no earlier issue" in result.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_cancelled_giant_order_has_no_effect(method):
    result = run(together(STEADY, lines([15, 15], [10_000, -10_000])), method)
    assert same_demand(result, run(STEADY, method))
    assert result.outliers.is_empty()


@pytest.mark.parametrize("method", METHODS)
def test_an_uncancelled_giant_order_is_flagged_and_damped(method):
    result = run(together(STEADY, lines([15], 10_000)), method)
    assert result.outliers.rows() == [(ago(15), "A", "DC", 10_000, 10)]
    assert sizes(result) == approx({10: 1})


def test_large_lines_that_recur_are_not_outliers():
    assert run(together(STEADY, lines([15, 200, 400, 600], 10_000))).outliers.is_empty()


def test_fractions_are_rounded_up_with_a_warning():
    result = run(lines([10, 20, 30], [2.5, 0.1 + 0.2 + 2.7, 0.2]))
    assert result.lines.sort("date")["quantity"].to_list() == [1, 3, 3]
    assert "rounded up to whole units for A" in result.warnings[0]


def test_nothing_dated_on_or_after_the_planning_date_is_used():
    later = together(STEADY, lines([0, -1, -2], [500, -10, 3]))
    assert same_demand(run(later, "auto"), run(STEADY, "auto"))


@pytest.mark.parametrize("method", METHODS)
def test_a_part_introduced_three_months_ago_has_its_rate_over_three_months(method):
    history = together(lines(range(7, 1800, 7), part="old"), lines(range(7, 92, 7)))
    assert rate(run(history, method)) == approx(52, rel=0.15)


def test_a_slow_part_whose_one_line_is_recent_is_not_taken_for_new():
    assert rate(run(together(lines([2000], part="old"), lines([20])))) == approx(0.4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("opened", [{"opened_on": ago(91)}, {}], ids=["stated", "inferred"])
def test_a_location_opened_three_months_ago_has_its_rate_over_three_months(method, opened):
    history = together(lines(range(7, 1800, 7)), lines(range(7, 92, 7), location="new"))
    result = run(history, method, locations=sites(new=opened))
    assert result.lines_per_year[0] == approx([52, 52], rel=0.15)


def test_a_stray_old_line_does_not_stretch_the_history():
    history = poisson_lines(np.full(500, 1.0), 365)
    stray = together(history, lines([3000], part="P0000"))
    assert run(stray).lines_per_year.sum() == approx(history.height, rel=0.01)


def test_an_export_that_stops_short_does_not_look_like_weeks_without_demand():
    result = run(poisson_lines(np.full(100, 50), 400, last_day=42), "tsb")
    assert result.lines_per_year.mean() == approx(50, rel=0.07)
    assert "stop 42 days early" in result.warnings[0]


def test_a_closed_location_is_left_out():
    history = together(STEADY, lines([100], location="gone"), lines([100], location="going"))
    places = sites(gone={"closed_on": ago(0)}, going={"closed_on": ago(-1)})
    result = run(history, locations=places)
    assert result.locations == ("DC", "going")
    assert rate(result) == rate(run(STEADY))


def test_named_streams_get_a_channel_at_central_and_excluded_ones_vanish():
    history = together(
        lines([10, 20, 30, 365], stream=["works", "project", None, "other"]),
        lines([365], location="X", stream="works"),
    )
    result = run(history, locations=sites(X={}), streams=["works"], excluded_streams=["project"])
    assert result.lines_per_year[0] == approx([2, 1, 1], rel=0.01)


def test_a_projects_return_does_not_cancel_ordinary_demand():
    history = lines([30, 20, 10], [50, 2, -50], stream=["project", None, None])
    assert run(history, excluded_streams=["project"]).lines["quantity"].to_list() == [2]


def test_lines_per_order_are_counted_by_order():
    history = lines([9] * 5, part=list("ABCAB"), order_id=["x", "x", "x", None, None])
    assert run(history).lines_per_order[0] == approx([0, 2 / 3, 0, 1 / 3])


def test_part_numbers_stay_text():
    numbers = ["000123", "123", "1E5", "2.301", "2.3010", "NA"]
    assert run(lines([9] * 6, part=numbers), "auto").parts == tuple(numbers)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (STEADY.drop("quantity"), "no column quantity"),
        (STEADY.with_columns(quantity=np.nan), "quantity is blank or not finite"),
        (STEADY.with_columns(date=pl.lit("soon")), "order_lines"),
        (STEADY.with_columns(quantity=1e30), "too large"),
    ],
)
def test_unusable_order_lines_are_refused(history, message):
    with pytest.raises(ForecastError, match=message):
        run(history)


@pytest.mark.parametrize("method", ["weighted_history", "croston", "tsb", "croston_variance"])
@pytest.mark.parametrize("days_open", [10, 35, 45, 92, 100, 370])
def test_one_line_a_day_is_forecast_as_that_however_the_months_fall(method, days_open):
    history = together(lines(range(7, 1800, 7)), lines(range(1, days_open + 1), location="new"))
    result = run(history, method, locations=sites(new={"opened_on": ago(days_open)}))
    assert rate(result, "A", "new") == approx(365.25, rel=0.025)


def test_a_damped_line_is_noted_where_it_was_ordered():
    history = together(STEADY, lines([15], 10_000, location="X"))
    notes = dict(run(history, locations=sites(X={})).pairs.select("location", "note").rows())
    assert notes == {"DC": None, "X": f"the line of 10000 units on {ago(15)} counts as 10"}


def test_an_excluded_stream_that_no_line_has_is_named():
    history = lines([10, 20], stream=["project", None])
    warnings = run(history, excluded_streams=["project", "projcet"]).warnings
    assert "No order line has the excluded stream projcet." in warnings
