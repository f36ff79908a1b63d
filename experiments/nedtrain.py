"""The symmetric instances of Özkan (2010), tables 3.1, 3.6, 3.10, 3.12 and 3.16."""

from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from optimisation import Lane, Location, Network, PlanSettings, Policy

TABLE = pl.read_csv(Path(__file__).with_name("nedtrain_symmetric.csv"))
SETTINGS = PlanSettings(holding_rate=0.2)
SHIPMENTS = {"direct_days": 0.3, "direct_cost": 125, "emergency_days": 2.1, "emergency_cost": 375}
LOCATIONS = (Location("RDC"), *(Location(f"OB{n}", 3, **SHIPMENTS) for n in range(1, 5)))
LANES = tuple(Lane((n + k) % 4 + 1, n + 1, 0.3, 125, k) for n in range(4) for k in (1, 2, 3))


@cache
def instances(supply):
    """The published rows of one supply model, with a network and a policy of a part for each."""
    rows = TABLE.filter(supply=supply)
    network = Network(
        tuple(f"instance {number}" for number in rows["instance"]),
        LOCATIONS,
        price=5000,
        lead_time_days=15,
        lines_per_year=np.outer(rows["demand_per_day"], [0, 1, 1, 1, 1]) * 365.25,
        repairable=True,
        lanes=LANES,
        supply=supply,
    )
    levels = np.column_stack([rows["central_level"], *[rows["local_level"]] * 4])
    return rows, network, Policy.base_stock(levels)
