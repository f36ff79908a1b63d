"""All that leans on parts of Prefect that it does not promise to keep.

`pyproject.toml` pins Prefect's minor version for their sake. See Upgrading libraries in
docs/developing.md.
"""

from typing import Any


def server_app(temporary: bool) -> Any:
    """The server, to run on a socket of our own so that it can end with its parent."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=temporary, final=True)


def send_queued(seconds: float) -> None:
    """Send the logs and events that wait in the background, before a temporary server stops."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=seconds, at_exit=False)
    EventsWorker.drain_all(timeout=seconds, at_exit=False)


def is_lost_server(error: BaseException) -> bool:
    """A runner whose server stays away raises a plain `RuntimeError`, known only by its text."""
    return "exceeded error threshold" in str(error)
