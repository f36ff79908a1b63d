"""`volplan serve` against a real Prefect server. The tests share it, and each ends published."""

import json
import os
import re
import signal
import sqlite3
from contextlib import closing

import duckdb
import httpx
import pytest

from tests.flows.commands import KNOWN_RATES, run_volplan, write_tables
from tests.flows.webhook import listening
from tests.integration.serving import PASSWORD, eventually, serving

pytestmark = pytest.mark.integration

STEPS = ["ingest", "validate", "delays", "forecast", "self_check", "optimise", "assess", "publish"]
SETTINGS = '[serve]\nsettle_seconds = 3\ncron = "0 5 29 2 *"\n[store]\nwait_seconds = 1\n'


@pytest.fixture(scope="module")
def webhook():
    with listening() as hook:
        yield hook


@pytest.fixture(scope="module")
def served(tmp_path_factory, webhook):
    workspace = tmp_path_factory.mktemp("served")
    write_tables(workspace / "exports", **KNOWN_RATES)
    (workspace / "volplan.toml").write_text(SETTINGS)
    assert run_volplan("replan", "--direct", cwd=workspace).returncode == 0
    with serving(workspace, VOLPLAN_WEBHOOK_URL=webhook[0]) as server:
        yield server
    assert server.process.returncode == 0
    for text in (PASSWORD, webhook[0], "Traceback"):
        assert text not in server.log.read_text()


@pytest.fixture
def attach(served, webhook, tmp_path):
    """Serves another workspace from the same Prefect server."""
    write_tables(tmp_path / "exports", **KNOWN_RATES)
    address = str(served.api.base_url).rstrip("/")
    return lambda name, *options: serving(
        tmp_path, *options, name=name, api_url=address, VOLPLAN_WEBHOOK_URL=webhook[0]
    )


def told(webhook, run):
    return [message["status"] for message in webhook[1] if message["run_id"] == run["name"]]


def summary(served, run):
    return json.loads((served.workspace / "plans" / run["name"] / "summary.json").read_text())


def published(served):
    return (served.workspace / "published" / "reorder_points.csv").read_text()


def set_plan(served, text):
    (served.workspace / "volplan.toml").write_text(f"{SETTINGS}{text}\n")


def test_the_api_wants_the_password(served):
    assert httpx.post(f"{served.api.base_url}deployments/filter").status_code == 401


def test_the_planners_pages_are_served_too(served):
    address = eventually(lambda: re.search(r"pages are at (\S+)", served.log.read_text()))[1]
    plan = httpx.get(f"{address}/api/plans/latest", trust_env=False, timeout=60).json()
    assert plan["status"] == "published"


def test_a_run_shows_named_steps_and_artifacts(served, webhook):
    run = served.reaches(served.start("weekly"), "Completed")
    eventually(lambda: len(served.tasks(run)) > len(STEPS))
    assert [task["name"] for task in served.tasks(run)] == [*STEPS, "report"]
    artifacts = served.post("/artifacts/filter", flow_runs={"id": {"any_": [run["id"]]}})
    by_key = {artifact["key"]: artifact["data"] for artifact in artifacts}
    assert by_key.keys() == {"data-quality", "service-by-location", "largest-changes"}
    assert "North" in by_key["service-by-location"]
    eventually(lambda: f"Run {run['name']}: published, 0 changes." in served.logs(run))
    assert (summary(served, run)["status"], told(webhook, run)) == ("published", [])


def test_a_run_started_by_hand_shows_on_the_served_server(served):
    result = run_volplan("replan", cwd=served.workspace, env=served.environment)
    assert (result.returncode, result.stderr) == (0, "")
    newest = max(path.name for path in (served.workspace / "plans").iterdir())
    (run,) = served.post("/flow_runs/filter", flow_runs={"name": {"any_": [newest]}})
    assert {task["state_type"] for task in served.tasks(run)} == {"COMPLETED"}


def test_new_exports_and_a_burst_of_events_each_make_one_run(served):
    write_tables(served.workspace / "exports", suppliers="supplier\nAcme\n")
    (run,) = eventually(lambda: served.runs("new-exports"))
    served.reaches(run, "Completed")
    served.emit("volplan.exports.arrived", *[{}] * 5)
    served.reaches(eventually(lambda: served.runs("new-exports")[1:])[0], "Completed")
    assert len(served.runs("new-exports")) == 2


def test_a_burst_of_onboarding_events_adds_every_location_in_one_run(served):
    set_plan(served, "[guard]\nenabled = false")
    sites = [{"location": name, "lead_time_days": 3, "like": "North"} for name in ("East", "West")]
    served.emit("volplan.location.onboarded", *sites)
    run = served.reaches(eventually(lambda: served.runs("onboarding"))[0], "Completed")
    assert summary(served, run)["locations"].keys() >= {"East", "West"}
    assert len(served.runs("onboarding")) == 1


def test_the_onboarding_form_can_quote_without_changing_anything(served):
    before = published(served)
    form = {"location": "South", "lead_time_days": 5, "like": "North", "dry_run": True}
    run = served.reaches(served.start("onboarding", **form), "Completed")
    assert "South" in summary(served, run)["locations"]
    assert published(served) == before


def test_a_held_plan_waits_for_approval_in_the_ui(served, webhook):
    before = published(served)
    set_plan(served, "[plan]\norder_cost = 5000\nmax_cover_days = 3000")
    run = served.reaches(served.start("weekly"), "Suspended")
    assert (told(webhook, run), published(served)) == (["held"], before)
    eventually(lambda: served.post(f"/flow_runs/{run['id']}/input/filter", prefix="suspended"))
    served.post(f"/flow_runs/{run['id']}/resume", run_input={"approve": True, "name": "planning"})
    served.reaches(run, "Completed")
    assert published(served) != before
    assert "planning (Prefect UI)" in run_volplan("runs", "--json", cwd=served.workspace).stdout


def test_approving_from_the_command_line_closes_the_question_in_the_ui(served):
    set_plan(served, "")
    run = served.reaches(served.start("weekly"), "Suspended")
    assert run_volplan("approve", run["name"], cwd=served.workspace).returncode == 0
    served.reaches(run, "Completed")


def test_bad_input_fails_at_once_and_notifies(served, webhook):
    set_plan(served, '[sources.parts.columns]\nprice = "No such column"')
    run = served.reaches(served.start("weekly"), "Failed")
    set_plan(served, "")
    assert eventually(lambda: told(webhook, run)) == ["failed"]
    eventually(lambda: "No such column" in served.logs(run))
    assert PASSWORD not in served.logs(run) and webhook[0] not in served.logs(run)
    assert {task["run_count"] for task in eventually(lambda: served.tasks(run))} == {1}


def test_a_passing_fault_is_retried(served):
    def is_retried(task):
        return task["state_name"] == "AwaitingRetry" or task["run_count"] > 1

    with duckdb.connect(served.workspace / "volplan.duckdb"):
        run = served.start("weekly")
        eventually(lambda: any(map(is_retried, served.tasks(run))))
    served.reaches(run, "Completed")
    eventually(lambda: served.tasks(run)[0]["state_type"] == "COMPLETED")
    assert served.tasks(run)[0]["run_count"] > 1


def test_a_killed_run_notifies(served, webhook):
    with served.stalled_run() as (run, process):
        process.kill()
        served.reaches(run, "Crashed")
    assert eventually(lambda: told(webhook, run)) == ["crashed"]


def test_a_run_cut_short_by_stopping_volplan_notifies(attach, webhook):
    with attach("stopped") as other, other.stalled_run() as (run, process):
        other.process.terminate()
        assert other.process.wait(240) == 0
        assert not process.is_running()
    assert told(webhook, run) == ["crashed"]
    assert "Traceback" not in other.log.read_text()


def test_ctrl_c_leaves_no_run_running(attach):
    with attach("interrupted") as other, other.stalled_run() as (run, process):
        os.killpg(other.process.pid, signal.SIGINT)
        assert other.process.wait(240) == 0
        assert not process.is_running()
        other.reaches(run, "Crashed")
    assert "Traceback" not in other.log.read_text()


def test_a_run_orphaned_by_a_killed_volplan_is_reported_on_its_return(attach, webhook):
    with attach("killed") as other, other.stalled_run() as (run, process):
        other.process.kill()
        other.process.wait()
        process.kill()
    with attach("killed") as returned:
        returned.reaches(run, "Crashed")
    assert told(webhook, run) == ["crashed"]


def test_a_second_workspace_attaches_and_replans_on_its_schedule(attach):
    schedule = ("--set", "serve.cron=* * * * *", "--set", "serve.timezone=Asia/Tokyo")
    with attach("second", *schedule) as second:
        assert second.deployment("weekly")["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"
        run = second.reaches(eventually(lambda: second.runs("weekly"))[0], "Completed")
    assert run["auto_scheduled"]
    assert "North" in published(second)


def test_a_workspace_is_served_once(served):
    result = run_volplan("serve", cwd=served.workspace, env=served.environment)
    assert (result.returncode, "already being served" in result.stderr) == (2, True)


def test_the_temporary_server_records_every_step_quietly(tmp_path):
    write_tables(tmp_path / "exports", **KNOWN_RATES)
    environment = {**os.environ, "PREFECT_HOME": str(tmp_path / "prefect")}
    with listening() as (address, _):  # As a company's proxy, it cannot reach this machine.
        proxy = dict.fromkeys(["http_proxy", "HTTP_PROXY"], address.rpartition("/")[0])
        proxy |= dict.fromkeys(["no_proxy", "NO_PROXY"], "")
        result = run_volplan("replan", cwd=tmp_path, env=environment | proxy)
    assert (result.returncode, result.stderr) == (0, "")
    with closing(sqlite3.connect(tmp_path / "prefect" / "prefect.db")) as records:
        tasks = records.execute("SELECT name, state_type FROM task_run").fetchall()
    assert sorted(tasks) == sorted((step, "COMPLETED") for step in [*STEPS, "report"])

    write_tables(tmp_path / "exports", parts="part\nbolt\n")
    result = run_volplan("replan", cwd=tmp_path, env=environment)
    assert (result.returncode, "Traceback" in result.stderr) == (2, False)
