"""Recording a plan, and publishing it unless the guard holds it. Approvals and rollbacks."""

import difflib
import getpass
import json
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from flows.job import Job, new_run_id
from flows.settings import Settings
from flows.steps.release import Release
from flows.steps.turn import turn
from flows.workspace import Workspace
from quality.guard import Outline, find_defects, reasons_to_hold
from warehouse.errors import InputError, OutsideError
from warehouse.files import checksum, copy_atomically, write_atomically
from warehouse.levels import PLAN_FILE, compare_levels, write_plan_file
from warehouse.store import Store
from warehouse.store.ledger import HELD, PUBLISHED, UNFINISHED, Ledger, Run, now

if TYPE_CHECKING:
    from reporting import Plan

__all__ = ["Publication", "approve", "ledger_of", "publish", "published_levels", "rollback", "turn"]


@dataclass(frozen=True)
class Publication:
    run_id: str
    status: str  # published, held, dry_run or evaluated
    reasons: tuple[str, ...] = ()  # Why the plan is held.
    notes: tuple[str, ...] = ()  # What else the operator should be told.


def ledger_of(workspace: Workspace, settings: Settings) -> Ledger:
    return Ledger(Store(workspace.store_file, settings.store))


def published_levels(job: Job) -> pl.DataFrame | None:
    """The levels of the plan in force, if one has been published."""
    ledger = ledger_of(job.workspace, job.settings)
    run = ledger.in_force()
    return ledger.levels(run.run_id) if run else None


def publish(job: Job, plan: "Plan") -> Publication:
    """Write the plan file, then record, guard and publish the plan.

    The caller has the workspace's `turn`. Calling again with the same job carries on where the
    last call stopped. A dry run or an evaluation only gets its file.
    """
    if job.out and job.out.resolve() == job.workspace.published_dir.resolve():
        raise InputError(f"--out cannot be {job.out}: only a released plan may go there.")
    path = job.workspace.plan_dir(job.run_id) / PLAN_FILE
    write_plan_file(plan.levels, path)
    if job.out:
        copy_atomically(path, job.out / PLAN_FILE)
    if plan.kind == "evaluate":
        return Publication(job.run_id, "evaluated")
    if defects := find_defects(plan.levels, plan.stock_value, plan.yearly_cost):
        raise RuntimeError(
            f"The plan in {path} has {'; '.join(defects)}. This is a fault in volplan. "
            "Nothing was published."
        )

    ledger = ledger_of(job.workspace, job.settings)
    run = next((run for run in ledger.runs() if run.run_id == job.run_id), None)
    if run is None:
        run, before = _guard(job, plan, ledger)
        if job.dry_run:
            notes = tuple(f"A real run would be held: {reason}" for reason in run.reasons)
            return Publication(job.run_id, "dry_run", notes=notes)
        ledger.record(run, plan.levels, before)
    _refuse_if_overtaken(run, ledger.runs())
    if run.status == HELD:
        notes = tuple(
            f"Run {other.run_id} is unfinished, so the targets may hold a mix of two plans. "
            "Approve that run or this one, or undo it with `volplan rollback`."
            for other in ledger.unfinished()[-1:]
        )
        return Publication(run.run_id, HELD, tuple(run.reasons), notes)
    release = Release(job.workspace, job.settings.publish, ledger, run, plan.levels)
    return _carry_out(release, operator())


def approve(
    workspace: Workspace, settings: Settings, run_id: str, by: str | None = None
) -> Publication:
    """Publish a held run, finish an interrupted one, or send the one in force again."""
    with turn(workspace):
        ledger = ledger_of(workspace, settings)
        runs = ledger.runs()
        run = find_run(workspace, runs, run_id)
        _refuse_if_overtaken(run, runs)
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
        return _carry_out(release, by or operator(), *notes)


def rollback(
    workspace: Workspace, settings: Settings, run_id: str | None = None, by: str | None = None
) -> Publication:
    """Publish an earlier plan again, as a run of its own. By default, step one plan back."""
    with turn(workspace):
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
        if summary := _read_summary(workspace.plan_dir(chosen.run_id)):
            news = {
                name: getattr(run, name) for name in ("run_id", "status", "changed", "restores")
            }
            _write_summary(path.parent, summary | news)
        ledger.record(run, levels, before)
        restored = f"Restored the plan of run {run.restores}. Levels changed: {run.changed:,}."
        release = Release(workspace, settings.publish, ledger, run, levels)
        return _carry_out(release, run.made_by, restored, *notes)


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


def operator() -> str:
    """The person behind this process, as far as the system knows."""
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # A container may run under a user id that has no name.
        return "unknown"


def _guard(job: Job, plan: "Plan", ledger: Ledger) -> tuple[Run, pl.DataFrame | None]:
    """The record for a new plan, and the levels in force that it was judged against."""
    current = ledger.in_force()
    published = None
    if current:
        published = Outline(current.as_of, current.stock_value, ledger.levels(current.run_id))
    proposed = Outline(job.as_of, plan.stock_value, plan.levels)
    reasons = reasons_to_hold(proposed, published, job.settings.guard)
    services = plan.locations.select("location", "target", "expected").rows()
    run = Run(
        run_id=job.run_id,
        status=HELD if reasons else UNFINISHED,
        as_of=job.as_of,
        made_by=operator(),
        follows=current.run_id if current else None,
        yearly_cost=float(plan.yearly_cost),
        stock_value=float(plan.stock_value),
        changed=int(plan.changed),
        central=plan.locations.filter(role="central")["location"].item(),
        checksum=str(checksum(job.workspace.plan_dir(job.run_id) / PLAN_FILE)),
        out=str(job.out) if job.out else None,
        reasons=tuple(reasons),
        locations={name: {"target": aim, "expected": got} for name, aim, got in services},
        fingerprints=dict(plan.fingerprints),
        settings=job.settings.model_dump(mode="json"),
    )
    return run, published.levels if published else None


def _carry_out(release: Release, by: str, *notes: str) -> Publication:
    try:
        reported = release.carry_out(by)
    except Exception:
        with suppress(OutsideError):  # The first error is the one to tell.
            _update_summaries(release.workspace, release.ledger)
        raise
    _update_summaries(release.workspace, release.ledger)
    return Publication(release.run.run_id, PUBLISHED, notes=(*notes, *reported))


def _refuse_if_overtaken(run: Run, runs: list[Run]) -> None:
    ids = [known.run_id for known in runs]
    later = runs[ids.index(run.run_id) + 1 :]
    newer = [other for other in later if other.status in (PUBLISHED, UNFINISHED)]
    if newer:
        remedy = (
            f"To go back to it: volplan rollback {run.run_id}"
            if run.status == PUBLISHED
            else "Make a fresh plan with `volplan replan`."
        )
        raise InputError(
            f"Run {run.run_id} is outdated: the newer run {newer[-1].run_id} has gone out since. "
            f"Nothing was changed. {remedy}"
        )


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


def _update_summaries(workspace: Workspace, ledger: Ledger) -> None:
    """Bring `status` in each summary.json in line with the ledger."""
    for run in ledger.runs():
        for folder in (workspace.plan_dir(run.run_id), *([Path(run.out)] if run.out else [])):
            summary = _read_summary(folder)
            if summary.get("run_id") == run.run_id and summary.get("status") != run.status:
                _write_summary(folder, summary | {"status": run.status})


def _read_summary(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / "summary.json").read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}


def _write_summary(folder: Path, summary: dict[str, Any]) -> None:
    with write_atomically(folder / "summary.json") as draft:
        draft.write_text(json.dumps(summary, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
