"""Small warehouses with known demand, as a snapshot and its fitted model."""

from io import StringIO

import polars as pl

from flows.convert.shelves import starting_state
from flows.settings import Settings
from flows.steps.optimise import fit_model
from tests.forecasting.histories import TODAY
from warehouse.snapshot import Snapshot

PARTS = "part,price,lead_time_days\nA,10,40\n"
SITES = "location,role,lead_time_days\nDC,central,\nEast,local,4\nWest,local,6\n"
RATES = "part,location,lines_per_year\nA,DC,12\n"


def snapshot_of(stock, parts=PARTS, locations=SITES, demand_rates=RATES, **more):
    """Each table is a frame, or the text of a CSV file."""
    tables = dict(stock=stock, parts=parts, locations=locations, demand_rates=demand_rates, **more)
    return Snapshot.of(**{name: _frame(rows) for name, rows in tables.items()})


def _frame(rows):
    return pl.read_csv(StringIO(rows), try_parse_dates=True) if isinstance(rows, str) else rows


def fitted(snapshot, settings=None):
    """The model, and the state that it starts from."""
    settings = settings or Settings()
    model = fit_model(snapshot, settings, TODAY)
    known = model.network, model.forecast, model.delays, settings.plan
    return model, starting_state(snapshot, *known, TODAY)
