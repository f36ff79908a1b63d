import sys

import pytest

from quality.gx import process
from quality.rows.rules import BETWEEN

COLUMNS = {"x": process.Sample(BETWEEN, {"min_value": 0}, [3, -1, None, -2])}


@pytest.mark.slow
def test_a_process_that_dies_is_an_error_and_is_replaced(monkeypatch, tmp_path):
    (tmp_path / "quality").mkdir()  # A user's own folder, in the place where volplan is run.
    (tmp_path / "quality/__init__.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])  # A Path, as notebooks append them.
    doomed = process.start()
    doomed.stop()
    with pytest.raises(RuntimeError, match="Great Expectations stopped"):
        doomed.ask(COLUMNS)
    assert process.validate(COLUMNS) == {"x": [1, 3]}
