"""How a part's order lines divide over the channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, gammaln

from forecasting.auto.evidence import years_in_use
from forecasting.auto.scoring import Trial, maximise
from forecasting.history.lines import History
from forecasting.methods.unpooled import SHORTEST_YEARS

_PACES = (0.2, 2.0)
"""How fast, a year, the long and the short memory fade. The fit blends the two."""

_USUAL, _LEEWAY = (1.0, -1.0, 0.0, -4.0), (2.0, 1.5, 1.0, 2.0)
_MOST_CELLS = 8_000


def channel_volumes(history: History) -> np.ndarray:
    """Each channel's share of the lines, for the time that it has been open, lately."""
    lines = np.bincount(history.channel, np.exp(-history.age_years), history.shape[1])
    rate = lines / -np.expm1(-np.maximum(history.open_years, SHORTEST_YEARS))
    return rate / rate.sum() if rate.any() else rate


@dataclass(frozen=True)
class ShareModel:
    """A part's own split, shrunk towards that of all parts (a Dirichlet prior)."""

    volume: np.ndarray
    values: np.ndarray
    """As logarithms: the prior's weight in lines, the odds on the short memory, a factor on the
    error that sampling explains, and the drift that it does not."""

    @classmethod
    def fit(cls, trials: Sequence[Trial], volume: np.ndarray) -> Self:
        """Maximise the beta-binomial likelihood of where the lines that followed arrived."""
        usable = [t for t in trials if np.count_nonzero(channel_volumes(t.known)) > 1]
        if not usable:
            return cls(volume, np.array(_USUAL))
        lines, years, volumes, followed, weights = (
            np.concatenate(each, axis=-2) for each in zip(*map(_trial_rows, usable), strict=True)
        )
        total = followed.sum(axis=1, keepdims=True)

        def log_likelihoods(values: np.ndarray) -> np.ndarray:
            share, strength = _split(lines, years, volumes, values)
            prior = np.maximum(share * strength, 1e-12)
            cells = gammaln(prior + followed) - gammaln(prior)
            return cells.sum(axis=1) + (gammaln(strength) - gammaln(strength + total))[:, 0]

        return cls(volume, maximise(log_likelihoods, weights[:, 0], _USUAL, _LEEWAY))

    def predict(self, history: History) -> tuple[np.ndarray, np.ndarray]:
        """Each channel's share of each part's lines, and the square of its relative error."""
        share, strength = _split(*_seen(history), self.volume, self.values)
        return share, np.maximum(1 - share, 0) / np.maximum(share * (strength + 1), 1e-12)


def _seen(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Faded lines and years in use, by memory, part and channel."""
    new, since_first = years_in_use(history)
    in_use = new * since_first + (1 - new) * history.open_years.max()
    span = np.maximum(np.minimum(in_use[:, None], history.open_years), SHORTEST_YEARS)
    lines = np.array([history.by_pair(np.exp(-pace * history.age_years)) for pace in _PACES])
    return lines, np.array([-np.expm1(-pace * span) / pace for pace in _PACES])


def _split(
    lines: np.ndarray, years: np.ndarray, volume: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The shares, and the weight in lines of all that is known about them."""
    prior, short = np.exp(values[0]), expit(values[1])
    lines, years = ((1 - short) * x[0] + short * x[1] for x in (lines, years))
    total = lines.sum(axis=1, keepdims=True)
    # A channel that opened late has had less time to see its share of the lines.
    exposure = years / (volume * years).sum(axis=1, keepdims=True)
    share = (prior * volume + lines * (volume > 0)) / (prior + total * exposure)
    strength = 1 / (np.exp(values[2]) / (prior + total) + np.exp(values[3]))
    return share / share.sum(axis=1, keepdims=True), strength


def _trial_rows(trial: Trial) -> tuple[np.ndarray, ...]:
    volume = channel_volumes(trial.known)
    followed = trial.followed.by_pair() * (volume > 0)
    moved = np.flatnonzero(followed.any(axis=1))
    rows = np.sort(moved[np.argsort(trial.known.draw[moved])][: _MOST_CELLS // len(volume)])
    lines, years = _seen(trial.known.take(rows))
    weight = np.full((len(rows), 1), trial.weight)
    return lines, years, np.tile(volume, (len(rows), 1)), followed[rows], weight
