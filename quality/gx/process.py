"""Great Expectations, in a process of its own.

Importing it takes seconds, which a second core can spend while the run reads its files. This
module is both ends: `validate` sends columns down a pipe, and running it as a program answers.
"""

import atexit
import gc
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}


class Sample(NamedTuple):
    """Values, and the name and arguments of the expectation that they must meet."""

    expectation: str
    limits: Mapping[str, object]
    values: list[Any]


class _Process:
    def __init__(self) -> None:
        self.owner, self._log = os.getpid(), tempfile.TemporaryFile()  # noqa: SIM115
        path = [folder for folder in sys.path if folder and isinstance(folder, str)]
        # With -P, a user's folder called `quality` cannot pass for this package.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(path), **_QUIET},
        )
        atexit.register(self.stop)

    @property
    def usable(self) -> bool:
        return self.owner == os.getpid() and self._child.poll() is None

    def ask(self, question: object) -> Any:
        assert self._child.stdin and self._child.stdout
        try:
            pickle.dump(question, self._child.stdin)
            self._child.stdin.flush()
            return pickle.load(self._child.stdout)
        except BaseException as error:
            self.stop()  # Or a late answer would pass for that to the next question.
            if not isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise
            self._log.seek(0)
            said = self._log.read().decode(errors="replace")[-2000:]
            raise RuntimeError(
                f"The process that runs Great Expectations stopped. Nothing was loaded.\n{said}"
            ) from None

    def stop(self) -> None:
        if self.usable:
            self._child.kill()
            self._child.wait()


_QUIET = {"GX_ANALYTICS_ENABLED": "false", "OPENBLAS_NUM_THREADS": "1"}
_lock = threading.RLock()
_process: _Process | None = None


def start() -> _Process:
    """Have the process running, without waiting for it. It ends with this one."""
    global _process
    with _lock:
        if _process is None or not _process.usable:
            _process = _Process()
        return _process


def validate(columns: Mapping[str, Sample]) -> dict[str, list[int]]:
    """For each of these equally long columns that fails, the positions of the unexpected values."""
    with _lock:
        failures = start().ask({name: tuple(column) for name, column in columns.items()})
    for name, (positions, exception_info) in failures.items():
        # An expectation that crashed also reports a failure, but names no rows.
        if not positions:
            raise RuntimeError(f"The check {name} could not run: {exception_info}")
    return {name: positions for name, (positions, _) in failures.items()}


def _serve() -> None:
    """Answer questions until the pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must stay out of the answers.
    warnings.simplefilter("ignore")
    batches = _batch_definition()
    with suppress(EOFError):
        while True:
            question = pickle.load(sys.stdin.buffer)
            columns = {name: Sample(*column) for name, column in question.items()}
            pickle.dump(_failures(batches, columns), answers)
            answers.flush()


def _batch_definition() -> Any:
    """A context in memory, without telemetry or progress bars."""
    gc.disable()  # The import only makes objects that stay.
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("export").add_dataframe_asset("table")
    gc.freeze()
    gc.enable()
    return asset.add_batch_definition_whole_dataframe("batch")


def _failures(batches: Any, columns: Mapping[str, Sample]) -> dict[str, tuple[list[int], str]]:
    import great_expectations as gx
    import pandas

    expectations = [
        getattr(gx.expectations, column.expectation)(column=name, **column.limits)
        for name, column in columns.items()
    ]
    frame = pandas.DataFrame({name: column.values for name, column in columns.items()})
    outcome = batches.get_batch({"dataframe": frame}).validate(
        gx.ExpectationSuite("rows", expectations), result_format=_RESULT_FORMAT
    )
    return {
        result.expectation_config.kwargs["column"]: (
            [int(position) for position in result.result.get("unexpected_index_list") or ()],
            str(result.exception_info),
        )
        for result in outcome.results
        if not result.success
    }


if __name__ == "__main__":
    _serve()
