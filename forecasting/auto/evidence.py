"""Each candidate method's view of a part: so many lines in so many years.

Every method for the rate is a weighted count of lines over the same weighted sum of time. Put
that way, they can all be pooled under a prior, and blended.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.history.exposure import demand_days, first_line_years
from forecasting.history.lines import History
from forecasting.methods.unpooled import SHORTEST_YEARS, weighted_years, year_weights
from forecasting.settings import ForecastSettings
from forecasting.tables import DAYS_PER_YEAR

CANDIDATES = ("weighted history", "the whole history", "Croston", "TSB", "fast TSB")

_FAST = 4
"""Fast TSB forgets this many times as quickly."""

_ODDS_OF_NEW = 0.05
"""Before looking: that a part was introduced at its first line, and had not just been quiet."""


@dataclass(frozen=True)
class Evidence:
    """`lines` and `years` have a row for each candidate; all have a column for each part."""

    lines: np.ndarray
    years: np.ndarray
    never_moved: np.ndarray
    newness: np.ndarray
    """The chance that the part came into use during the history, fading with time."""
    silence: np.ndarray
    """From 0 to 1: how strongly the time since its last line suggests that it has died out."""


def years_in_use(history: History) -> tuple[np.ndarray, np.ndarray]:
    """The chance that each part is new since its first line, and the years since then."""
    whole = max(history.open_years.max(), SHORTEST_YEARS)
    since_first = np.minimum(first_line_years(history) + SHORTEST_YEARS / 2, whole)
    gaps = np.maximum(demand_days(history) - 1, 0)
    luck = (since_first / whole) ** gaps
    return _ODDS_OF_NEW * (1 - luck) / (_ODDS_OF_NEW * (1 - luck) + luck), since_first


def gather_evidence(history: History, volume: np.ndarray, settings: ForecastSettings) -> Evidence:
    """Weigh each part's lines in every candidate's way. `volume` is each channel's share."""
    # Time runs slower while some channels are not open, so rates are those of today's network.
    marks = np.unique(np.append(history.open_years, 0))
    clock = (np.minimum(marks[:, None], history.open_years) * volume).sum(axis=1)
    age = np.interp(history.age_years, marks, clock)
    new, since_first = years_in_use(history)
    spans = np.maximum(
        [np.full(len(new), clock[-1]), np.interp(since_first, marks, clock)], SHORTEST_YEARS
    )
    count = history.by_part()
    # A new part's first line marks its start, and is no evidence of its rate.
    counted = np.ones(len(age))
    counted[history.starts[:-1][count > 0]] -= new[count > 0]

    def view(weight: np.ndarray, time: np.ndarray, squared: np.ndarray) -> np.ndarray:
        # Scaled so that the weighted count has the variance of a Poisson count.
        time, squared = ((1 - new) * t[0] + new * t[1] for t in (time, squared))
        return np.array([history.by_part(weight * counted), time]) * time / squared

    def fading(pace: float) -> np.ndarray:
        time, squared = (-np.expm1(-k * spans) / k for k in (pace, 2 * pace))
        return view(np.exp(-pace * age), time, squared)

    weights = np.array(settings.rate_weights)
    keep = max(1 - settings.smoothing, 0.01)
    pace = -np.log(keep) * DAYS_PER_YEAR / settings.period_days
    views = [
        view(
            year_weights(age, settings.rate_weights),
            weighted_years(spans, settings.rate_weights),
            weighted_years(spans, tuple(weights**2)),
        ),
        view(np.ones(len(age)), spans, spans),
        view(*_by_demand(history, age, spans, keep)),
        fading(pace),
        fading(_FAST * pace),
    ]
    lines, years = np.stack(views, axis=1)
    quiet = np.where(count > 0, np.append(age, 0.0)[history.starts[1:] - 1], 0.0)
    in_use = (1 - new) * spans[0] + new * spans[1]
    luck = np.clip(1 - quiet / in_use, 0, 1) ** demand_days(history)
    silence = (1 - luck) / (1 + 20 * luck)
    return Evidence(lines, years, count == 0, new * np.exp(-since_first), silence)


def _by_demand(
    history: History, age: np.ndarray, spans: np.ndarray, keep: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Croston's weights, which fade with each day of demand rather than with time.

    Unlike in Croston's own method, the wait since the last line counts too.
    """
    last_of_day = np.ones(len(age), np.int64)
    last_of_day[:-1] = (np.diff(history.day) != 0) | (np.diff(history.part) != 0)
    days_so_far = np.append(0, np.cumsum(last_of_day))
    days_since = days_so_far[history.starts[1:]][history.part] - days_so_far[:-1]
    oldest = np.diff(days_so_far[history.starts])

    def weighted_time(keep: float) -> np.ndarray:
        # Going back in time, the weight drops by a step at each day of demand.
        steps = last_of_day * age * keep ** (days_since - 1) * (1 - keep)
        return history.by_part(steps) + spans * keep**oldest

    return keep ** (days_since - 0.5), weighted_time(keep), weighted_time(keep**2)
