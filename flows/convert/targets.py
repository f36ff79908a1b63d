"""Streams that the plan's settings name and the order lines lack, or spell otherwise."""

import polars as pl

from optimisation import PlanSettings
from optimisation.diagnosis.notes import misnamed
from warehouse.snapshot import Snapshot


def notes_on_streams(snapshot: Snapshot, settings: PlanSettings) -> list[str]:
    """The forecast itself warns of an excluded stream that no line has."""
    if not settings.stream_targets and not settings.excluded_streams:
        return []
    seen = snapshot.order_lines.select("location", "stream").drop_nulls().unique()
    central = snapshot.locations.filter(role="central")["location"].implode()
    own = set(seen.filter(pl.col("location").is_in(central))["stream"])
    notes = misnamed(settings, "stream_targets", own, "no order line at central has that stream")
    return notes + misnamed(settings, "excluded_streams", set(seen["stream"]))
