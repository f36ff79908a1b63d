"""Put the rate, its split over the channels, and the line sizes together."""

import logging
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from forecasting.auto import priors
from forecasting.auto.booking import BookingModel, describe_booking, spread_over_periods
from forecasting.auto.discounting import channel_volumes
from forecasting.auto.fitting import Fit, rolling_holdouts
from forecasting.auto.line_sizes import SizeModel
from forecasting.auto.rates import RateModel
from forecasting.auto.shared_error import fit_shared_error, shared_cv2
from forecasting.auto.shares import fit_shares, predict_shares
from forecasting.history.lines import History
from forecasting.methods.estimate import Estimate
from forecasting.settings import ForecastSettings
from forecasting.tables import DAYS_PER_YEAR


@dataclass(frozen=True)
class AutoModel:
    """All that `auto` shares between parts: a few kilobytes."""

    rates: RateModel
    shares: Fit
    sizes: SizeModel
    booking: BookingModel
    shared_error: Fit
    notes: tuple[str, ...]

    @classmethod
    def fit(cls, history: History, parts: np.ndarray, settings: ForecastSettings) -> Self:
        """Learn from the given parts of a history that has at least one line."""
        sample = history.take(history.sample(priors.SAMPLE_PARTS, priors.SAMPLE_LINES, parts))
        booking = BookingModel.fit(sample)
        booking_days = booking.predict(sample)
        sample = spread_over_periods(sample, booking_days)
        holdouts = rolling_holdouts(sample, settings.horizon_days)
        rates = RateModel.fit(sample, holdouts, channel_volumes(history), booking_days, settings)
        limits = int(history.quantity.min()), int(history.quantity.max())
        shares, sizes = fit_shares(holdouts), SizeModel.fit(sample, holdouts, limits)
        booked = [replace(h, test=h.test.where(booking_days[h.test.part] > 0)) for h in holdouts]
        shared_error = fit_shared_error([h for h in booked if len(h.test.day)], sizes.predict)
        blend = sorted(zip(rates.blend, priors.CANDIDATES, strict=True), reverse=True)
        listed = ", ".join(f"{name} {weight:.0%}" for weight, name in blend if weight >= 0.005)
        notes = [f"Method: Demand rates are pooled over all parts, and blend {listed}."]
        notes += describe_booking(booking_days[sample.by_part() > 0])
        fits = {"demand rates": rates.theta, "location shares": shares, "line sizes": sizes.theta}
        if early := " and ".join(name for name, fit in fits.items() if fit.stopped_early):
            notes.append(
                f"The fit of {early} to the history before {np.datetime64(history.end, 'D')} "
                "stopped while it could still improve, so the forecast may be less accurate "
                "than usual. `volplan backtest` shows what such plans deliver."
            )
            logging.getLogger(__name__).warning(notes[-1])
        return cls(rates, shares, sizes, booking, shared_error, tuple(notes))

    def predict(self, history: History) -> Estimate:
        """Demand for each part and channel of `history` (eq. 17)."""
        booking_days = self.booking.predict(history)
        history = spread_over_periods(history, booking_days)
        rate, rate_cv2 = self.rates.predict(history, booking_days)
        share, share_cv2 = predict_shares(history, self.rates.volume, self.shares)
        sizes, size_index = self.sizes.predict(history)
        # The optimiser takes the channels' rates as independent. They add up to the part's own
        # spread, which central needs, when each has its share of the part's gamma shape. No
        # channel is given more variance than it has, though, or a small one would stock for all.
        own_cv2 = (1 + rate_cv2[:, None]) * (1 + share_cv2) - 1
        shape = np.maximum(np.maximum(share / rate_cv2[:, None], 1 / own_cv2), priors.LEAST_SHAPE)
        lines = rate[:, None] * share
        if booking_days.any():
            filled = np.minimum(lines * booking_days[:, None] / DAYS_PER_YEAR, 1)
            shape /= 1 + shape * filled * shared_cv2(history, sizes, size_index, self.shared_error)
        return Estimate(lines, shape, size_index, sizes, booking_days)
