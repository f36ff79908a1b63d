from datetime import date, timedelta
from types import SimpleNamespace

import pytest
from scipy.stats import poisson

from flows.steps import report
from flows.studies.track_record import replayed
from flows.studies.track_record.replayed import runs_to_replay
from tests.flows.commands import write_tables

TABLES = {
    "parts": "part,price,lead_time_days\nA,100,10\n",
    "locations": "location,role,target\nDC,central,0.9\n",
    "demand_rates": "part,location,lines_per_year\nA,DC,3.6525\n",
}


@pytest.mark.slow
def test_an_earlier_plan_is_judged_on_the_lines_since(volplan, tmp_path, monkeypatch):
    write_tables(tmp_path / "exports", **TABLES)
    assert volplan("replan", as_of="2025-06-02").level("A", "DC")["reorder_point"] == 0
    # One unit, back ten days after it goes. 30 May takes it before the plan starts, so 3 June
    # waits; 20 June is filled; 22 June waits; 5 July is filled.
    days = ["05-30", "06-03", "06-20", "06-22", "07-05"]
    lines = "date,part,location,quantity\n" + "".join(f"2025-{day},A,DC,1\n" for day in days)
    write_tables(tmp_path / "exports", order_lines=lines)
    shown = []
    monkeypatch.setattr(
        report, "write_report", lambda review, path: shown.append(review) or path.touch()
    )
    volplan("replan", as_of="2025-07-07")
    (row,) = shown[0].track_record.to_dicts()
    assert (row["as_of"], row["lines"], row["delivered"]) == (date(2025, 6, 2), 4, 0.5)
    assert row["promised"] == pytest.approx(poisson.pmf(0, 0.1), abs=1e-4)


@pytest.mark.slow
def test_a_long_history_is_replayed_for_a_sample_of_the_parts(volplan, tmp_path, monkeypatch):
    parts = "part,price,lead_time_days\n" + "".join(f"{part},100,10\n" for part in "ABC")
    rates = "part,location,lines_per_year\n" + "".join(f"{part},DC,3.6525\n" for part in "ABC")
    write_tables(tmp_path / "exports", **TABLES | {"parts": parts, "demand_rates": rates})
    volplan("replan", as_of="2025-06-02")
    # Each part has one unit. Of A and C, which are the sample, only C's second line waits.
    days = {"A": [3], "B": [3, 4, 5], "C": [3, 4, 25]}
    lines = "".join(f"2025-06-{day:02},{part},DC,1\n" for part in days for day in days[part])
    write_tables(tmp_path / "exports", order_lines="date,part,location,quantity\n" + lines)
    shown = []
    monkeypatch.setattr(replayed, "MOST_LINES", 5)
    monkeypatch.setattr(
        report, "write_report", lambda review, path: shown.append(review) or path.touch()
    )
    volplan("replan", as_of="2025-07-07")
    assert shown[0].track_record.select("lines", "delivered", "one_in").rows() == [(4, 0.75, 2)]


def test_the_plans_replayed_are_spread_over_the_past_year():
    today = date(2025, 6, 2)
    runs = [SimpleNamespace(as_of=today - timedelta(weeks=ago)) for ago in range(80, -1, -1)]
    chosen = runs_to_replay(runs, today, 4)
    assert [(today - run.as_of).days // 7 for run in chosen] == [1, 18, 35, 52]
    assert runs_to_replay(runs, today, 0) == []
