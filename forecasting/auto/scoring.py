"""Fit parameters by how well forecasts made on past days foretold what followed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.history.lines import History
from forecasting.tables import DAYS_PER_YEAR

SHORTEST_TRIAL_DAYS = 14
_STEP = 1e-5


@dataclass(frozen=True)
class Trial:
    """A past day's history, and the lines that followed at the channels that were open then."""

    known: History
    followed: History
    weight: float

    @property
    def years(self) -> float:
        """How long the following period is."""
        return (self.followed.end - self.known.end) / DAYS_PER_YEAR


def past_trials(history: History, horizon_days: int) -> list[Trial]:
    """Up to four half-overlapping trials, the later ones weighing more."""
    length = min(horizon_days, history.days // 3)
    if length < SHORTEST_TRIAL_DAYS:
        return []
    trials = []
    for back in range(4):
        day = history.end - length - back * length // 2
        known_share = 1 - (history.end - day) / history.days
        # Fading out, rather than dropping out, keeps this week's fit close to last week's.
        weight = 0.7 ** (back + 1) * float(np.clip(5 * (known_share - 0.2), 0, 1))
        followed = history.between(day, day + length)
        followed = followed.where(history.opened[followed.channel] < day)
        if weight and (history.day < day).any():
            trials.append(Trial(history.before(day), followed, weight))
    return trials


def maximise(
    log_likelihoods: Callable[[np.ndarray], np.ndarray],
    weights: np.ndarray,
    usual: Sequence[float] | np.ndarray,
    leeway: Sequence[float] | np.ndarray,
) -> np.ndarray:
    """The parameters with the best weighted sum of log-likelihoods, under a normal prior.

    The prior has mean `usual` and standard deviation `leeway`, so with little data the usual
    values stand. Newton steps use the scores' outer product for the curvature (BHHH), which
    takes a tenth of the evaluations of a general-purpose minimiser.
    """
    centre, precision = np.asarray(usual, float), np.asarray(leeway, float) ** -2

    def score(values: np.ndarray) -> tuple[np.ndarray, float]:
        rows = log_likelihoods(values)
        return rows, (weights * rows).sum() - 0.5 * precision @ (values - centre) ** 2

    values = centre
    rows, best = score(values)
    for _ in range(25):
        nudged = values + _STEP * np.eye(len(values))
        slopes = np.array([log_likelihoods(each) - rows for each in nudged]) / _STEP
        # einsum adds in a fixed order; a threaded matrix product would not.
        gradient = np.einsum("in,n->i", slopes, weights) - precision * (values - centre)
        curvature = np.einsum("in,jn->ij", slopes * weights, slopes) + np.diag(precision)
        step = np.linalg.solve(curvature, gradient)
        step /= max(1.0, np.abs(step).max())
        for _ in range(8):
            new_rows, new_best = score(values + step)
            if new_best > best:
                break
            step /= 2
        else:
            break
        values, rows, best, gain = values + step, new_rows, new_best, new_best - best
        if gain < 0.05:
            break
    return values


def soft_choice(options: Sequence[float], log_likelihoods: Sequence[float]) -> float:
    """The geometric mean of the options by their likelihood: a choice that cannot flip."""
    weight = np.exp(np.asarray(log_likelihoods) - max(log_likelihoods))
    return float(np.exp(np.average(np.log(options), weights=weight)))
