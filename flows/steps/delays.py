"""Fit the suppliers' delays."""

from datetime import date

import forecasting
from flows.settings import Settings
from forecasting.lead_times.delays import Delays
from warehouse.snapshot import Snapshot


def fit_delays(snapshot: Snapshot, settings: Settings, as_of: date) -> Delays:
    """Each supplier's lateness. With no replenishments, there is none."""
    return forecasting.fit_delays(snapshot.replenishments, as_of, settings.forecast)
