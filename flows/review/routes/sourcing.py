"""`volplan allocate`, as a route."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from flows.job import Job, open_job
from flows.review.routes import ServedHere
from flows.review.served import Served, stamp_of

if TYPE_CHECKING:
    from flows.studies.allocate.dispatcher import Dispatcher

router = APIRouter(tags=["Sourcing"])


class SourcingRequest(BaseModel):
    part: str
    region: str
    contract: str
    on_hand: dict[str, Any] = Field(description="Units by location.", examples=[{"A": 1, "B": 0}])


@dataclass
class Sourcing:
    """Reads the tables for the first request, and again when they or the plan have changed."""

    _lock: threading.Lock = field(default_factory=threading.Lock)
    _read: "tuple[object, Dispatcher] | None" = None

    def answer(self, served: Served, asked: SourcingRequest) -> dict[str, Any]:
        from flows.studies.allocate.dispatcher import Dispatcher, as_reply
        from flows.studies.allocate.reading import read_network

        home, run = served.workspace.root, served.in_force()
        job = open_job(home, None, served.today, settings=served.assignments, dry_run=True)
        version = (served.today, run and run.run_id, stamp_of(*_files(job)))
        with self._lock:
            if self._read is None or self._read[0] != version:
                self._read = version, Dispatcher(read_network(job, "auto"))
            return as_reply(self._read[1].decide(**dict(asked)))


def _files(job: Job) -> Iterator[Path]:
    yield job.workspace.settings_file
    yield from job.exports.rglob("*") if job.exports else ()


@router.post("/allocate")
def allocate(asked: SourcingRequest, served: ServedHere, request: Request) -> dict[str, Any]:
    """Which location should serve a request. The answer is that of `volplan allocate`."""
    sourcing: Sourcing = request.app.state.sourcing
    return sourcing.answer(served, asked)
