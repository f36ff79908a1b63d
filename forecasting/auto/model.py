"""Put the rate, its split over the channels, and the line sizes together."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.auto.evidence import CANDIDATES
from forecasting.auto.line_sizes import SizeModel
from forecasting.auto.rates import RateModel
from forecasting.auto.scoring import past_trials
from forecasting.auto.shares import ShareModel, channel_volumes
from forecasting.auto.size_evidence import channel_levels
from forecasting.history.lines import History
from forecasting.methods.estimate import Estimate
from forecasting.settings import ForecastSettings

SAMPLE_PARTS = 4_000
SAMPLE_LINES = 150_000
"""Enough to settle a few dozen parameters; more would only take longer."""

_LEAST_SHAPE = 1e-4


@dataclass(frozen=True)
class AutoModel:
    """All that `auto` shares between parts: a few kilobytes."""

    rates: RateModel
    shares: ShareModel
    sizes: SizeModel

    @classmethod
    def fit(cls, history: History, parts: np.ndarray, settings: ForecastSettings) -> Self:
        """Learn from the given parts of a history that has at least one line."""
        sample = history.take(history.sample(SAMPLE_PARTS, SAMPLE_LINES, among=parts))
        trials = past_trials(sample, settings.horizon_days)
        volume = channel_volumes(history)
        limits = int(history.quantity.min()), int(history.quantity.max())
        return cls(
            RateModel.fit(sample, trials, volume, settings),
            ShareModel.fit(trials, volume),
            SizeModel.fit(sample, trials, channel_levels(sample), limits),
        )

    def predict(self, history: History) -> Estimate:
        """Demand for each part and channel of `history`."""
        rate, rate_error = self.rates.predict(history)
        share, share_error = self.shares.predict(history)
        sizes, size_index = self.sizes.predict(history)
        # The optimiser takes the channels' rates as independent. They add up to the part's own
        # spread, which central needs, when each has its share of the part's gamma shape. No
        # channel is given more doubt than it has, though, or a small one would stock for all.
        own_error = (1 + rate_error[:, None]) * (1 + share_error) - 1
        shape = np.maximum(np.maximum(share / rate_error[:, None], 1 / own_error), _LEAST_SHAPE)
        return Estimate(rate[:, None] * share, shape, size_index, sizes)

    @property
    def notes(self) -> tuple[str, ...]:
        """The blend, in plain words."""
        blend = sorted(zip(self.rates.blend, CANDIDATES, strict=True), reverse=True)
        listed = ", ".join(f"{name} {weight:.0%}" for weight, name in blend if weight >= 0.005)
        return (f"Demand rates are pooled over all parts, and blend {listed}.",)
