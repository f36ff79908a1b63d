import sys

import pytest

from quality import engine
from quality.rules import BETWEEN

COLUMNS = {"x": engine.Column(BETWEEN, {"min_value": 0}, [3, -1, None, -2])}


def test_a_process_that_dies_is_an_error_and_is_replaced(monkeypatch, tmp_path):
    (tmp_path / "quality").mkdir()  # A user's own folder, in the place where volplan is run.
    (tmp_path / "quality/__init__.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])  # A Path, as notebooks append them.
    doomed = engine.start()
    doomed.stop()
    with pytest.raises(RuntimeError, match="Great Expectations stopped"):
        doomed.ask(COLUMNS)
    assert engine.validate(COLUMNS) == {"x": [1, 3]}
