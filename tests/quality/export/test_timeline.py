import numpy as np
import polars as pl
import pytest

from quality.export.timeline import check_timeline
from quality.settings import QualitySettings
from tests.quality.desk import AS_OF, ago
from warehouse.snapshot import conform


def findings(closed=(), settings=None, **ages):
    """The severity of each check that fires, given the age in days of each location's lines."""
    rows = [(ago(int(age)), site) for site, some in ages.items() for age in some]
    lines = pl.DataFrame(rows, ["date", "location"], orient="row")
    sites = pl.DataFrame({"location": list(closed), "closed_on": [ago(1)] * len(closed)})
    limits = QualitySettings(**settings or {})
    found = check_timeline(lines, conform("locations", sites), AS_OF, limits)
    return {finding.check: finding.severity for finding in found}


def busy(first, last, a_day=10):
    return np.repeat(np.arange(last, first + 1), a_day)


@pytest.mark.parametrize("every", [1, 7, 10, 14])
def test_an_export_that_stops_six_weeks_early_is_stale(every):
    assert findings(A=range(42, 700, every)) == {"stale": "stop"}


def test_a_stray_recent_line_does_not_hide_a_stale_export():
    assert findings(A=[*busy(400, 42), 2])["stale"] == "stop"


def test_staleness_follows_its_settings():
    assert findings(A=busy(400, 42), settings={"stale": "warn"}) == {"stale": "warning"}
    assert findings(A=busy(400, 42), settings={"max_stale_days": 50}) == {}


def test_a_holiday_is_not_stale():
    assert findings(A=busy(400, 14)) == {}


def test_a_monthly_history_may_end_seven_weeks_back_but_not_a_quarter():
    months = np.repeat(np.round(np.arange(36) * 30.44), 50)
    assert findings(A=months + 49) == {}
    assert findings(A=months + 92) == {"stale": "stop"}


def test_slow_demand_is_seldom_taken_for_a_stale_export():
    rng = np.random.default_rng(0)
    stopped = ["stale" in findings(A=rng.integers(1, 1096, 36)) for _ in range(200)]
    assert sum(stopped) <= 4


def test_half_a_dozen_weekly_lines_can_be_stale():
    assert findings(A=range(42, 84, 7)) == {"stale": "stop"}


def test_one_old_line_is_only_a_warning():
    assert findings(A=[300]) == {"stale": "warning"}


@pytest.mark.parametrize("last_week", [2, 40])
def test_a_sudden_fall_or_jump_in_volume(last_week):
    assert findings(A=[*busy(200, 8), *busy(7, 1, last_week)]) == {"volume": "warning"}


def test_chance_is_no_change_in_volume():
    rng = np.random.default_rng(0)
    for lines in (50, 500, 5000):
        assert findings(A=rng.integers(1, 365, lines), B=rng.integers(1, 365, lines)) == {}


def test_a_silent_location_is_flagged_unless_it_is_closed_or_slow():
    assert findings(A=busy(300, 1), B=busy(300, 30, 1)) == {"silent_location": "warning"}
    assert findings(A=busy(300, 1), B=busy(300, 30, 1), closed=["B"]) == {}
    assert findings(A=busy(300, 1), B=range(60, 300, 20)) == {}


def test_a_missing_quarter_is_flagged():
    assert findings(A=[*busy(700, 500), *busy(400, 1)]) == {"gap": "warning"}
