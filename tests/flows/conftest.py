import shutil
import sys
from dataclasses import replace
from itertools import count

import pytest

from flows.cli import main
from tests.flows.commands import AS_OF, Result
from tests.quality.conftest import verdicts_are_remembered  # noqa: F401

_FIRST_RUNS = {}


@pytest.fixture
def volplan(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, in a workspace whose exports are in `tmp_path/exports`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "400")
    numbers = count()

    def run(command, *arguments, as_of=AS_OF, out=None):
        out = tmp_path / (out or f"out-{next(numbers)}")
        options = ["--direct"] if command in ("demo", "replan", "onboard") else []
        if command in ("demo", "replan", "onboard", "evaluate"):
            options += ["--as-of", as_of, "--out", out]
        monkeypatch.setattr(sys, "argv", ["volplan", *map(str, [command, *arguments, *options])])
        with pytest.raises(SystemExit) as ending:
            main()
        return Result(ending.value.code, *capsys.readouterr(), out)

    return run


@pytest.fixture
def first_replan(volplan, tmp_path, tmp_path_factory):
    """Publishes a first plan. Tests that start from the same files get copies of one run."""

    def run(*options):
        files = sorted(path for path in tmp_path.rglob("*") if path.is_file())
        case = (options, *((path.relative_to(tmp_path), path.read_bytes()) for path in files))
        if case not in _FIRST_RUNS:
            result = volplan("replan", *options, out="first")
            assert result.status == 0, result.messages
            saved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("first") / "workspace")
            _FIRST_RUNS[case] = result, saved
        result, saved = _FIRST_RUNS[case]
        shutil.copytree(saved, tmp_path, dirs_exist_ok=True)
        return replace(result, out=tmp_path / "first")

    return run
