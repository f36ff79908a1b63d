"""Times in the store: whole seconds of UTC, kept without their zone."""

from datetime import UTC, datetime


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


def to_stored(moment: datetime | None) -> datetime | None:
    return moment.astimezone(UTC).replace(tzinfo=None) if moment else None


def from_stored(moment: datetime | None) -> datetime | None:
    return moment.replace(tzinfo=UTC) if moment else None
