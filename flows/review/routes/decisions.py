"""What planners decide and enter: one route to add each kind, one to list and one to withdraw."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from flows.decisions import entries, levels, queue, record
from flows.review.routes import Name, NeededReason, Reason, ServedHere, Signed
from flows.review.served import Served
from warehouse.store.decisions import Decision

router = APIRouter(prefix="/decisions", tags=["Decisions"])

Point = Annotated[int, Field(ge=-1, le=10**9, description="-1: not stocked.")]
Quantity = Annotated[int, Field(ge=1, le=10**9)]


class Recorded(BaseModel):
    id: str
    kind: str
    text: str = Field(description="The decision in words.")
    part: str | None
    location: str | None
    since: date | None
    until: date | None
    expired: bool
    values: dict[str, Any] = Field(description="A level's has its `extra_cost` for a year.")
    reason: str
    made_by: str
    made_at: datetime


def as_record(decision: Decision, today: date) -> Recorded:
    expired = decision.until is not None and decision.until < today
    return Recorded(**vars(decision), text=record.describe(decision), expired=expired)


class _New(Signed):
    reason: Reason = ""
    replaces: str | None = Field(
        None,
        description="The id of the decision that you saw on the same subject, if there was one. "
        "If another stands there, the answer is 409.",
    )

    def given(self, *without: str) -> dict[str, Any]:
        return self.model_dump(exclude={"by", "kind", *without})


class LevelDecision(_New):
    """Keep the level from before the plan, accept the plan's, or set another."""

    kind: Literal["keep", "accept", "set"]
    run_id: str = Field(description="The plan that you saw.")
    part: Name
    location: Name
    reason: NeededReason
    reorder_point: Point | None = None
    order_quantity: Quantity | None = None
    since: date | None = None
    until: date | None = None

    def record(self, served: Served, by: str) -> Decision:
        run = served.still_latest(self.run_id)
        subject = (run.run_id, self.part, self.location, self.kind)
        rest = self.given("run_id", "part", "location")
        return levels.decide(served.workspace, served.settings(), *subject, by=by, **rest)


class DealtWith(_New):
    """Take a row off the queue, until `until` or until its `size` has grown by half."""

    kind: Literal["dealt_with"]
    key: Annotated[str, Field(min_length=1, max_length=3_000)]
    reason: NeededReason
    size: float | None = None
    part: Name | None = None
    location: Name | None = None
    until: date | None = None

    def record(self, served: Served, by: str) -> Decision:
        return queue.mark(served.workspace, served.settings(), by=by, **self.given())


class PlannedDemand(_New):
    """Demand that is known ahead, such as a project's."""

    kind: Literal["planned_demand"]
    part: Name
    location: Name
    day: date = Field(alias="date")
    quantity: float = Field(gt=0)
    order_id: Name | None = None

    def record(self, served: Served, by: str) -> Decision:
        return entries.plan_demand(served.workspace, served.settings(), by=by, **self.given())


class NewPart(_New):
    """A part that will be used like another, from which it takes what is left blank."""

    kind: Literal["new_part"]
    part: Name
    like: Name
    description: Name | None = None
    price: float | None = Field(None, ge=0)
    lead_time_days: float | None = Field(None, ge=0)
    supplier: Name | None = None
    introduced_on: date | None = None

    def record(self, served: Served, by: str) -> Decision:
        return entries.add_part(served.workspace, served.settings(), by=by, **self.given())


class EndPart(_New):
    """A part that will no longer be stocked, or no longer be sold by its supplier."""

    kind: Literal["end_part"]
    part: Name
    discontinued_on: date | None = None
    last_order_on: date | None = None

    def record(self, served: Served, by: str) -> Decision:
        return entries.end_part(served.workspace, served.settings(), by=by, **self.given())


class Setting(_New):
    """One of the settings that are a planner's to choose."""

    kind: Literal["setting"]
    key: Literal["plan.purchase_limit", "guard.always_hold", "guard.max_part_value_change"]
    value: bool | float

    def record(self, served: Served, by: str) -> Decision:
        return entries.choose_setting(served.workspace, served.settings(), by=by, **self.given())


class Withdrawal(Signed):
    reason: Reason = ""


NewDecision = Annotated[
    LevelDecision | DealtWith | PlannedDemand | NewPart | EndPart | Setting,
    Field(discriminator="kind"),
]


@router.get("")
def decisions(
    served: ServedHere, kind: Annotated[list[str] | None, Query()] = None
) -> list[Recorded]:
    """The decisions that are neither withdrawn nor replaced, newest first."""
    found = record.standing(served.workspace, served.settings(), kind)
    return [as_record(decision, served.today) for decision in found]


@router.post("", status_code=201)
def decide(new: NewDecision, served: ServedHere, request: Request) -> Recorded:
    """Record a decision. A level goes out with the next publication; all else counts from the
    next plan."""
    return as_record(new.record(served, new.signer(request)), served.today)


@router.post("/{decision_id}/withdraw")
def withdraw(decision_id: str, body: Withdrawal, served: ServedHere, request: Request) -> Recorded:
    """End a decision. The record keeps both it and its withdrawal."""
    by, settings = body.signer(request), served.settings()
    done = record.withdraw(served.workspace, settings, decision_id, by=by, reason=body.reason)
    return as_record(done, served.today)
