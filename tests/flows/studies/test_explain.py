import shutil
import subprocess
import sys
from unittest.mock import Mock

import pytest
from scipy.stats import poisson

from flows.studies.explain import near_matches
from tests.flows.commands import KNOWN_RATES, write_tables
from warehouse import OutsideError
from warehouse.store import Store

RATES = "part,location,lines_per_year\n000123,DC,{}\n"
ONE_SITE = {
    "parts": "part,price,lead_time_days,description\n000123,100,36.525,Brake [red]pad\nidle,5,9,\n",
    "locations": "location,role,target\nDC,central,0.9\n",
    "demand_rates": RATES.format(20),
}
UNGUARDED = ("--set", "guard.enabled=false")


@pytest.fixture
def first(first_replan, tmp_path):
    write_tables(tmp_path / "exports", **ONE_SITE)
    return first_replan()


def replan_at(rate, volplan, tmp_path, *options):
    write_tables(tmp_path / "exports", demand_rates=RATES.format(rate))
    return volplan("replan", *options, as_of="2025-06-09")


@pytest.mark.slow
def test_one_unit_more_or_less_follows_the_poisson_distribution(volplan, first):
    text = volplan("explain", "000123", "DC").printed
    # Lead-time demand is Poisson(2). The sixth unit is on the shelf whenever at most 5 are out.
    less, now, more = poisson.cdf([3, 4, 5], 2)
    assert "reorder point 4" in text
    assert f"Costs {25 * more:.2f} a year; the fill rate goes from {now:.1%} to {more:.1%}" in text
    assert f"Saves {25 * now:.2f} a year; the fill rate goes from {now:.1%} to {less:.1%}" in text


def test_it_gives_the_forecast_the_lead_time_and_why(volplan, first):
    text = volplan("explain", "000123").printed
    assert "000123 Brake [red]pad" in text
    assert "20 order lines a year" in text
    assert "In that time, demand here averages 2 units" in text
    assert "DC has a target of 90.0%" in text


@pytest.mark.slow
def test_it_names_what_is_bought_for_planned_work(volplan, first, tmp_path):
    work = "date,part,location,quantity,order_id\n2025-12-01,000123,DC,50,W1\n"
    write_tables(tmp_path / "exports", planned_demand=work)
    replan_at(20, volplan, tmp_path, "--set", "plan.count_surplus=false")
    text = " ".join(volplan("explain", "000123").printed.split())
    assert "reorder point 4;" in text
    assert "50 units. For planned work W1" in text


@pytest.mark.slow
def test_a_change_is_traced_to_its_cause_and_an_old_run_can_be_asked_for(volplan, first, tmp_path):
    replan_at(40, volplan, tmp_path, *UNGUARDED)
    assert "demand rose from 20 to 40 order lines" in volplan("explain", "000123").printed
    old = volplan("explain", "000123", "--run", first.summary["run_id"])
    assert "reorder point 4;" in old.printed


@pytest.mark.slow
def test_the_published_plan_is_explained_and_a_later_dry_run_pointed_to(volplan, first, tmp_path):
    dry = replan_at(40, volplan, tmp_path, "--dry-run")
    text = volplan("explain", "000123").printed
    assert "reorder point 4;" in text
    assert f"--run {dry.summary['run_id']}" in text


@pytest.mark.slow
def test_after_a_rollback_the_restored_plan_is_explained(volplan, first, tmp_path):
    replan_at(40, volplan, tmp_path, *UNGUARDED)
    volplan("rollback")
    assert "reorder point 4;" in volplan("explain", "000123").printed


@pytest.mark.slow
@pytest.mark.parametrize("store_is_locked", [False, True])
def test_a_withdrawn_plan_is_not_explained_in_place_of_a_deleted_one(
    volplan, first, tmp_path, monkeypatch, store_is_locked
):
    withdrawn = replan_at(40, volplan, tmp_path, *UNGUARDED).summary["run_id"]
    shutil.rmtree(tmp_path / "plans" / first.summary["run_id"])
    assert volplan("rollback").status == 0
    assert "no longer in force" in volplan("explain", "000123", "--run", withdrawn).printed
    if store_is_locked:
        monkeypatch.setattr(Store, "connect", Mock(side_effect=OutsideError("In use.")))
    result = volplan("explain", "000123")
    assert result.status == 2
    assert f"details of run {first.summary['run_id']} are missing" in result.messages


@pytest.mark.slow
def test_an_earlier_plan_is_not_explained_in_place_of_the_deleted_one_in_force(
    volplan, first, tmp_path
):
    in_force = replan_at(40, volplan, tmp_path, *UNGUARDED).summary["run_id"]
    shutil.rmtree(tmp_path / "plans" / in_force)
    assert f"details of run {in_force} are missing" in volplan("explain", "000123").messages


def test_a_part_without_demand_is_known_and_not_stocked(volplan, first):
    result = volplan("explain", "idle", "DC")
    assert result.status == 0
    assert "not stocked" in result.printed


def test_unknown_names_get_near_matches(volplan, first):
    run = first.summary["run_id"]
    for arguments, hint in [
        (["123"], "Did you mean 000123?"),
        (["brake"], "000123 (Brake"),
        (["000123", "dc"], "Did you mean DC?"),
        (["000123", "--run", run[:-2]], f"Did you mean {run}?"),
    ]:
        result = volplan("explain", *arguments)
        assert (result.status, hint in result.messages) == (2, True), result.messages


def test_before_any_plan_it_says_what_to_do(volplan):
    result = volplan("explain", "bolt")
    assert result.status == 2
    assert "volplan replan" in result.messages


@pytest.mark.slow
def test_damaged_details_give_a_message_and_do_not_stop_the_next_run(volplan, first, tmp_path):
    next(tmp_path.glob("plans/*/details/levels.parquet")).write_bytes(b"damaged")
    assert "missing or damaged" in volplan("explain", "000123").messages
    assert volplan("replan").status == 0


def test_without_a_location_the_whole_network_is_shown(volplan, first_replan, tmp_path):
    write_tables(tmp_path / "exports", **KNOWN_RATES)
    first_replan()
    text = volplan("explain", "bolt").printed
    assert text.index("At DC") < text.index("At North")
    assert "the locals, which expect 40 lines a year" in text


def test_a_typing_slip_is_found_among_many_parts():
    known = [f"WS-{number:06}" for number in range(0, 100_000, 7)]
    assert "WS-069993" in near_matches("WX-069993", known)


def test_explaining_loads_no_heavy_library():
    code = "import sys, flows.cli, flows.studies.explain; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numba", "scipy", "prefect", "plotly", "duckdb"} & set(loaded.stdout.split())


@pytest.mark.slow
def test_with_shipments_one_more_repairable_costs_its_holding_and_says_it_is_rough(
    volplan, tmp_path
):
    write_tables(
        tmp_path / "exports",
        parts="part,price,lead_time_days,repairable\nA,5000,15,yes\n",
        locations="location,role,lead_time_days\nDC,central,\nN,local,3\nS,local,3\n",
        lanes="from_location,to_location,days,cost\nN,S,0.3,125\nS,N,0.3,125\n",
        demand_rates="part,location,lines_per_year\nA,N,8\nA,S,8\n",
    )
    result = volplan("replan", "--set", "plan.supply=lateral")
    text = volplan("explain", "A", "N").printed
    assert "Costs 1,250 a year" in text
    assert "leaves shipments aside" in text
    assert "Where the order lines are served from" in (result.out / "report.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.slow
def test_a_history_that_is_all_returned_gives_a_plan_without_stock(volplan, tmp_path):
    write_tables(
        tmp_path / "exports",
        parts=ONE_SITE["parts"],
        locations=ONE_SITE["locations"],
        order_lines="date,part,location,quantity\n2025-03-01,idle,DC,1\n2025-06-01,idle,DC,-1\n",
    )
    result = volplan("replan")
    assert result.levels["reorder_point"].to_list() == [-1, -1]
    assert "nothing needs stock" in result.printed
    assert "No demand is expected" in volplan("explain", "idle").printed


@pytest.mark.slow
def test_a_closed_location_is_given_no_made_up_figures(volplan, tmp_path):
    write_tables(
        tmp_path / "exports",
        **ONE_SITE
        | {
            "locations": "location,role,lead_time_days,closed_on\nDC,central,,\n"
            "Old,local,3,2025-01-01\n",
            "demand_rates": "part,location,lines_per_year,quantity\n000123,DC,20,10\n",
            "stock": "part,location,on_hand,reorder_point\n000123,Old,4,2\n",
        },
    )
    volplan("replan", *UNGUARDED)
    text = volplan("explain", "000123", "Old").printed
    assert "is closed" in text and "Lead time" not in text and "No order lines" not in text
    assert "filled whole" in volplan("explain", "000123", "DC").printed


@pytest.mark.slow
def test_a_replaced_part_names_its_successor_at_every_location(volplan, tmp_path):
    parts = "part,price,lead_time_days,replaced_by\nbolt,2,30,relay\nrelay,3,60,motor\nmotor,4,9,\n"
    write_tables(tmp_path / "exports", **KNOWN_RATES | {"parts": parts})
    volplan("replan")
    assert "It is replaced by motor" in volplan("explain", "bolt", "North").printed
