"""What an operator decides about a recorded plan: to approve it, or to go back to it."""

import difflib
from dataclasses import replace
from pathlib import Path

import polars as pl

from flows.job import new_run_id
from flows.lock import locked
from flows.publishing.publish import (
    Publication,
    carry_out,
    ledger_of,
    operator,
    refuse_if_overtaken,
)
from flows.publishing.release import Release
from flows.publishing.summaries import read_summary, write_summary
from flows.settings import Settings
from flows.workspace import Workspace
from warehouse.errors import InputError
from warehouse.files import checksum, copy_atomically
from warehouse.levels import PLAN_FILE, compare_levels, write_plan_file
from warehouse.store.clock import now
from warehouse.store.ledger import Ledger
from warehouse.store.runs import HELD, PUBLISHED, UNFINISHED, Run


def approve(
    workspace: Workspace, settings: Settings, run_id: str, by: str | None = None
) -> Publication:
    """Publish a held run, finish an interrupted one, or send the one in force again."""
    with locked(workspace):
        ledger = ledger_of(workspace, settings)
        runs = ledger.runs()
        run = find_run(workspace, runs, run_id)
        refuse_if_overtaken(run, runs)
        path = workspace.plan_dir(run.run_id) / PLAN_FILE
        if run.status == HELD and checksum(path) not in (None, run.checksum):
            raise InputError(
                f"{path} was edited after the plan was made, and edits there are not published. "
                "Put them in the overrides table and replan, or remove the file to approve the "
                "plan as it was made."
            )
        levels = ledger.levels(run.run_id)
        notes = _restore_file(path, run, levels, path)
        if run.status == PUBLISHED:
            notes.append(f"Run {run.run_id} was already in force; its targets were checked.")
        run = replace(run, checksum=str(checksum(path)))
        release = Release(workspace, settings.publish, ledger, run, levels)
        return carry_out(release, by or operator(), *notes)


def rollback(
    workspace: Workspace, settings: Settings, run_id: str | None = None, by: str | None = None
) -> Publication:
    """Publish an earlier plan again, as a run of its own. By default, step one plan back."""
    with locked(workspace):
        ledger = ledger_of(workspace, settings)
        runs = ledger.runs()
        chosen = find_run(workspace, runs, run_id) if run_id else None
        if chosen and chosen.status != PUBLISHED:
            raise InputError(
                f"Run {chosen.run_id} is {chosen.status}: it was never in force, so there is "
                "nothing to restore. `volplan runs` lists the published runs."
            )
        current = ledger.in_force()
        if current is None:
            raise InputError(f"Nothing has been published in {workspace.root}.")

        last = [current, *ledger.unfinished()][-1]
        interrupted = last != current
        resumes = interrupted and last.restores and (not chosen or _origin(chosen) == last.restores)
        if resumes or chosen == last:
            return approve(workspace, settings, last.run_id, by)

        before = ledger.levels(current.run_id)
        chosen = chosen or (current if interrupted else _step_back(ledger, current, before))
        levels = ledger.levels(chosen.run_id)
        new_id = new_run_id()
        path = workspace.plan_dir(new_id) / PLAN_FILE
        notes = _restore_file(workspace.plan_dir(chosen.run_id) / PLAN_FILE, chosen, levels, path)
        run = replace(
            chosen,
            run_id=new_id,
            status=UNFINISHED,
            made_at=now(),
            made_by=by or operator(),
            published_at=None,
            published_by=None,
            follows=current.run_id,
            restores=_origin(chosen),
            changed=int(compare_levels(levels, before)["changed"].sum()),
            checksum=str(checksum(path)),
            out=None,
            reasons=(),
        )
        news = {name: getattr(run, name) for name in ("run_id", "status", "changed", "restores")}
        write_summary(path.parent, read_summary(workspace.plan_dir(chosen.run_id)) | news)
        ledger.record(run, levels, before)
        restored = f"Restored the plan of run {run.restores}. Levels changed: {run.changed:,}."
        release = Release(workspace, settings.publish, ledger, run, levels)
        return carry_out(release, run.made_by, restored, *notes)


def find_run(workspace: Workspace, runs: list[Run], run_id: str) -> Run:
    """The run with this id. Publishing the wrong one is costly, so a near match is only offered."""
    by_id = {run.run_id: run for run in runs}
    if run_id in by_id:
        return by_id[run_id]
    if run_id in {folder.name for folder in workspace.plans_dir.glob("*")}:
        raise InputError(
            f"Run {run_id} was a dry run or an evaluation, or stopped before its plan was "
            "recorded, so it cannot be published. Make a plan with `volplan replan`."
        )
    if not runs:
        raise InputError(f"There is no run {run_id}: {workspace.root} has no runs yet.")
    near = [known for known in reversed(by_id) if run_id and run_id in known]
    near = near[:3] or difflib.get_close_matches(run_id, by_id)
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    raise InputError(f"There is no run {run_id}.{hint} `volplan runs` lists them.")


def _origin(run: Run) -> str:
    return run.restores or run.run_id


def _step_back(ledger: Ledger, current: Run, levels: pl.DataFrame) -> Run:
    """The last plan before this one that had other levels.

    Counting from where a restored plan first stood makes a second rollback go further back,
    instead of bringing back what the first one withdrew.
    """
    published = [run for run in ledger.runs() if run.status == PUBLISHED]
    place = {run.run_id: number for number, run in enumerate(published)}
    run = current
    while position := place[_origin(run)]:
        run = published[position - 1]
        if not ledger.levels(run.run_id).equals(levels):
            return run
    raise InputError(
        f"No plan with other levels was published before run {_origin(current)}, so there is "
        "nothing to go back to. Nothing was changed."
    )


def _restore_file(source: Path, run: Run, levels: pl.DataFrame, path: Path) -> list[str]:
    """Put a run's plan file at `path`: the very same bytes, unless its folder has lost them."""
    if checksum(source) == run.checksum:
        if source != path:
            copy_atomically(source, path)
        return []
    write_plan_file(levels, path)
    return [
        f"{source} is missing or edited, so the levels come from the store. They are exact, "
        "but the expected figures beside them are blank."
    ]
