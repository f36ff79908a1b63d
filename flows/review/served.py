"""The workspace as the pages see it, without ever standing in a run's way.

Plans are read from their folders. The list of runs comes from the store, when that has changed and
no run is at work: until a run ends, the pages show the plan before it.
"""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import Path

from flows.lock import locked
from flows.publishing.approval import find_run
from flows.review.plan_folder import NotFoundError, PlanFolder
from flows.review.tasks import Tasks
from flows.settings import Settings, load_settings
from flows.workspace import Workspace
from warehouse.errors import InputError, OutsideError
from warehouse.store import Store
from warehouse.store.database import log_of
from warehouse.store.decisions import StaleError
from warehouse.store.ledger import Ledger
from warehouse.store.runs import HELD, PUBLISHED, UNFINISHED, Run
from warehouse.store.settings import StoreSettings

LATEST = "latest"
_LIVE = (HELD, UNFINISHED, PUBLISHED)

# All were chosen by judgement.
PATIENCE_SECONDS = 2
"""How long a request waits for the store or the workspace."""
PLANS_IN_MEMORY = 2


class Served:
    def __init__(
        self, workspace: Workspace, assignments: Sequence[str] = (), as_of: date | None = None
    ) -> None:
        self.workspace, self.assignments, self._as_of = workspace, assignments, as_of
        self.tasks = Tasks(workspace.root, assignments)
        self._runs: list[Run] | None = None
        self._runs_stamp: object = None
        self._folders: Callable[[Path, object], PlanFolder] = lru_cache(PLANS_IN_MEMORY)(
            lambda path, _stamp: PlanFolder(path)
        )
        self._reading, self._opening = threading.Lock(), threading.Lock()

    @property
    def today(self) -> date:
        return self._as_of or date.today()

    def settings(self) -> Settings:
        """Read afresh, as a run does."""
        assignments = [*self.assignments, f"store.wait_seconds={PATIENCE_SECONDS}"]
        return load_settings(self.workspace.settings_file).overridden(assignments)

    def runs(self, even_if_busy: bool = False) -> list[Run]:
        store = self.workspace.store_file
        with self._reading:
            stamp = stamp_of(store, log_of(store))
            if self._runs is not None and stamp == self._runs_stamp:
                return self._runs
            try:
                with locked(self.workspace, wait_seconds=0):
                    self._runs, self._runs_stamp = self._read_runs(), stamp
            except OutsideError:
                if self._runs is None:
                    self._runs = self._read_runs()  # For a moment, as `volplan runs` would.
                elif even_if_busy:
                    with suppress(OutsideError):
                        self._runs = self._read_runs(wait_seconds=0)
            return self._runs

    def run(self, run_id: str) -> Run:
        """The `LATEST` is the plan that waits for approval, or else the one in force."""
        runs = self.runs()
        if run_id == LATEST:
            live = [run for run in runs if run.status in _LIVE]
            if not live:
                raise NotFoundError("There is no plan yet.")
            return live[-1]
        if run_id not in {run.run_id for run in runs}:
            runs = self.runs(even_if_busy=True)
        try:
            return find_run(self.workspace, runs, run_id)
        except InputError as error:
            raise NotFoundError(str(error)) from None

    def still_latest(self, run_id: str) -> Run:
        """The run that a write names, unless it has been overtaken."""
        if run_id == LATEST:
            raise InputError("Name the plan that you saw by its id: the latest may be another.")
        self.runs(even_if_busy=True)
        run = self.run(run_id)
        if run.status not in _LIVE:
            raise StaleError(f"Plan {run_id} is {run.status} by now. Nothing was changed.")
        if (latest := self.run(LATEST)) != run:
            raise StaleError(f"There is a newer plan, {latest.run_id}. Nothing was changed.")
        return run

    def in_force(self) -> Run | None:
        return next((run for run in reversed(self.runs()) if run.status == PUBLISHED), None)

    def folder(self, run: Run) -> PlanFolder:
        path = self.workspace.plan_dir(run.restores or run.run_id)
        with self._opening:
            return self._folders(path, stamp_of(*path.glob("details/*")))

    def _read_runs(self, wait_seconds: float = PATIENCE_SECONDS) -> list[Run]:
        store = Store(self.workspace.store_file, StoreSettings(wait_seconds=wait_seconds))
        return Ledger(store).runs()


def stamp_of(*paths: Path) -> tuple[tuple[int, ...], ...]:
    """Changes when one of the files does."""
    found = []
    for path in sorted(paths):
        with suppress(FileNotFoundError):
            status = path.stat()
            found.append((status.st_ino, status.st_mtime_ns, status.st_size))
    return tuple(found)
