"""What volplan does: plain steps and studies, Prefect flows over them, and the command line."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.job import open_job
    from flows.pipeline import replan

__all__ = ["open_job", "replan"]

# Prefect and Great Expectations report usage by default, and read these switches on import.
os.environ.update(
    DO_NOT_TRACK="1",
    GX_ANALYTICS_ENABLED="false",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
)


def __getattr__(name: str) -> Any:
    # Names load on first use, so that `volplan --help` is quick.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("flows.job" if name == "open_job" else "flows.pipeline"), name)
