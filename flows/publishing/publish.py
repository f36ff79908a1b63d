"""Recording a plan, and publishing it unless the guard holds it."""

import getpass
import os
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import polars as pl

from flows.job import Job
from flows.publishing.release import Release
from flows.publishing.summaries import update_summaries
from flows.settings import Settings
from flows.workspace import Workspace
from quality.guard import Outline, find_defects, reasons_to_hold
from warehouse.errors import InputError, OutsideError
from warehouse.files import checksum, copy_atomically
from warehouse.levels import PLAN_FILE, write_plan_file
from warehouse.store import Store
from warehouse.store.ledger import Ledger
from warehouse.store.runs import HELD, PUBLISHED, UNFINISHED, Run

if TYPE_CHECKING:
    from reporting import Plan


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

    The caller has the workspace `locked`. Calling again with the same job carries on where the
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
    refuse_if_overtaken(run, ledger.runs())
    if run.status == HELD:
        notes = tuple(
            f"Run {other.run_id} is unfinished, so the targets may hold a mix of two plans. "
            "Approve that run or this one, or undo it with `volplan rollback`."
            for other in ledger.unfinished()[-1:]
        )
        return Publication(run.run_id, HELD, tuple(run.reasons), notes)
    release = Release(job.workspace, job.settings.publish, ledger, run, plan.levels)
    return carry_out(release, operator())


def operator() -> str:
    """The person behind this process, as far as the system knows."""
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # A container may run under a user id that has no name.
        return "unknown"


def carry_out(release: Release, by: str, *notes: str) -> Publication:
    """Publish a recorded run. The summaries follow the ledger, however that ends."""
    try:
        reported = release.carry_out(by)
    except Exception:
        with suppress(OutsideError):  # The first error is the one to tell.
            update_summaries(release.workspace, release.ledger)
        raise
    update_summaries(release.workspace, release.ledger)
    return Publication(release.run.run_id, PUBLISHED, notes=(*notes, *reported))


def refuse_if_overtaken(run: Run, runs: list[Run]) -> None:
    """An older plan never overwrites one that has gone out since, even in part."""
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
