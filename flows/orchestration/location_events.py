"""The new locations that events announce."""

import asyncio
import json
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from prefect.client.schemas.objects import FlowRun
from prefect.events import Event

from flows.job import Job
from flows.onboarding.request import NewLocation
from flows.orchestration import events
from warehouse.files import write_atomically

_LOOK_BACK = timedelta(days=1)


def announced_locations(job: Job, run: FlowRun) -> list[NewLocation]:
    """The locations in the events that fall to this run. One without details only replans."""
    since = (run.created or datetime.now(UTC)) - _LOOK_BACK
    found = asyncio.run(events.received(events.LOCATION_ONBOARDED, job.settings.serve, since))
    fields = NewLocation.model_fields.keys() - {"levels"}
    sites = [
        NewLocation.checked({name: event.payload[name] for name in fields & event.payload.keys()})
        for event in claim(job, str(run.id), found)
        if "lead_time_days" in event.payload
    ]
    return list({site.location: site for site in sites}.values())


def claim(job: Job, flow_run_id: str, found: Sequence[Event]) -> list[Event]:
    """Each event belongs to the first run that sees it, however late that run starts.

    A retry of that run gets it again, and a faulty event cannot fail the runs that follow.
    """
    path = job.workspace.root / ".events-seen"
    owners = json.loads(path.read_text()) if path.exists() else {}
    own = [event for event in found if owners.setdefault(str(event.id), flow_run_id) == flow_run_id]
    if not job.dry_run:
        with write_atomically(path) as draft:
            draft.write_text(json.dumps(owners))
    return own
