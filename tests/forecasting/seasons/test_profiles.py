from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from experiments.seasons import drift, order_lines, winter
from forecasting import ForecastSettings, forecast
from forecasting.history.records import read_records
from forecasting.seasons.calendar import read_calendar, unit_profiles
from forecasting.seasons.weekly import WEEK_DAYS

TODAY = date(2025, 9, 1)
WINTER = winter((np.arange(52) + 0.5) * WEEK_DAYS)
RATES = np.geomspace(2, 60, 100)


def profiles(lines, parts=None):
    """By part, channel and week of the year."""
    tables = {"parts": parts, "locations": None, "demand_rates": None}
    records = read_records(
        lines, TODAY, **tables, streams=(), excluded_streams=(), outlier_factor=10
    )
    learnt = read_calendar(records, None, ForecastSettings()).learnt
    table, index = unit_profiles(learnt, records.history.shape)
    return table[index]


def error(found, true):
    return np.sqrt(np.mean((found - true) ** 2))


def test_a_season_of_the_whole_network_reaches_its_slowest_parts():
    found = profiles(order_lines(RATES, TODAY, 3, winter))
    assert error(found[:10], WINTER) < 0.12


def test_a_groups_season_stays_in_the_group():
    cold = np.arange(100) % 4 == 0
    lines = order_lines(RATES, TODAY, 3, lambda days: np.where(cold[:, None], winter(days), 1))
    names = [f"P{number:03}" for number in range(100)]
    found = profiles(lines, pl.DataFrame({"part": names, "group": np.where(cold, "cold", "rest")}))
    assert error(found[cold], WINTER) < 0.17
    assert error(found[~cold], 1) < 0.08


def test_a_busy_part_can_have_a_season_of_its_own():
    lines = order_lines(
        np.append(RATES, 500),
        TODAY,
        3,
        lambda days: winter(days) ** (np.arange(101) == 100)[:, None],
    )
    found = profiles(lines)
    assert error(found[100], WINTER) < 0.2
    assert error(found[:100], 1) < 0.08


def test_two_locations_can_have_opposite_seasons():
    rates = np.full(20, 40)
    north = order_lines(rates, TODAY, 3, winter, 1, "North")
    south = order_lines(rates, TODAY, 3, lambda days: winter(days + 182.6), 2, "South")
    found = profiles(pl.concat([north, south]))
    assert error(found[:, 0], WINTER) < 0.2
    assert error(found[:, 1], np.roll(WINTER, 26)) < 0.2


def test_monthly_totals_show_their_season_and_no_spike_on_the_first():
    lines = order_lines(np.full(20, 600), TODAY, 3, winter)
    totals = lines.group_by("part", "location", pl.col("date").dt.truncate("1mo")).sum()
    dated_early = winter((np.arange(52) + 0.5) * WEEK_DAYS + 15)
    assert error(profiles(totals), dated_early) < 0.15


@pytest.mark.parametrize(
    "factor",
    [
        drift(100, seed=1),
        lambda days: np.exp(0.4 * (days - days[-1]) / 365),
        lambda days: 1 + (days > days[600]),
        lambda days: 1 + 3 * (np.abs(days - days[600]) < 15),
    ],
    ids=["drift", "growth", "a step", "one rush"],
)
def test_what_does_not_come_back_is_no_season(factor):
    assert error(profiles(order_lines(RATES, TODAY, 3, factor)), 1) < 0.02


def test_a_peak_is_not_read_as_growth():
    january = date(2025, 1, 25)
    lines = order_lines(np.full(30, 80), january, 3, winter)
    result = forecast(lines, january)
    assert result.lines_per_year.mean() == approx(80, rel=0.06)
    assert "peaks in January" in " ".join(result.notes)


def test_one_year_cannot_tell_a_season_from_a_trend():
    result = forecast(order_lines(RATES[-20:], TODAY, 1, winter), TODAY)
    assert result.seasons is None
    assert "seasons cannot be told from trend" in " ".join(result.notes)


def test_the_search_can_be_switched_off():
    lines = order_lines(RATES[-20:], TODAY, 3, winter)
    assert forecast(lines, TODAY, ForecastSettings(seasons=False)).seasons is None
