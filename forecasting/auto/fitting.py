"""Maximum a posteriori fits on rolling-origin holdouts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from forecasting.auto import priors
from forecasting.history.lines import History
from forecasting.tables import DAYS_PER_YEAR


@dataclass(frozen=True)
class Holdout:
    """The history before a past origin, and the lines that followed at the channels open then."""

    train: History
    test: History
    weight: float
    years: float


class Fit(dict[str, float]):
    """Parameters by name. `stopped_early` if the search ended while it still had much to gain."""

    stopped_early = False


def training_weight(history: History, day: int) -> float:
    """Fades an origin out as it nears the history's start, so that weekly fits stay close."""
    share = 1 - (history.end - day) / max(history.days, 1)
    return min(max(priors.TRAINING_RAMP * (share - priors.LEAST_TRAINING_SHARE), 0), 1)


def rolling_holdouts(history: History, horizon_days: int) -> list[Holdout]:
    """Half-overlapping holdouts, the later ones weighing more (eq. 2)."""
    length = min(horizon_days, history.days // 3)
    holdouts = []
    for back in range(priors.MOST_HOLDOUTS if length >= priors.SHORTEST_HOLDOUT_DAYS else 0):
        day = history.end - length - back * length // 2
        weight = priors.HOLDOUT_DISCOUNT ** (back + 1) * training_weight(history, day)
        test = history.between(day, day + length)
        test = test.where(history.opened[test.channel] < day)
        if weight and (history.day < day).any():
            holdouts.append(Holdout(history.before(day), test, weight, length / DAYS_PER_YEAR))
    return holdouts


def prior_mode(prior: Mapping[str, priors.Normal]) -> Fit:
    """The parameters that stand where there is nothing to fit on."""
    return Fit({name: normal.mean for name, normal in prior.items()})


def posterior_mode(
    likelihoods: Callable[[Fit], np.ndarray], weights: np.ndarray, prior: dict[str, priors.Normal]
) -> Fit:
    """Maximise the weighted sum of the log `likelihoods`, plus the log prior (eq. 3).

    Newton steps use the scores' outer product for the curvature (Berndt et al. 1974), which
    takes a tenth of the evaluations of a general-purpose minimiser. It overstates the curvature
    of a model that fits badly, so a search that goes on corrects it by BFGS updates.
    """
    centre, sd = np.array(list(prior.values()), float).T.copy()
    precision = sd**-2

    def evaluate(values: np.ndarray) -> tuple[np.ndarray, float]:
        rows = likelihoods(Fit(zip(prior, values, strict=True)))
        return rows, (weights * rows).sum() - 0.5 * precision @ (values - centre) ** 2

    values = centre
    rows, best = evaluate(values)
    step, gradient = np.zeros((2, len(values)))
    for taken in range(priors.MOST_STEPS):
        nudged = values + priors.DIFFERENCE_STEP * np.eye(len(values))
        scores = np.array([evaluate(each)[0] - rows for each in nudged]) / priors.DIFFERENCE_STEP
        # einsum adds in a fixed order; a threaded matrix product would not.
        before = gradient
        gradient = np.einsum("in,n->i", scores, weights) - precision * (values - centre)
        if taken < priors.BHHH_STEPS:
            curvature = np.einsum("in,jn->ij", scores * weights, scores) + np.diag(precision)
        else:
            curvature = _updated(curvature, step, before - gradient)
        step = _bounded_step(curvature, gradient)
        gain = gradient @ step / 2  # As predicted, which stands if the line search fails.
        for _ in range(priors.MOST_HALVINGS):
            new_rows, new_best = evaluate(values + step)
            if new_best > best:
                break
            step /= 2
        else:
            break
        values, rows, best, gain = values + step, new_rows, new_best, new_best - best
        if gain < priors.CONVERGED_GAIN:
            break
    fit = Fit(zip(prior, values, strict=True))
    fit.stopped_early = not gain <= priors.MATERIAL_GAIN * len(values)  # Also when it is NaN.
    return fit


def _bounded_step(curvature: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """The Newton step, damped as by Levenberg until it moves no parameter by more than 1."""
    step, damping = np.linalg.solve(curvature, gradient), 1.0
    while np.abs(step).max() > 1:
        step = np.linalg.solve(curvature + damping * np.eye(len(step)), gradient)
        damping *= 2
    return step


def _updated(curvature: np.ndarray, step: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """The BFGS update for a `step` and the gradient's `fall`, with Powell's damping."""
    foreseen = curvature @ step
    along, found = step @ foreseen, step @ fall
    if found < (least := priors.LEAST_CURVATURE * along):  # Keeps it positive definite.
        fall = foreseen + (along - least) / (along - found) * (fall - foreseen)
    return curvature - np.outer(foreseen, foreseen) / along + np.outer(fall, fall) / (step @ fall)
