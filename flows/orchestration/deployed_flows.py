"""The flows that `volplan serve` deploys. Each run has a process of its own."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import httpx
from prefect import flow, get_client, get_run_logger, suspend_flow_run
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.input import RunInput
from prefect.states import Cancelled, Failed
from pydantic import Field

from flows.exit_codes import exit_status
from flows.job import Job, open_job
from flows.onboarding.request import NewLocation
from flows.orchestration.flow_runs import ending, run_in_flow
from flows.orchestration.location_events import announced_locations
from flows.orchestration.stale_runs import INTERRUPTED, settled
from flows.orchestration.tasks import TaskSteps
from flows.pipeline import replan_in_steps
from flows.publishing.approval import approve
from flows.publishing.notify import Status, notify, notify_if_held
from flows.publishing.publish import ledger_of
from warehouse.errors import InputError

# `volplan serve` sets these. As parameters, anyone with the UI could point a run at any folder.
WORKSPACE_VARIABLE = "VOLPLAN_SERVED_WORKSPACE"
SETTINGS_VARIABLE = "VOLPLAN_SERVED_SETTINGS"

HELD_TAG = "held"

Sites = Callable[[Job], Sequence[NewLocation]]


class Decision(RunInput):
    approve: bool = Field(description="Publish this plan. Otherwise it stays held.")
    name: str = Field("", description="Your name, for the record.")


def _tell(status: Status, run: FlowRun, message: str) -> None:
    name = run.name
    # The runner knows a run by the name it had before it was named after its plan.
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        name = client.read_flow_run(run.id).name
    notify(status, name, Path(os.environ.get(WORKSPACE_VARIABLE, "")), message)


def _tell_of_fault(_flow: Any, run: FlowRun, state: State[Any]) -> None:
    _tell("crashed" if state.is_crashed() else "failed", run, state.message or "")


def _tell_of_shutdown(_flow: Any, run: FlowRun, state: State[Any]) -> None:
    """An operator who cancels a run knows of it. One who restarts the machine does not."""
    if "shutting down" in (state.message or ""):
        _tell("crashed", run, INTERRUPTED)


_served = partial(
    flow,
    on_failure=[_tell_of_fault],
    on_crashed=[_tell_of_fault],
    on_cancellation=[_tell_of_shutdown],
)


@_served(name="replan")
def replan_flow(as_of: date | None = None, dry_run: bool = False) -> State[None]:
    """Load the exports, forecast, optimise and publish.

    Args:
        as_of: Use nothing dated on or after this day. Default: today.
        dry_run: Make the plan, but load and publish nothing.
    """
    return _run(as_of, dry_run, lambda _job: ())


@_served(name="onboard")
def onboard_flow(
    location: str | None = None,
    lead_time_days: float | None = None,
    like: str | None = None,
    target: float | None = None,
    target_wait_days: float | None = None,
    as_of: date | None = None,
    dry_run: bool = False,
) -> State[None]:
    """Add a VOL location, quote its opening stock, and replan.

    Args:
        location: Its code. Without one, the locations come from the events that started this run.
        lead_time_days: Transport time from central.
        like: The location whose demand it borrows at first.
        target: Its fill rate, such as 0.95.
        target_wait_days: Its mean wait, when the measure is waiting_time.
        as_of: Use nothing dated on or after this day. Default: today.
        dry_run: Quote, and change nothing.
    """
    form = {
        "location": location,
        "lead_time_days": lead_time_days,
        "like": like,
        "target": target,
        "target_wait_days": target_wait_days,
    }
    if any(form.values()):
        return _run(as_of, dry_run, lambda _job: [NewLocation.checked(form)])
    return _run(as_of, dry_run, lambda job: announced_locations(job, _this_run()))


def _run(as_of: date | None, dry_run: bool, sites: Sites) -> State[None]:
    try:
        return _plan_or_resume(_job(as_of, dry_run), sites)
    except Exception as error:
        if exit_status(error) is None:
            raise
        return Failed(message=str(error))


def _job(as_of: date | None, dry_run: bool) -> Job:
    assignments = os.environ.get(SETTINGS_VARIABLE, "").splitlines()
    job = open_job(os.environ[WORKSPACE_VARIABLE], settings=assignments, dry_run=dry_run)
    return replace(job, as_of=as_of or datetime.now(ZoneInfo(job.settings.serve.timezone)).date())


def _this_run() -> FlowRun:
    context = FlowRunContext.get()
    assert context is not None and context.flow_run is not None
    return context.flow_run


def _plan_or_resume(job: Job, sites: Sites) -> State[None]:
    """A resumed run starts from the top. Its tag says that its plan is already made."""
    run = _this_run()
    if HELD_TAG in run.tags:
        return _await_decision(replace(job, run_id=run.name))
    with get_client(sync_client=True) as client:
        client.update_flow_run(run.id, name=job.run_id)
        run.name = job.run_id
        plan = run_in_flow(job, partial(replan_in_steps, onboarding=sites(job)))
        if plan.status != "held":
            return ending(plan.status)
        client.update_flow_run(run.id, tags=[*run.tags, HELD_TAG])
    notify_if_held(plan, job.workspace.root)
    return _await_decision(job)


def _await_decision(job: Job) -> State[None]:
    runs = {run.run_id: run for run in ledger_of(job.workspace, job.settings).runs()}
    if job.run_id not in runs:
        raise InputError(f"Run {job.run_id} is tagged {HELD_TAG}, but the store has no such plan.")
    if (state := settled(runs[job.run_id].status)) is not None:
        return state
    reasons = "\n\n".join(runs[job.run_id].reasons)
    decision = suspend_flow_run(
        wait_for_input=Decision.with_initial_data(description=reasons),
        timeout=round(job.settings.serve.approval_hours * 3600),
        key="approval",
    )
    if not decision.approve:
        return Cancelled(name="Declined", message="The plan was not published.")
    by = f"{decision.name.strip() or 'an operator'} (Prefect UI)"
    publication = TaskSteps().run(
        "publish", lambda: approve(job.workspace, job.settings, job.run_id, by)
    )
    for note in publication.notes:
        get_run_logger().warning("%s", note)
    return ending(publication.status)
