import pytest

from tests.flows.publishing.desk import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "workspace")
