"""Put the rate, its split over the channels, and the line sizes together."""

import os
from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.auto.evidence import CANDIDATES
from forecasting.auto.line_sizes import SizeModel
from forecasting.auto.rates import RateModel
from forecasting.auto.scoring import past_trials
from forecasting.auto.shares import ShareModel, channel_volumes
from forecasting.auto.size_evidence import channel_levels
from forecasting.estimate import Estimate
from forecasting.history import History
from forecasting.settings import ForecastSettings

SAMPLE_PARTS = 4_000
SAMPLE_LINES = 150_000
"""Enough to settle a few dozen parameters; more would only take longer."""

_LEAST_SHAPE = 0.01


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
        common = rate_error[:, None]
        total = common / np.maximum(share, 1e-12)
        own = (1 + common) * (1 + share_error) - 1
        error = {"t": total, "o": own, "m": np.maximum(total, own)}[os.environ.get("SH", "t")]
        return Estimate(rate[:, None] * share, np.maximum(1 / error, 1e-4), size_index, sizes)

    @property
    def notes(self) -> tuple[str, ...]:
        """The blend, in plain words."""
        blend = sorted(zip(self.rates.blend, CANDIDATES, strict=True), reverse=True)
        listed = ", ".join(f"{name} {weight:.0%}" for weight, name in blend if weight >= 0.005)
        return (f"Demand rates are pooled over all parts, and blend {listed}.",)
