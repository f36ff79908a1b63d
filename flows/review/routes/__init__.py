"""The JSON routes. Their paths, parameters and answers are public."""

from typing import Annotated

from fastapi import Depends, Path, Request
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from flows.publishing.publish import operator
from flows.review.served import Served


def _served(request: Request) -> Served:
    return request.app.state.served


ServedHere = Annotated[Served, Depends(_served)]
RunId = Annotated[
    str, Path(description="A run's id. To read, also `latest`: the held plan, or that in force.")
]
Name = Annotated[str, StringConstraints(min_length=1, max_length=500)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2_000)]
NeededReason = Annotated[Reason, StringConstraints(min_length=1)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Signed(Body):
    by: Annotated[str, StringConstraints(strip_whitespace=True, max_length=100)] = Field(
        "", description="Who does this. Default: the name given with the password, or the server's."
    )

    def signer(self, request: Request) -> str:
        return self.by or user_of(request)


def user_of(request: Request) -> str:
    return request.state.user or operator()
