"""What volplan does: plain steps and studies, Prefect flows over them, and the command line."""

import os
from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from flows.job import Job, open_job
    from flows.pipeline import replan

__all__ = ["Job", "open_job", "replan"]

LOGGING_PACKAGES = ("warehouse", "forecasting", "optimisation")
"""Their warnings show in the terminal, and in the log of a Prefect run."""

# Prefect and Great Expectations report usage by default, and read these switches on import.
os.environ.update(
    DO_NOT_TRACK="1",
    GX_ANALYTICS_ENABLED="false",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
)
os.environ.setdefault("PREFECT_LOGGING_EXTRA_LOGGERS", ",".join(LOGGING_PACKAGES))
os.environ.setdefault("PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW", "ignore")

# Names load on first use, so that `volplan --help` is quick.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__, submod_attrs={"job": ["Job", "open_job"], "pipeline": ["replan"]}
)
