"""Publishes a plan in many copies of a workspace, each in a process that meets a different fault.

Usage: python -m tests.flows.publishing.crashes kill|full WORKSPACE COPIES
"""

import itertools
import os
import resource
import shutil
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas  # noqa: F401  (DuckDB would import these anew in each child.)
import pyarrow.dataset  # noqa: F401

import warehouse.targets.file
import warehouse.targets.sql
from tests.flows.publishing.desk import NO_GUARD, Desk
from warehouse.errors import OutsideError
from warehouse.store import Store

OLD = {(f"P{number:03}", "C"): (number % 7, 1) for number in range(200)}
NEW = {pair: (point + (pair[0] < "P150"), 1) for pair, (point, _) in OLD.items()}
SETTINGS = (NO_GUARD, "publish.file.preset=sap", "publish.sql.table=levels")


def database_url(workspace):
    return f"sqlite:///{workspace / 'erp.db'}"


def die_at(point):
    """SIGKILL this process at its n-th chance: just before each change becomes durable.

    Nothing lasting happens between two such points, so they stand for every moment of a run.
    """
    chances = itertools.count()

    def chance():
        if next(chances) == point:
            os.kill(os.getpid(), signal.SIGKILL)

    def before_rename(event, _):
        if event == "os.rename":
            chance()

    def before_commit(transaction):
        @contextmanager
        def wrapped(*arguments, **options):
            with transaction(*arguments, **options) as connection:
                yield connection
                chance()

        return wrapped

    sys.addaudithook(before_rename)
    Store.transaction = before_commit(Store.transaction)
    warehouse.targets.sql.connect = before_commit(warehouse.targets.sql.connect)


def fill_disk_at(point):
    """Let no file grow past a size. Writes then stop part of the way, as on a full disk."""
    size = 1000 * 3**point
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def main(fault, original, copies):
    # Forking spares each child the imports, and is safe while Polars has started no threads.
    for point in range(50):
        workspace = shutil.copytree(original, copies / f"{point:02}")
        if (child := os.fork()) == 0:
            os.environ["VOLPLAN_SQL_URL"] = database_url(workspace)
            {"kill": die_at, "full": fill_disk_at}[fault](point)
            try:
                Desk(workspace, *SETTINGS).publish(NEW)
            except OutsideError as error:
                print(str(error).splitlines()[0], flush=True)
                os._exit(2)
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status != {"kill": -signal.SIGKILL, "full": 2}[fault]:
            shutil.rmtree(workspace)
            return status
    return 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])))
