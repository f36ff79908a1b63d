"""The forecasting steps: from the snapshot's tables to demand and delay distributions."""

from datetime import date

import forecasting
from flows.settings import Settings
from forecasting.delays import Delays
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


def fit_delays(snapshot: Snapshot, settings: Settings, as_of: date) -> Delays:
    """Each supplier's lateness. With no replenishments, there is none."""
    return forecasting.fit_delays(snapshot.replenishments, as_of, settings.forecast)
