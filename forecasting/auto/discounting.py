"""Each candidate method as a discounted count of lines over a discounted exposure.

Put that way, they can all be pooled under a prior, and blended.
"""

import numpy as np

from forecasting.auto import priors
from forecasting.history.exposure import demand_days, first_line_years, share_of_exposure
from forecasting.history.lines import History
from forecasting.methods.unpooled import SHORTEST_YEARS, weighted_years, year_weights
from forecasting.settings import ForecastSettings
from forecasting.tables import DAYS_PER_YEAR


def channel_volumes(history: History) -> np.ndarray:
    """Each channel's recent share of the lines, for the time that it has been open (eq. 4)."""
    decay = priors.VOLUME_DECAY
    lines = np.bincount(history.channel, np.exp(-decay * history.age_years), history.shape[1])
    rate = lines / -np.expm1(-decay * np.maximum(history.open_years, SHORTEST_YEARS))
    return rate / rate.sum() if rate.any() else rate


def probability_new(history: History) -> tuple[np.ndarray, np.ndarray]:
    """That each part was introduced at its first line (eq. 5), and the years since that line."""
    whole = max(history.open_years.max(), SHORTEST_YEARS)
    since_first = np.minimum(first_line_years(history) + SHORTEST_YEARS / 2, whole)
    p_value = share_of_exposure(history, since_first) ** np.maximum(demand_days(history) - 1, 0)
    support = priors.ODDS_OF_NEW * (1 - p_value)
    return support / (support + p_value), since_first


def discounted_counts(
    history: History, volume: np.ndarray, settings: ForecastSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Effective lines and years by candidate and part (eq. 6), and three covariates (eq. 7)."""
    # Time is exposure, so rates are those of today's network and installed base.
    clock, end = history.clock(volume), history.end
    age = clock.years(history.part, history.day + 0.5, end)
    new, since_first = probability_new(history)
    days = np.array([np.full(len(new), history.days), since_first * DAYS_PER_YEAR])
    spans = clock.years(np.arange(len(new)), end - days, end)
    spans, count = np.maximum(spans, SHORTEST_YEARS), history.by_part()
    # A new part's first line marks its start, and is no evidence of its rate.
    counted = np.ones(len(age))
    counted[history.starts[:-1][count > 0]] -= new[count > 0]

    def effective(weight: np.ndarray, time: np.ndarray, squared: np.ndarray) -> np.ndarray:
        # Scaled so that the weighted count has the variance of a Poisson count.
        time, squared = ((1 - new) * t[0] + new * t[1] for t in (time, squared))
        return np.array([history.by_part(weight * counted), time]) * time / squared

    def exponential(decay: float) -> np.ndarray:
        time, squared = (-np.expm1(-k * spans) / k for k in (decay, 2 * decay))
        return effective(np.exp(-decay * age), time, squared)

    yearly = settings.rate_weights
    keep = max(1 - settings.smoothing, priors.LEAST_RETENTION)
    decay = -np.log(keep) * DAYS_PER_YEAR / settings.period_days
    exposures = (weighted_years(spans, w) for w in (yearly, tuple(np.square(yearly))))
    counts = {
        "weighted history": effective(year_weights(age, yearly), *exposures),
        "the whole history": effective(np.ones(len(age)), spans, spans),
        "Croston": effective(*_croston_weights(history, age, spans, keep)),
        "TSB": exponential(decay),
        "fast TSB": exponential(priors.FAST_TSB * decay),
    }
    lines, years = np.stack([counts[name] for name in priors.CANDIDATES], axis=1)
    quiet = np.where(count > 0, np.append(age, 0.0)[history.starts[1:] - 1], 0.0)
    in_use = (1 - new) * spans[0] + new * spans[1]
    p_value = np.clip(1 - quiet / in_use, 0, 1) ** demand_days(history)
    obsolete = (1 - p_value) / (1 + priors.ODDS_OF_ALIVE * p_value)
    # A part that has only just been introduced has had little chance to move.
    chance = np.minimum(spans[0] / max((volume * history.open_years).sum(), SHORTEST_YEARS), 1)
    return lines, years, np.array([(count == 0) * chance, new * np.exp(-since_first), obsolete])


def _croston_weights(
    history: History, age: np.ndarray, spans: np.ndarray, keep: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Weights that fall with each day of demand. The wait since the last line counts too."""
    days_so_far = np.append(0, np.cumsum(history.last_of_day))
    days_since = days_so_far[history.starts[1:]][history.part] - days_so_far[:-1]
    oldest = np.diff(days_so_far[history.starts])

    def exposure(keep: float) -> np.ndarray:
        # Going back in time, the weight drops by a step at each day of demand.
        steps = history.last_of_day * age * keep ** (days_since - 1) * (1 - keep)
        return history.by_part(steps) + spans * keep**oldest

    return keep ** (days_since - 0.5), exposure(keep), exposure(keep**2)
