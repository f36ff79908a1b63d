"""What volplan does: plain steps and studies, Prefect flows over them, and the command line."""

import os

# Prefect and Great Expectations report usage by default, and read these switches on import.
os.environ.update(
    DO_NOT_TRACK="1",
    GX_ANALYTICS_ENABLED="false",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
)
