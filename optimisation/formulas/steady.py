"""Counts that are steadier than Poisson: a channel has at most one line in each booking period.

The line comes at a random moment of its period. The count keeps its first two moments, which can
make `cv2` negative, down to -1 for at most one line.
"""

import math
from typing import NamedTuple

import numpy as np

from optimisation.formulas import parameters as tuning
from optimisation.formulas.counts import add_counts
from optimisation.formulas.inputs import Parts
from optimisation.jit.kernels import inner


class Booking(NamedTuple):
    """A part's booking period in days, 0 if none, and the sum of its channels' squared shares."""

    days: float
    concentration: float


@inner
def booking_of(parts: Parts, part: int) -> Booking:
    """The period is cut to the mean gap of the busiest channel, which fills every period."""
    days, lines, squares = parts.booking_days[part], 0.0, 0.0
    for channel in range(parts.rate.shape[1]):
        rate = parts.rate[part, channel]
        if rate > 0:
            days = min(days, 1 / (rate * (1 + parts.rate_cv2[part, channel])))
            lines += rate
            squares += rate**2
    return Booking(days, squares / lines**2)


@inner
def own_rate(parts: Parts, part: int, chosen: np.ndarray) -> float:
    """The rate that a line of the chosen channels finds in its own channel, on average."""
    lines, total = 1e-300, 0.0
    for channel in range(len(chosen)):
        if chosen[channel]:
            lines += parts.rate[part, channel]
            total += parts.rate[part, channel] ** 2 * (1 + parts.rate_cv2[part, channel])
    return total / lines


@inner
def booked_count(
    rate: float, cv2: float, days: float, booking: Booking, own: float
) -> tuple[float, float]:
    """Mean and cv2 of the lines in `days` (eq. 28 and 29).

    They are counted back from a line whose channel has the rate `own`, or from a random moment if
    that is 0.
    """
    if booking.days == 0:
        return rate * days, cv2
    periods = days / booking.days
    if own > 0:
        taken = min(periods, 1.0)
        periods -= min(own / rate, 1.0) * taken * (1 - taken / 2)
        overlap = (periods - 1 / 4) / periods**2 if periods > 1 / 2 else 1.0
    else:
        overlap = (periods - 1 / 3) / periods**2 if periods > 1 else 1 - periods / 3
    return rate * periods * booking.days, (1 + cv2) * (1 - booking.concentration * overlap) - 1


@inner
def add_booked_counts(total: np.ndarray, mean: float, cv2: float, weight: float) -> None:
    """As `add_counts`; a negative `cv2` gives a mixture of two binomial distributions (eq. 30)."""
    if cv2 > -tuning.LEAST_STEADINESS:
        add_counts(total, mean, max(cv2, 0.0), weight)
        return
    trials = max(np.floor(-1 / cv2), 1.0)
    root = math.sqrt(max(-cv2 * trials * (1 + trials) - trials, 0.0))
    fewer = min(max((1 + cv2 * (1 + trials) + root) / max(1 + cv2, 1e-9), 0.0), 1.0)
    if cv2 < 1e-9 - 1:
        fewer = 1.0
    most = mean / tuning.SUREST_LINE
    if most > trials + 1 - fewer:  # No count with this mean is as steady; take the steadiest.
        trials = np.floor(most)
        fewer = trials + 1 - most
    chance = mean / (trials + 1 - fewer)
    for count, share in ((trials, fewer), (trials + 1, 1 - fewer)):
        add_counts(total, count * chance, -1 / max(count, 1.0), weight * share)
