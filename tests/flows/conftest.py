import sys
from itertools import count

import pytest

from flows.cli import main
from tests.flows.commands import AS_OF, Result


@pytest.fixture
def volplan(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, in a workspace whose exports are in `tmp_path/exports`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "400")
    numbers = count()

    def run(command, *arguments, as_of=AS_OF):
        out = tmp_path / f"out-{next(numbers)}"
        options = ["--direct"] if command in ("demo", "replan", "onboard") else []
        if command in ("demo", "replan", "onboard", "evaluate"):
            options += ["--as-of", as_of, "--out", out]
        monkeypatch.setattr(sys, "argv", ["volplan", *map(str, [command, *arguments, *options])])
        with pytest.raises(SystemExit) as ending:
            main()
        return Result(ending.value.code, *capsys.readouterr(), out)

    return run
