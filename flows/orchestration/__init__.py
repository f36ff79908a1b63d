"""Prefect around the plain steps: flows, their server, deployments and events."""

import os

# volplan prints its own messages. Prefect's log still reaches its server and its UI.
os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "100")
