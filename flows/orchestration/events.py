"""The events that start runs."""

from datetime import UTC, datetime, timedelta

from prefect import get_client
from prefect.client.schemas.events import EventPage
from prefect.events import DeploymentEventTrigger, Event, Resource
from prefect.events.filters import EventFilter, EventNameFilter, EventOccurredFilter, EventOrder
from prefect.events.schemas.events import ResourceSpecification

from flows.settings.runtime import ServeSettings

EXPORTS_ARRIVED = "volplan.exports.arrived"
LOCATION_ONBOARDED = "volplan.location.onboarded"

_NAMED = "volplan.workspace."
_LARGEST_PAGE = 50  # The server refuses the client's default.
_STORING = timedelta(seconds=10)  # The server acts on an event at once, but stores it in batches.


async def send(event: str, settings: ServeSettings) -> None:
    """Return once the server has the event. Prefect's `emit_event` would drop it on a fault."""
    resource = _NAMED + settings.name if _is_named(settings) else settings.name
    item = Event(event=event, resource=Resource({"prefect.resource.id": resource}))
    async with get_client() as client:
        await client.request("POST", "/events", json=[item.model_dump(mode="json")])


def trigger(event: str, settings: ServeSettings, read_back: bool = False) -> DeploymentEventTrigger:
    """The first event of a burst schedules a run for its end; the others are absorbed.

    A run that will `read_back` the events waits until the last of them has been stored.
    """
    burst = timedelta(seconds=settings.settle_seconds)
    return DeploymentEventTrigger(
        name=f"{settings.name}: {event}",
        expect={event},
        match=_resources(settings),
        within=burst,
        schedule_after=burst + _STORING if read_back else burst,
    )


async def received(event: str, settings: ServeSettings, since: datetime) -> list[Event]:
    """This workspace's events from a moment on, oldest first."""
    wanted = EventFilter(
        event=EventNameFilter(name=[event]),
        # The sender dates an event, and its clock may be ahead.
        occurred=EventOccurredFilter(since=since, until=datetime.now(UTC) + timedelta(days=1)),
        order=EventOrder.ASC,
    )
    found: list[Event] = []
    async with get_client() as client:
        page: EventPage | None = await client.read_events(wanted, limit=_LARGEST_PAGE)
        while page:
            found += page.events
            page = await page.get_next_page(client)
    return [item for item in found if _resources(settings).matches(item.resource)]


def _is_named(settings: ServeSettings) -> bool:
    return settings.name != ServeSettings().name


def _resources(settings: ServeSettings) -> ResourceSpecification:
    """A named workspace hears its own events. The default one hears all the rest."""
    pattern = _NAMED + settings.name if _is_named(settings) else f"!{_NAMED}*"
    return ResourceSpecification({"prefect.resource.id": pattern})
