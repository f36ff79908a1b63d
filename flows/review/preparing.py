"""Loading each new plan before a planner asks for it."""

import time
from contextlib import suppress

from flows.decisions.effects import warm_up
from flows.review.plan_folder import PlanFolder
from flows.review.served import LATEST, Served
from flows.review.tables import TABLES
from warehouse.errors import InputError, OutsideError

WATCH_SECONDS = 5
"""Between looks at the store's file. Chosen by judgement."""


def keep_ready(served: Served) -> None:
    """Whatever is amiss, the request that meets it will say so."""
    ready = None
    while True:
        with suppress(InputError, OutsideError, OSError):
            if (folder := served.folder(served.run(LATEST))) is not ready:
                ready = folder
                prepare(served, folder)
                warm_up(served.workspace, folder.path.name)
        time.sleep(WATCH_SECONDS)


def prepare(served: Served, folder: PlanFolder) -> None:
    for listing in TABLES.values():
        listing(served, folder)
