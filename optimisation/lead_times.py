"""What a supplier adds to the planned lead time."""

import numpy as np

from optimisation.distributions import Distributions
from optimisation.network import Network
from optimisation.settings import PlanSettings


def extra_days(network: Network, settings: PlanSettings) -> tuple[Distributions, np.ndarray]:
    """Delay plus the wait for a delivery day (Raesen 2009, 5.1 and 5.3), and each part's index.

    Repairs overtake each other, so by Palm's theorem only their mean time matters.
    """
    keys = (network.delay_index.astype(np.int64) * 256 + network.delivery_days) * 2
    kinds, index = np.unique(keys + network.repairable, return_inverse=True)
    tables = []
    for kind in kinds.tolist():
        delays, chances = network.delays[kind // 512]
        waits = _waits_for_delivery(kind // 2 % 256, settings.working_mask)
        days = np.add.outer(delays * settings.working_mask.bit_count() / 7, waits).ravel()
        chances = np.repeat(chances, len(waits)) / len(waits)
        if kind % 2:
            days, chances = np.array([days @ chances]), np.ones(1)
        values, position = np.unique(days[chances > 0], return_inverse=True)
        tables.append(dict(zip(values, np.bincount(position, chances[chances > 0]), strict=True)))
    return Distributions.of(*tables), index


def _waits_for_delivery(delivery_mask: int, working_mask: int) -> np.ndarray:
    """For an order that is ready halfway through each working day, the days until a delivery."""
    if not delivery_mask & 0b1111111:
        return np.zeros(1)
    waits = []
    for ready in (day for day in range(7) if working_mask >> day & 1):
        wait, day = 0.5, (ready + 1) % 7
        while not delivery_mask >> day & 1:
            wait += working_mask >> day & 1
            day = (day + 1) % 7
        waits.append(wait)
    return np.array(waits)
