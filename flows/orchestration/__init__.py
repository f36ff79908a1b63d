"""Prefect around the plain steps: flows, their server, deployments and events."""

import os

# volplan prints its own messages. Prefect's log still reaches its server and its UI.
# The level must be a name: given anything else, Prefect silently sets up no logging at all.
os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
