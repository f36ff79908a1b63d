"""Choosing the Prefect server for a run."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import getproxies

import httpx
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    get_current_settings,
    temporary_settings,
)

from flows.orchestration.prefect_internals import send_queued
from flows.orchestration.server import answers, started_server
from flows.progress import progress
from flows.workspace import Workspace
from warehouse.errors import OutsideError

PASSWORD_VARIABLE = "VOLPLAN_PASSWORD"


def auth_string() -> str | None:
    """The `user:password` of Prefect's basic authentication, if one is set."""
    if password := os.environ.get(PASSWORD_VARIABLE):
        return f"volplan:{password}"
    settings = get_current_settings()
    secret = settings.api.auth_string or settings.server.api.auth_string
    return secret.get_secret_value() if secret else None


def served_address_file(workspace: Workspace) -> Path:
    """Where `volplan serve` leaves its address, so that runs started by hand show in its UI."""
    return workspace.root / ".serving"


def bypass_proxy(api_url: str) -> None:
    """Prefect's clients would send even calls to this machine through the company's proxy."""
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if getproxies().keys() - {"no"} and listed != "*":
        hosts = ",".join(filter(None, [listed, urlsplit(api_url).hostname]))
        os.environ.update(no_proxy=hosts, NO_PROXY=hosts)


@contextmanager
def using(api_url: str) -> Iterator[None]:
    """Point Prefect's clients at a server, once it has proved to accept them."""
    from prefect import get_client

    with temporary_settings({PREFECT_API_URL: api_url, PREFECT_API_AUTH_STRING: auth_string()}):
        address = urlsplit(api_url).netloc.rpartition("@")[2]
        try:
            with (
                temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 2}),
                get_client(sync_client=True) as client,
            ):
                client.read_flows(limit=1)
        except (httpx.HTTPError, RuntimeError, ValueError) as error:
            cause = error.__cause__ if isinstance(error, RuntimeError) else error
            refused = getattr(getattr(cause, "response", None), "status_code", 0) in (401, 403)
            raise OutsideError(
                f"The Prefect server at {address} wants a password. Set {PASSWORD_VARIABLE}, "
                "or use --direct."
                if refused
                else f"No Prefect server answers at {address}. Check PREFECT_API_URL, which "
                "ends in /api, or use --direct."
            ) from None
        yield


@contextmanager
def connected(workspace: Workspace) -> Iterator[None]:
    """Use the configured server, else the workspace's `volplan serve`, else a temporary one."""
    with ExitStack() as stack:
        configured = get_current_settings().api.url
        api_url = configured or _served(workspace)
        if not api_url:
            with progress("Starting a temporary Prefect server (--direct needs none)"):
                server = started_server(temporary=True, auth=auth_string())
                api_url = stack.enter_context(server).api_url
        if not configured:
            bypass_proxy(api_url)
        stack.enter_context(using(api_url))
        stack.callback(_drain)
        yield


def _served(workspace: Workspace) -> str | None:
    address_file = served_address_file(workspace)
    api_url = address_file.read_text() if address_file.exists() else None
    return api_url if api_url and answers(api_url) else None


def _drain(seconds: float = 15) -> None:
    """Wait until the server has all logs and task records, which travel in the background."""
    from prefect import get_client
    from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId

    from flows.orchestration.tasks import started_task_runs

    send_queued(seconds)
    deadline = time.monotonic() + seconds
    with get_client(sync_client=True) as client:
        while started_task_runs and time.monotonic() < deadline:
            wanted = TaskRunFilter(id=TaskRunFilterId(any_=list(started_task_runs)))
            try:
                recorded = client.read_task_runs(task_run_filter=wanted)
            except httpx.HTTPError:
                return  # The run is over, and its result does not depend on the records.
            started_task_runs.difference_update(
                run.id for run in recorded if run.state and run.state.is_final()
            )
            time.sleep(0.1)
