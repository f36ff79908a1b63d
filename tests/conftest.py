import os

import pytest


@pytest.fixture(autouse=True, scope="session")
def no_real_systems(tmp_path_factory):
    """A developer's own Prefect server, webhook and targets never hear from a test."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("VOLPLAN_", "PREFECT_API_", "PREFECT_PROFILE")):
                patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        yield
