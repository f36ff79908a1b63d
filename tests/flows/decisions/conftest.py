import shutil

import pytest

from tests.flows.decisions.planner import Planner

_PREPARED = []


@pytest.fixture
def planner(tmp_path, tmp_path_factory):
    if not _PREPARED:
        root = tmp_path_factory.mktemp("planner")
        Planner(root).set_up()
        _PREPARED.append(root)
    return Planner(shutil.copytree(_PREPARED[0], tmp_path, dirs_exist_ok=True))
