"""The routes on a real workspace. tests/integration/test_review.py drives the pages."""

import io
import json
import shutil
import subprocess
import sys
import time
from typing import get_args

import polars as pl
import pytest
from fastapi.testclient import TestClient

from flows.review.app import create_app
from flows.review.served import Served
from flows.review.tables import TableName
from flows.workspace import Workspace
from tests.flows.review.workspaces import AS_OF, published, with_a_held_plan

pytestmark = pytest.mark.slow

A_RUN = """
import sys, duckdb
from pathlib import Path
from flows.lock import locked
from flows.workspace import Workspace

workspace = Workspace(Path(sys.argv[1]))
with locked(workspace, wait_seconds=0), duckdb.connect(workspace.store_file):
    print("at work", flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    root = tmp_path_factory.mktemp("review")
    return root, with_a_held_plan(root)


@pytest.fixture
def root(made, tmp_path):
    return shutil.copytree(made[0], tmp_path / "copy")


@pytest.fixture
def held(made):
    return made[1]


def client(root):
    app = create_app(Served(Workspace(root), as_of=AS_OF))
    return TestClient(app, base_url="http://localhost/api")


@pytest.fixture
def api(root):
    return client(root)


def a_level(held, **fields):
    part, location = held.levels.filter("changed").row(0)[:2]
    level = {"part": part, "location": location, "reorder_point": 40, "run_id": held.run_id}
    return {"kind": "set", "reason": "A contract", "by": "Ann", **level, **fields}


def ended(api, started):
    task = started.json()
    while task["state"] == "running":
        time.sleep(0.1)
        task = api.get(f"/tasks/{task['id']}").json()
    return task


def test_the_changes_are_those_of_the_plan_that_waits(api, held):
    plan = api.get("/plans/latest").json()
    assert (plan["run_id"], plan["status"]) == (held.run_id, "held")
    rows = api.get("/plans/latest/tables/changes?limit=1000").json()["rows"]
    names = ("part", "location", "reorder_point")
    changed = held.levels.filter("changed").select(names).rows()
    assert sorted(tuple(row[name] for name in names) for row in rows) == sorted(changed)


def test_a_part_is_shown_where_the_plan_has_no_row_for_it(api, held, root):
    path, part = root / "plans" / held.run_id / "details" / "levels.parquet", "DEMO-0002"
    pl.read_parquet(path).remove(part=part).write_parquet(path)
    levels = api.get("/plans/latest/part", params={"name": part}).json()["levels"]
    found = {level["location"]: level["reorder_point"] for level in levels}
    assert found == {"CENTRAL": -1, "VOL-1": -1, "VOL-2": -1}


def test_a_level_decided_by_a_colleague_is_not_published_unseen(api, held, root):
    before = published(root)
    api.post("/decisions", json=a_level(held)).raise_for_status()
    refused = api.post(f"/plans/{held.run_id}/approve", json={})
    assert refused.status_code == 409 and "Ann" in refused.json()["error"]
    assert api.post("/plans/latest/approve", json={}).status_code == 422
    assert published(root) == before


def test_a_rejected_plan_takes_no_more_decisions_and_the_one_in_force_does(api, held, root):
    api.post(f"/plans/{held.run_id}/reject", json={"reason": "Too dear"}).raise_for_status()
    assert api.post(f"/plans/{held.run_id}/approve", json={}).status_code == 409
    assert api.post("/decisions", json=a_level(held)).status_code == 409

    before, in_force = published(root), api.get("/plans/latest").json()["run_id"]
    level = api.post("/decisions", json=a_level(held, run_id=in_force, order_quantity=2)).json()
    assert api.get("/plans/latest").json()["pending"] == 1
    task = ended(api, api.post(f"/plans/{in_force}/approve", json={"seen": [level["id"]]}))
    assert task["error"] is None
    assert published(root) == before | {(level["part"], level["location"]): (40, 2)}


def test_a_withdrawn_mark_puts_its_row_back_in_the_queue(api):
    def keys(done):
        rows = api.get("/plans/latest/tables/queue", params={"done": done, "limit": 10_000})
        return [row["key"] for row in rows.json()["rows"]]

    queue = keys(False)
    assert len(set(queue)) == len(queue) > 1
    mark = api.post("/decisions", json={"kind": "dealt_with", "key": queue[0], "reason": "Rang"})
    assert (keys(True), keys(False)) == (queue[:1], queue[1:])
    api.post(f"/decisions/{mark.json()['id']}/withdraw", json={}).raise_for_status()
    assert keys(False) == queue


def test_a_run_gets_the_workspace_at_once_and_the_pages_carry_on(api, held, root):
    api.get("/plans/latest/tables/queue").raise_for_status()
    program = [sys.executable, "-c", A_RUN, root]
    with subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        assert run.stdout.readline() == b"at work\n"
        (root / "volplan.duckdb").touch()
        assert api.get("/plans/latest").json()["run_id"] == held.run_id
        assert api.post("/decisions", json=a_level(held)).status_code == 201
        assert api.get("/plans/latest/tables/decisions").json()["total"] == 1


def test_a_replan_that_fails_says_why(api, root):
    (root / "volplan.toml").write_text('exports = "unmounted"\n')
    started = api.post("/replan", json={})
    assert api.post("/replan", json={}).status_code == 503
    task = ended(api, started)
    assert task["state"] == "failed" and "unmounted does not exist" in task["error"]


def test_allocate_answers_as_the_command_does(api, root, volplan, monkeypatch):
    part, region, contract = pl.read_csv(root / "exports" / "region_demand.csv").row(0)[:3]
    asked = {"part": part, "region": region, "contract": contract, "on_hand": {"VOL-2": 1}}
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(json.dumps(asked).encode())))
    printed = volplan("allocate", "--workspace", root, "--as-of", AS_OF).printed
    assert api.post("/allocate", json=asked).json() == json.loads(printed)
    assert api.post("/allocate", json=asked | {"region": "Mars"}).status_code == 422


@pytest.mark.parametrize(
    ("path", "status", "says"),
    [
        ("/plans/nothing", 404, "There is no run nothing"),
        ("/plans/latest/part?name=DEMO0001", 404, "Did you mean DEMO-0001"),
        ("/plans/latest/files/volplan.toml", 422, "name:"),
        ("/plans/latest/tables/levels?limit=-1", 422, "limit:"),
        ("/plans/latest/tables/levels?colour=red", 422, "colour:"),
    ],
)
def test_a_refusal_names_its_cause(made, path, status, says):
    answer = client(made[0]).get(path)
    assert answer.status_code == status and says in answer.json()["error"]


def test_a_folder_with_only_the_first_releases_files_opens(api, held, root):
    for path in (root / "plans" / held.run_id / "details").iterdir():
        if path.name not in ("plan.json", "levels.parquet", "parts.parquet", "years.parquet"):
            path.unlink()
    assert api.get("/plans/latest").json()["overview"]["is_old"]
    totals = {
        name: api.get(f"/plans/latest/tables/{name}").json()["total"]
        for name in get_args(TableName)
    }
    assert (totals["changes"], totals["queue"]) == (held.changed, 0)


def test_an_empty_workspace_says_so_and_its_routes_are_described(tmp_path):
    api = client(tmp_path)
    assert api.get("/plans/latest").json() == {"error": "There is no plan yet."}
    assert "/api/allocate" in api.get("/openapi.json").json()["paths"]
