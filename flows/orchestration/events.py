"""The events that start runs."""

from datetime import datetime, timedelta
from typing import Any

from prefect import get_client
from prefect.client.schemas.events import EventPage
from prefect.events import DeploymentEventTrigger, emit_event
from prefect.events.filters import EventFilter, EventNameFilter, EventOccurredFilter, EventOrder
from prefect.events.schemas.events import ResourceSpecification

from flows.settings.running import ServeSettings

EXPORTS_ARRIVED = "volplan.exports.arrived"
LOCATION_ONBOARDED = "volplan.location.onboarded"

_NAMED = "volplan.workspace."
_LARGEST_PAGE = 50  # The server refuses the client's default.


def emit(event: str, settings: ServeSettings) -> None:
    resource = _NAMED + settings.name if _is_named(settings) else settings.name
    emit_event(event, resource={"prefect.resource.id": resource})


def trigger(event: str, settings: ServeSettings) -> DeploymentEventTrigger:
    """The first event of a burst schedules a run for its end; the others are absorbed."""
    burst = timedelta(seconds=settings.settle_seconds)
    return DeploymentEventTrigger(
        name=f"{settings.name}: {event}",
        expect={event},
        match=_resources(settings),
        within=burst,
        schedule_after=burst,
    )


async def payloads(event: str, settings: ServeSettings, since: datetime) -> list[dict[str, Any]]:
    """What the events from a moment on carry, oldest first."""
    wanted = EventFilter(
        event=EventNameFilter(name=[event]),
        occurred=EventOccurredFilter(since=since),
        order=EventOrder.ASC,
    )
    found = []
    async with get_client() as client:
        page: EventPage | None = await client.read_events(wanted, limit=_LARGEST_PAGE)
        while page:
            found += page.events
            page = await page.get_next_page(client)
    return [item.payload for item in found if _resources(settings).matches(item.resource)]


def _is_named(settings: ServeSettings) -> bool:
    return settings.name != ServeSettings().name


def _resources(settings: ServeSettings) -> ResourceSpecification:
    """A named workspace hears its own events. The default one hears all the rest."""
    pattern = _NAMED + settings.name if _is_named(settings) else f"!{_NAMED}*"
    return ResourceSpecification({"prefect.resource.id": pattern})
