"""The forecast's self-check."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from flows.settings import Settings
from forecasting import Delays, Forecast
from optimisation.network import Network
from optimisation.settings import PlanSettings
from warehouse.snapshot import Snapshot


@dataclass(frozen=True)
class Correction:
    """How the service delivered differs from the model's."""

    note: str = ""

    def apply(self, network: Network, settings: PlanSettings) -> tuple[Network, PlanSettings]:
        """The targets to optimise for."""
        return network, settings

    def expected(self, model_service: np.ndarray, channel: np.ndarray) -> np.ndarray:
        """The best estimate of the service delivered."""
        return np.asarray(model_service, float)


def calibrate(
    snapshot: Snapshot, settings: Settings, as_of: date, forecast: Forecast, delays: Delays
) -> Correction:
    """Replay the forecast's own past."""
    return Correction()
