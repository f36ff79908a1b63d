import json
import shutil

import pytest
from typer.testing import CliRunner

from flows.cli.releases import app
from tests.flows.publishing.desk import NO_GUARD, told
from warehouse.errors import InputError


def rules(level):
    return {("P1", "C"): (level, 2), ("P1", "A"): (level - 1, 1), (f"Q{level}", "C"): (0, 1)}


def volplan(desk, *arguments):
    command = [*arguments, "--workspace", str(desk.root)]
    return CliRunner().invoke(app, command, catch_exceptions=False).stdout


def test_approval_publishes_the_held_file_and_names_the_approver(desk):
    desk.publish(rules(1))
    held = desk.publish(rules(5)).run_id
    assert desk.approve(held, by="manager").status == "published"
    assert desk.published_file.read_bytes() == desk.plan_file(held).read_bytes()
    assert desk.ledger.in_force().published_by == "manager"


def test_approval_updates_both_copies_of_the_summary(desk, tmp_path):
    desk.publish(rules(1))
    held = desk.publish(rules(5), job=desk.job(out=tmp_path / "out")).run_id
    assert desk.summary(held)["status"] == "held"
    desk.approve(held)
    assert desk.summary(held)["status"] == "published"
    assert json.loads((tmp_path / "out/summary.json").read_text())["status"] == "published"


def test_approving_twice_is_harmless(desk):
    desk.publish(rules(1))
    held = desk.publish(rules(5)).run_id
    desk.approve(held, by="first")
    assert "already in force" in told(desk.approve(held, by="second"))
    assert [run.published_by for run in desk.ledger.runs()][1:] == ["first"]


def test_an_outdated_held_plan_cannot_overwrite_a_newer_one(desk):
    desk.publish(rules(1))
    held = desk.publish(rules(5)).run_id
    newer = desk.publish(rules(2), NO_GUARD).run_id
    with pytest.raises(InputError, match=f"outdated: the newer run {newer}"):
        desk.approve(held)
    assert desk.published() == rules(2)
    assert desk.summary(held)["status"] == "outdated"


@pytest.mark.slow
def test_two_held_plans_can_be_approved_in_the_order_they_were_made(desk):
    desk.publish(rules(1))
    older, newer = desk.publish(rules(5)).run_id, desk.publish(rules(6)).run_id
    desk.approve(older)
    desk.approve(newer)
    assert desk.published() == rules(6)
    desk.rollback()
    assert desk.published() == rules(5)


def test_edits_to_a_held_plan_file_are_neither_published_nor_ignored(desk):
    desk.publish(rules(1))
    held = desk.publish(rules(5)).run_id
    desk.plan_file(held).write_text(desk.plan_file(held).read_text().replace("C,5", "C,50"))
    with pytest.raises(InputError, match="was edited"):
        desk.approve(held)
    desk.plan_file(held).unlink()
    desk.approve(held)
    assert desk.published() == rules(5)


def test_an_unknown_run_gets_its_near_matches(desk):
    known = desk.publish(rules(1)).run_id
    for typed in (known[:-1] + "z", known[-4:]):
        with pytest.raises(InputError, match=f"Did you mean {known}"):
            desk.approve(typed)


def test_a_dry_run_cannot_be_approved(desk):
    run_id = desk.publish(rules(1), job=desk.job(dry_run=True)).run_id
    with pytest.raises(InputError, match="dry run"):
        desk.approve(run_id)


@pytest.mark.slow
def test_rollback_restores_the_earlier_file_byte_for_byte(desk):
    first = desk.publish(rules(1)).run_id
    before = desk.published_file.read_bytes()
    desk.publish(rules(5), NO_GUARD, stock_value=5000)
    back = desk.rollback().run_id
    assert desk.published_file.read_bytes() == before
    assert desk.summary(back) == {
        "run_id": back,
        "status": "published",
        "changed": 4,
        "restores": first,
    }
    assert desk.publish(rules(1)).status == "published"  # The guard compares with what is restored.


@pytest.mark.slow
def test_repeated_rollbacks_walk_back_past_runs_that_changed_nothing(desk):
    for level in (1, 2, 3, 3):
        desk.publish(rules(level), NO_GUARD)
    for level in (2, 1):
        desk.rollback()
        assert desk.published() == rules(level)
    with pytest.raises(InputError, match="nothing to go back to"):
        desk.rollback()


@pytest.mark.slow
def test_rollback_does_not_bring_back_a_plan_that_was_withdrawn(desk):
    desk.publish(rules(1))
    desk.publish(rules(9), NO_GUARD)
    desk.rollback()
    desk.publish(rules(2), NO_GUARD)
    desk.rollback()
    assert desk.published() == rules(1)


def test_rollback_to_a_named_run_has_exact_levels_without_its_folder(desk):
    first, *_ = (desk.publish(rules(level), NO_GUARD).run_id for level in (1, 2, 3))
    shutil.rmtree(desk.root / "plans")
    assert "come from the store" in told(desk.rollback(first))
    assert desk.published() == rules(1)


def test_rollback_is_no_way_round_the_guard(desk):
    desk.publish(rules(1))
    with pytest.raises(InputError, match="never in force"):
        desk.rollback(desk.publish(rules(5)).run_id)


def test_a_rollback_outdates_a_held_plan(desk):
    desk.publish(rules(1))
    desk.publish(rules(2), NO_GUARD)
    held = desk.publish(rules(5)).run_id
    desk.rollback()
    with pytest.raises(InputError, match="outdated"):
        desk.approve(held)


def test_an_empty_workspace_has_nothing_to_list_or_restore(desk):
    assert json.loads(volplan(desk, "runs", "--json")) == []
    with pytest.raises(InputError, match="Nothing has been published"):
        desk.rollback()
    assert not (desk.root / "volplan.duckdb").exists()


def test_runs_shows_who_published_what_from_which_inputs(desk, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "planner")
    first = desk.publish(rules(1), fingerprints={"parts\x1b[2J.csv": "abc"}).run_id
    held = desk.publish(rules(5)).run_id

    newest, oldest = json.loads(volplan(desk, "runs", "--json"))
    assert (newest["run_id"], newest["status"], newest["in_force"]) == (held, "held", False)
    assert (oldest["published_by"], oldest["as_of"]) == ("planner", "2026-03-02")
    assert oldest["fingerprints"] == {"parts\x1b[2J.csv": "abc"}

    line = volplan(desk, "runs").splitlines()[2]
    assert line.startswith(first) and "planner" in line and line.endswith("in force")
    assert "parts\ufffd[2J.csv (abc)" in volplan(desk, "runs", first)
    assert f"volplan approve {held}" in volplan(desk, "runs", held)


def test_the_commands_approve_and_roll_back(desk):
    desk.publish(rules(1))
    volplan(desk, "approve", desk.publish(rules(5)).run_id)
    assert desk.published() == rules(5)
    volplan(desk, "rollback")
    assert desk.published() == rules(1)
