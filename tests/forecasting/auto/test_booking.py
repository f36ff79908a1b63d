"""Demand that is booked once a period is found, and order lines are not taken for it."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from forecasting import demand
from tests.forecasting.histories import TODAY, names, poisson_lines, run, together

MONTH_DAYS = 365.25 / 12
RATES = np.random.default_rng(0).gamma(2, 5, 200)
LINES = poisson_lines(RATES, 731)


def totals(order_lines, period):
    booked_on = pl.col("date").dt.truncate(period)
    return order_lines.group_by(booked_on, "part", "location").sum().sort(pl.all())


def monthly(sizes):
    """A line in each month with a size, by part (rows) and month up to today."""
    part, month = np.nonzero(sizes)
    days = (np.datetime64(TODAY, "M") - sizes.shape[1] + month).astype("datetime64[D]")
    columns = {"part": names(len(sizes)).gather(part), "quantity": sizes[part, month]}
    return pl.DataFrame({"date": days, "location": "DC", **columns})


@pytest.mark.parametrize(("period", "days"), [("1d", 1), ("1w", 7), ("1mo", MONTH_DAYS)])
def test_totals_of_a_period_are_found(period, days):
    found = run(totals(LINES, period), "auto").booking_days
    assert np.mean(found == days) > 0.95 and found.max() == days


@pytest.mark.parametrize("rates", [RATES, RATES / 20, RATES[:3]], ids=["fast", "slow", "few"])
def test_poisson_lines_get_no_period_that_would_matter(rates):
    assert run(poisson_lines(rates, 731), "auto").booking_days.max() <= 1


def test_a_scheduled_part_is_told_from_the_others_in_any_shard(monkeypatch):
    scheduled = monthly(np.ones((1, 24))).with_columns(part=pl.lit("filter"))
    result = run(together(LINES, scheduled), "auto")
    assert result.booking_days[-1] == MONTH_DAYS and result.booking_days[:-1].max() <= 1
    noted = result.pairs.drop_nulls("note")
    assert noted["part"].to_list() == ["filter"] and "one line a month" in noted["note"][0]
    monkeypatch.setattr(demand, "SHARD_PARTS", 70)
    sharded = run(together(LINES, scheduled), "auto")
    assert (sharded.booking_days == result.booking_days).all()
    assert (sharded.rate_shape == result.rate_shape).all()


def test_a_given_rate_is_not_taken_to_be_booked():
    given = pl.DataFrame({"part": "P0000", "location": "DC", "lines_per_year": 50.0})
    result = run(totals(LINES, "1mo"), "auto", demand_rates=given)
    assert result.booking_days[:2].tolist() == [0, MONTH_DAYS]
    assert any("at most one order line a month" in note for note in result.notes)


def test_totals_dated_the_first_get_their_true_rate():
    random = np.random.default_rng(1)
    chance = random.beta(6, 2, 600)
    moved = random.random((600, 24)) < chance[:, None]
    best = (6 + moved.sum(axis=1)) / (8 + 24)
    found = run(monthly(moved * 1.0), "auto").lines_per_year[:, 0] / 12
    assert found.mean() == approx(chance.mean(), rel=0.02)
    assert ((found - chance) ** 2).mean() < 1.5 * ((best - chance) ** 2).mean()


def test_drift_in_the_size_of_totals_widens_the_forecast():
    random = np.random.default_rng(2)
    noise, steps = random.normal(0, 1, (2, 300, 36))

    def cv2(drift):
        sizes = np.rint(np.exp(4 + 0.3 * noise + drift * steps.cumsum(axis=1)))
        return np.median(1 / run(monthly(sizes), "auto").rate_shape)

    # Half a year of such a walk alone has a variance of 6 * 0.1 ** 2.
    assert cv2(0.1) - cv2(0) == approx(0.06, abs=0.035)
