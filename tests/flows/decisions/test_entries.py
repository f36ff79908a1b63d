from datetime import date, timedelta

import polars as pl
import pytest

from flows.decisions import entries, queue, record
from flows.decisions.overlay import with_decisions
from flows.job import open_job
from flows.steps.validate import read_inputs
from tests.flows.decisions.planner import AS_OF, TABLES
from warehouse.errors import InputError

DAY = AS_OF + timedelta(60)


def test_entries_are_laid_over_the_exports_until_those_have_them(planner):
    entries.add_part(*planner.at, "NEW", "P3", price=50, by="Ann")
    entries.plan_demand(*planner.at, "NEW", "North", DAY, 12, order_id="J1", by="Ann")
    ending = entries.end_part(*planner.at, "P5", last_order_on=DAY, by="Ann")
    snapshot = read_inputs(planner.job()).snapshot
    new = snapshot.parts.filter(part="NEW")["like", "price", "lead_time_days"]
    assert new.rows() == [("P3", 50, 45)]
    assert snapshot.planned_demand["date", "part", "quantity"].rows() == [(DAY, "NEW", 12)]
    assert snapshot.parts.drop_nulls("last_order_on")["part", "last_order_on"].rows() == [
        ("P5", DAY)
    ]

    record.withdraw(*planner.at, ending.id, by="Bob")
    (planner.root / "exports/parts.csv").write_text(TABLES["parts"] + "NEW,60,20,,1\n")
    work = f"date,part,location,quantity,order_id\n{DAY},NEW,North,10,J1\n"
    (planner.root / "exports/planned_demand.csv").write_text(work)
    snapshot = read_inputs(planner.job()).snapshot
    assert snapshot.parts.filter(part="NEW")[new.columns].rows() == [("P3", 60, 20)]
    assert snapshot.planned_demand["quantity"].to_list() == [10]
    assert not snapshot.parts["last_order_on"].count()


def test_entries_meet_the_rules_of_their_tables(planner):
    with pytest.raises(InputError, match="quantity -3 is negative"):
        entries.plan_demand(*planner.at, "P1", "North", DAY, -3, by="Ann")
    with pytest.raises(InputError, match='no location "north"'):
        entries.plan_demand(*planner.at, "P1", "north", DAY, 3, by="Ann")
    with pytest.raises(InputError, match="lead_time_days"):
        entries.add_part(*planner.at, "NEW", "P3", lead_time_days=float("nan"), by="Ann")
    with pytest.raises(InputError, match="purchase_limit"):
        entries.choose_setting(*planner.at, "plan.purchase_limit", -1, by="Ann")
    with pytest.raises(InputError, match=r"not guard\.enabled"):
        entries.choose_setting(*planner.at, "guard.enabled", False, by="Ann")
    assert not planner.standing()


def test_a_planners_setting_wins_over_the_file_but_not_over_the_command_line(tmp_path):
    (tmp_path / "volplan.toml").write_text("plan.purchase_limit = 100\n")
    job = open_job(tmp_path)
    entries.choose_setting(job.workspace, job.settings, "plan.purchase_limit", 200, by="Ann")
    assert with_decisions(job).settings.plan.purchase_limit == 200
    given = open_job(tmp_path, settings=["plan.purchase_limit=100"])
    assert with_decisions(given).settings.plan.purchase_limit == 100


@pytest.mark.slow
def test_entries_hold_a_plan_and_end_a_part_whatever_its_decided_level(planner):
    entries.choose_setting(*planner.at, "guard.always_hold", True, by="Ann")
    entries.end_part(*planner.at, "P2", discontinued_on=AS_OF, by="Ann")
    planner.set("P2", "DC", 9)
    planner.set("P2", "North", 4)
    plan = planner.replan("plan.target=0.85")
    assert plan.status == "held" and "guard.always_hold" in plan.status_reasons[0]
    assert "P2 at DC is not followed: the part was discontinued" in plan.notes[0]
    assert {rule for (part, _), rule in planner.levels(plan.run_id).items() if part == "P2"} == {
        (-1, 1)
    }


def test_a_matter_comes_back_when_it_is_clearly_worse_or_its_time_is_up(tmp_path):
    job, day = open_job(tmp_path), date(2026, 3, 2)
    at = job.workspace, job.settings
    for key in ("same", "worse"):
        queue.mark(*at, key, by="Ann", reason="phoned", size=100)
    queue.mark(*at, "old", by="Ann", reason="", until=day - timedelta(1))
    rows = pl.DataFrame({"key": ["same", "worse", "old", "new"], "size": [140, 160, 1, 1]})
    marked = queue.with_marks(*at, rows, day)
    assert marked["state"].to_list() == ["dealt_with", "reopened", "reopened", "open"]
    assert marked["marked_by", "mark_reason"].row(0) == ("Ann", "phoned")
