from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx

from forecasting import ForecastError, ForecastSettings, forecast

TODAY = date(2025, 1, 1)
DAYS = pl.date_range(date(2024, 1, 1), TODAY, closed="left", eager=True)
PARTS = pl.DataFrame({"part": ["a", "b"], "group": ["cold", None]})


def daily(days=DAYS):
    pairs = PARTS.select("part").join(pl.DataFrame({"location": ["DC", "North"]}), how="cross")
    return pairs.join(pl.DataFrame({"date": days, "quantity": 1}), how="cross")


def with_factors(*rows, lines=None):
    settings = ForecastSettings(method="weighted_history", rate_weights=(1.0, 1.0))
    lines, factors = daily() if lines is None else lines, pl.DataFrame(rows)
    return forecast(lines, TODAY, settings, parts=PARTS, demand_factors=factors)


def test_factors_apply_where_they_are_given_and_multiply():
    result = with_factors(
        {"factor": 2.0, "starts_on": TODAY, "group": "cold", "location": None},
        {"factor": 1.5, "starts_on": TODAY, "group": None, "location": "North"},
    )
    assert result.lines_per_year / 365.25 == approx(np.array([[2, 3], [1, 1.5]]), rel=0.01)


def test_a_factor_for_a_month_raises_that_month_alone():
    span = {"starts_on": TODAY + timedelta(70), "ends_on": TODAY + timedelta(99)}
    result = with_factors({"factor": 3.0, "part": "b", "reason": "overhaul", **span})
    assert result.lines_per_year[:, 0] == approx([365.25, 365.25 + 60], rel=0.01)
    by_day = result.seasons.factors[result.seasons.index[1, 0]] * result.lines_per_year[1, 0] / 365
    assert by_day[52 + np.array([2, 12, 20])] == approx([1, 3, 1], rel=0.01)
    assert result.seasons.reasons.to_list() == [
        None,
        "A factor of 3.0 is given from 2025-03-12 to 2025-04-10 (overhaul).",
    ]


def test_a_past_campaign_is_not_forecast_again():
    lines = pl.concat([daily(), daily(DAYS[:100])])
    result = with_factors({"factor": 2.0, "starts_on": DAYS[0], "ends_on": DAYS[99]}, lines=lines)
    assert result.lines_per_year == approx(365.25, rel=0.01)


def test_a_factor_that_matches_nothing_is_named():
    result = with_factors({"factor": 2.0, "starts_on": TODAY, "group": "clod"})
    assert "matches clod" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("row", "message"),
    [({"factor": -1.0}, "negative"), ({"factor": 2.0, "ends_on": DAYS[0]}, "before starts_on")],
)
def test_an_impossible_factor_is_refused(row, message):
    with pytest.raises(ForecastError, match=message):
        with_factors({"starts_on": TODAY, **row})
