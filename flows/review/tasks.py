"""Replanning and publishing from a page. Each has a child process, so that the server stays small
and keeps answering."""

import json
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from warehouse.errors import OutsideError

Action = Literal["replan", "approve", "publish"]


class Task(BaseModel):
    id: str
    action: Action
    state: Literal["running", "finished", "failed"] = "running"
    step: str = Field("Starting", description="What it is doing, in words.")
    run_id: str | None = Field(None, description="The plan that it made or published.")
    notes: list[str] = []
    error: str | None = None


class Tasks:
    """Runs one task at a time, and remembers how each went."""

    def __init__(self, workspace: Path, assignments: Sequence[str]) -> None:
        self.by_id: dict[str, Task] = {}
        self._common = {"workspace": str(workspace), "assignments": list(assignments)}
        self._starting = threading.Lock()

    @property
    def running(self) -> Task | None:
        return next((task for task in [*self.by_id.values()] if task.state == "running"), None)

    def start(self, action: Action, **request: object) -> Task:
        with self._starting:
            if other := self.running:
                doing = "made" if other.action == "replan" else "published"
                raise OutsideError(f"A plan is being {doing}. Wait for it.", passing=True)
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", "flows.review.task_process"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                start_new_session=True,  # Ctrl-C stops the pages, and not a publication.
            )
            task = Task(id=secrets.token_hex(6), action=action)
            self.by_id[task.id] = task
        message = json.dumps({"action": action, **self._common, **request}, default=str)
        threading.Thread(target=self._follow, args=[task, child, message], daemon=True).start()
        return task

    def _follow(self, task: Task, child: "subprocess.Popen[bytes]", request: str) -> None:
        assert child.stdin and child.stdout
        with suppress(BrokenPipeError), child:
            child.stdin.write(request.encode())
            child.stdin.close()
            for line in child.stdout:
                with suppress(ValueError, TypeError):  # A compiled library may print, too.
                    task = Task.model_validate({**dict(task), **json.loads(line)})
                if task.state == "running":
                    self.by_id[task.id] = task
        if task.state == "running":
            task = task.model_copy(update={"state": "failed", "error": _crash(task, child.wait())})
        self.by_id[task.id] = task


def _crash(task: Task, status: int) -> str:
    cause = (
        "It was stopped from outside, perhaps for lack of memory."
        if status < 0
        else "This is a fault in volplan, and the server's messages have the details."
    )
    left = (
        "Nothing was published."
        if task.action == "replan"
        else "If the plan now shows as unfinished, publish it again."
    )
    return f'The work ended at the step "{task.step}". {cause} {left}'
