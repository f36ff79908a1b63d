"""Measure the lead times, and fit the suppliers' delays."""

from dataclasses import replace
from datetime import date

import polars as pl

import forecasting
from flows.convert.network import lead_time_facts
from flows.settings import Settings
from forecasting.lead_times.delays import Delays
from quality.rows.statuses import is_closed
from warehouse.snapshot import Snapshot


def fit_delays(snapshot: Snapshot, settings: Settings, as_of: date) -> Delays:
    """With no replenishments, the master's figures stand and no supplier is late."""
    # Dates give calendar days, and the master may count working days.
    calendar_days = pl.col("lead_time_days") * 7 / settings.plan.working_mask.bit_count()
    parts = snapshot.parts.with_columns(calendar_days)
    # ERP systems list the transfers from central among the purchases, with it as the supplier.
    own = set(snapshot.locations["location"]) - set(parts["supplier"])
    orders = snapshot.replenishments.filter(~pl.col("supplier").is_in(own).fill_null(False))
    orders = orders.with_columns(closed=is_closed(orders["status"]))
    return forecasting.fit_delays(orders, as_of, settings.forecast, parts=parts)


def with_lead_times(snapshot: Snapshot, delays: Delays, settings: Settings) -> Snapshot:
    """The snapshot for the forecast, which judges demand over the time from order to shelf."""
    days = lead_time_facts(snapshot.parts, delays, settings.plan)["lead_time_days"]
    return replace(snapshot, parts=snapshot.parts.with_columns(days))
