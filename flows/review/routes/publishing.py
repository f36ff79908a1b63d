"""Making a plan, and deciding whether it goes out."""

from datetime import date

from fastapi import APIRouter, Request
from pydantic import Field

from flows.decisions.levels import pending
from flows.publishing import approval
from flows.review.plan_folder import NotFoundError
from flows.review.routes import Body, Name, NeededReason, Reason, RunId, ServedHere, Signed
from flows.review.served import PATIENCE_SECONDS, Served
from flows.review.tasks import Task
from warehouse.store.decisions import StaleError
from warehouse.store.runs import PUBLISHED

router = APIRouter(tags=["Publishing"])


class Replan(Body):
    as_of: date | None = Field(None, description="Default: today.")


class Kept(Body):
    part: Name
    location: Name | None = Field(None, description="Default: everywhere.")


class Approval(Signed):
    keep: list[Kept] = Field([], description="Changes to leave out. Their levels stay as they are.")
    reason: Reason = ""
    until: date | None = Field(None, description="How long they are kept. Default: 90 days.")
    seen: list[str] = Field(
        [],
        description="The ids of the level decisions made since the plan, which go out too. If "
        "there are others, the answer is 409.",
    )


class Rejection(Signed):
    reason: NeededReason


class Outcome(Body):
    run_id: str
    status: str


@router.post("/replan", status_code=202)
def replan(body: Replan, served: ServedHere) -> Task:
    """Start a new plan from the exports and the decisions. It waits for approval."""
    return served.tasks.start("replan", as_of=body.as_of or served.today)


@router.post("/plans/{run_id}/approve", status_code=202)
def approve(run_id: RunId, body: Approval, served: ServedHere, request: Request) -> Task:
    """Start publishing a held or unfinished plan, with the level decisions made since. For the
    plan in force, that is those decisions alone."""
    run = served.still_latest(run_id)
    _refuse_unseen(served, run.run_id, body.seen)
    if run.status == PUBLISHED and body.keep:
        raise StaleError(f"Plan {run_id} has been published already. Nothing was changed.")
    return served.tasks.start(
        "publish" if run.status == PUBLISHED else "approve",
        **body.model_dump() | {"by": body.signer(request)},
        run_id=run.run_id,
        wait_seconds=PATIENCE_SECONDS,
    )


@router.post("/plans/{run_id}/reject")
def reject(run_id: RunId, body: Rejection, served: ServedHere, request: Request) -> Outcome:
    """Decline a held plan. The plan in force stays."""
    done = approval.reject(
        *(served.workspace, served.settings(), served.still_latest(run_id).run_id),
        body.signer(request),
        reason=body.reason,
        wait_seconds=PATIENCE_SECONDS,
    )
    return Outcome(run_id=done.run_id, status=done.status)


@router.get("/tasks/{task_id}")
def task(task_id: str, served: ServedHere) -> Task:
    """How a replan or a publication is getting on."""
    if task_id not in served.tasks.by_id:
        raise NotFoundError("There is no such task. The server may have been restarted since.")
    return served.tasks.by_id[task_id]


def _refuse_unseen(served: Served, run_id: str, seen: list[str]) -> None:
    """The task checks this again, once it has the workspace to itself."""
    decisions = pending(served.workspace, served.settings(), run_id)
    known = set(seen)
    if unseen := next((each for each in decisions if each.id not in known), None):
        raise StaleError(
            f"{unseen.made_by} has decided on {unseen.part} at {unseen.location}, which you have "
            "not seen. Nothing was published. Look again, and then publish."
        )
