"""How demand rates are spread over all parts, and what that says about each one."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

_RUNG_SHAPE = 4.0
"""Gammas of this shape, with means a factor of two apart, add up to a smooth curve."""

_UNSEEN_PARTS = 3.0
"""Every rung keeps a share of this many parts, so that no rate is ever ruled out."""


@dataclass(frozen=True)
class RatePrior:
    """A mixture of gamma distributions of lines a year.

    One gamma cannot describe a range where half the parts never move and a few move daily, so
    there is a ladder of them. The last component is the single gamma that has the moments of
    all parts, and it takes over when the parts are much alike.
    """

    shape: np.ndarray
    mean: np.ndarray
    weight: np.ndarray

    @classmethod
    def fit(cls, lines: np.ndarray, years: np.ndarray) -> Self:
        """Maximise the likelihood of each part's `lines` in `years` (empirical Bayes, by EM)."""
        slowest = np.floor(np.log2(0.03 / years.max()))
        fastest = np.ceil(np.log2(4 * ((lines + 1) / years).max()))
        rungs = 2.0 ** np.arange(slowest, fastest + 1)
        mean = (lines.sum() + 0.5) / years.sum()
        excess = ((lines - mean * years) ** 2 - mean * years).sum() / (mean**2 * (years**2).sum())
        shape = 1 / max(excess, 0.01 + 2 / len(lines))
        weight = np.full(len(rungs) + 1, 0.5 / len(rungs))
        weight[-1] = 0.5
        start = cls(
            np.append(np.full(len(rungs), _RUNG_SHAPE), shape), np.append(rungs, mean), weight
        )
        fits = start._fits(lines, years)
        for _ in range(40):
            each = 1 / np.einsum("k,kp->p", weight, fits)
            parts = weight * np.einsum("kp,p->k", fits, each) + _UNSEEN_PARTS / len(weight)
            weight = parts / parts.sum()
        return cls(start.shape, start.mean, weight)

    def update(self, lines: np.ndarray, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of each part's rate, given its own `lines` in `years`."""
        total, first, second = np.zeros((3, len(lines)))
        components = zip(self.shape, self.mean, self.weight, self._fits(lines, years), strict=True)
        for shape, prior_mean, weight, fit in components:
            mean = (shape + lines) / (shape / prior_mean + years)
            total += weight * fit
            first += weight * fit * mean
            second += weight * fit * mean**2 * (1 + 1 / (shape + lines))
        return first / total, second / total - (first / total) ** 2

    def _fits(self, lines: np.ndarray, years: np.ndarray) -> np.ndarray:
        """Each component's negative binomial likelihood, relative to the part's best."""
        shapes, which = np.unique(self.shape, return_inverse=True)
        shape, prior_years = self.shape[:, None], (self.shape / self.mean)[:, None]
        log_fit = (gammaln(shapes[:, None] + lines) - gammaln(shapes[:, None]))[which]
        log_fit += shape * np.log(prior_years) - (shape + lines) * np.log(prior_years + years)
        return np.exp(log_fit - log_fit.max(axis=0))
