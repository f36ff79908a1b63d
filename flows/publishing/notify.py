"""Telling operators of runs that need them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from flows.progress import say
from reporting import Plan

WEBHOOK_VARIABLE = "VOLPLAN_WEBHOOK_URL"

Status = Literal["failed", "crashed", "held"]


def notify(status: Status, run_id: str, workspace: Path, message: str) -> None:
    """Post to the webhook, if there is one. A dead webhook never changes how a run ends."""
    url = os.environ.get(WEBHOOK_VARIABLE)
    if not url:
        return
    import httpx

    # Chat systems show `text`, and read <...> in it as links and mentions.
    text = f"volplan run {run_id} {status}: {message}".replace("<", "&lt;").replace(">", "&gt;")
    body = {
        "text": text,
        "status": status,
        "run_id": run_id,
        "workspace": str(workspace),
        "message": message,
    }
    for _attempt in range(3):
        # Errors quote the URL, which is a secret, so only their kind is shown.
        try:
            response = httpx.post(url, json=body, timeout=10)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            fault = type(error).__name__
            continue
        if response.is_success:
            return
        fault = f"HTTP {response.status_code}"
        if not response.is_server_error:
            break
    say(f"The webhook in {WEBHOOK_VARIABLE} could not be told that the run {status}: {fault}.")


def notify_if_held(plan: Plan, workspace: Path) -> None:
    if plan.status == "held":
        release = f"Release it with `volplan approve {plan.run_id}`."
        notify("held", plan.run_id, workspace, " ".join([*plan.status_reasons, release]))


@contextmanager
def notifying_failure(run_id: str, workspace: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        notify("failed", run_id, workspace, str(error) or type(error).__name__)
        raise
