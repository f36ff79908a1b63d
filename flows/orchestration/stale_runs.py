"""Flow runs whose state in Prefect is no longer true."""

from collections.abc import Sequence
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import (
    DeploymentFilter,
    DeploymentFilterId,
    FlowRunFilter,
    FlowRunFilterState,
    FlowRunFilterStateType,
)
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.states import Cancelled, Completed, Crashed

from flows.job import Job
from flows.publishing.notify import notify
from flows.publishing.publish import ledger_of
from warehouse.store.runs import AMENDED, OUTDATED, PUBLISHED, REJECTED

INTERRUPTED = "volplan serve stopped during this run. Run it again to finish the job."


def report_orphans(job: Job, deployments: Sequence[UUID]) -> None:
    """While no runner is at work, a run that Prefect thinks is running has died."""
    with get_client(sync_client=True) as client:
        for run in _runs(deployments, StateType.RUNNING, StateType.PENDING, StateType.CANCELLING):
            client.set_flow_run_state(run.id, Crashed(message=INTERRUPTED), force=True)
            notify("crashed", run.name, job.workspace.root, INTERRUPTED)


def close_settled_holds(job: Job, deployments: Sequence[UUID]) -> None:
    """Stop asking about held plans that were approved or rejected elsewhere, or overtaken."""
    waiting = _runs(deployments, StateType.PAUSED)
    if not waiting:
        return
    status = {run.run_id: run.status for run in ledger_of(job.workspace, job.settings).runs()}
    with get_client(sync_client=True) as client:
        for run in waiting:
            if (state := settled(status.get(run.name))) is not None:
                client.set_flow_run_state(run.id, state, force=True)


def settled(status: str | None) -> State[None] | None:
    """How a held plan's flow run ends, once its fate was decided elsewhere."""
    endings: dict[str | None, State[None]] = {
        PUBLISHED: Completed(message="Approved."),
        AMENDED: Completed(message="Approved in part."),
        REJECTED: Cancelled(name="Declined", message="The plan was rejected."),
        OUTDATED: Cancelled(name="Outdated", message="A newer plan has been published."),
    }
    return endings.get(status)


def _runs(deployments: Sequence[UUID], *states: StateType) -> list[FlowRun]:
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(
            deployment_filter=DeploymentFilter(id=DeploymentFilterId(any_=list(deployments))),
            flow_run_filter=FlowRunFilter(
                state=FlowRunFilterState(type=FlowRunFilterStateType(any_=list(states)))
            ),
        )
