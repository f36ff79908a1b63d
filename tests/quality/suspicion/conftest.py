import pytest

from tests.quality.suspicion.firm import Firm


@pytest.fixture
def firm(tmp_path):
    return Firm(tmp_path)
