"""Forecast demand from the snapshot's tables."""

from datetime import date

import forecasting
from flows.settings import Settings
from forecasting.result import Forecast
from optimisation.shards import map_blocks
from warehouse.snapshot import Snapshot


def forecast_demand(snapshot: Snapshot, settings: Settings, as_of: date) -> Forecast:
    """Demand for every part at each open location, and for each stream with its own target."""
    return forecasting.forecast(
        snapshot.order_lines,
        as_of,
        settings.forecast,
        parts=snapshot.parts,
        locations=snapshot.locations,
        demand_rates=snapshot.demand_rates,
        streams=sorted(settings.plan.stream_targets),
        excluded_streams=settings.plan.excluded_streams,
        mapper=map_blocks,
    )
