"""The empirical Bayes prior of demand rates over all parts, and each part's posterior."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

from forecasting.auto import priors


@dataclass(frozen=True)
class GammaMixture:
    """A mixture of gamma distributions of lines a year (eq. 8).

    One gamma cannot describe a range where half the parts never move and a few move daily, so
    there is a grid of them. The last, with all parts' moments, takes over when they are alike.
    """

    shape: np.ndarray
    mean: np.ndarray
    weight: np.ndarray

    @classmethod
    def fit(cls, lines: np.ndarray, years: np.ndarray) -> Self:
        """Raise the marginal likelihood of each part's `lines` in `years`, by EM (eq. 9)."""
        slowest = np.floor(np.log2(priors.SLOWEST_LINES / years.max()))
        fastest = np.ceil(np.log2(priors.FASTEST_FACTOR * ((lines + 1) / years).max()))
        grid = 2.0 ** np.arange(slowest, fastest + 1)
        mean = (lines.sum() + 0.5) / years.sum()
        cv2 = ((lines - mean * years) ** 2 - mean * years).sum() / (mean**2 * (years**2).sum())
        shape = np.full(len(grid) + 1, priors.COMPONENT_SHAPE)
        shape[-1] = 1 / max(cv2, priors.LEAST_CV2 + 2 / len(lines))
        means, weight = np.append(grid, mean), np.append(np.full(len(grid), 0.5 / len(grid)), 0.5)
        likelihoods = cls(shape, means, weight)._likelihoods(lines, years)
        for _ in range(priors.EM_STEPS):
            each = 1 / np.einsum("k,kp->p", weight, likelihoods)
            parts = weight * np.einsum("kp,p->k", likelihoods, each)
            parts += priors.PSEUDO_PARTS / len(weight)
            weight = parts / parts.sum()
        return cls(shape, means, weight)

    def posterior(self, lines: np.ndarray, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of each part's rate, given its `lines` in `years` (eq. 10)."""
        total, first, second = np.zeros((3, len(lines)))
        joints = self.weight[:, None] * self._likelihoods(lines, years)
        for shape, prior_mean, joint in zip(self.shape, self.mean, joints, strict=True):
            mean = (shape + lines) / (shape / prior_mean + years)
            total += joint
            first += joint * mean
            second += joint * mean**2 * (1 + 1 / (shape + lines))
        return first / total, second / total - (first / total) ** 2

    def _likelihoods(self, lines: np.ndarray, years: np.ndarray) -> np.ndarray:
        """Each component's negative binomial likelihood, relative to the part's best."""
        shapes, which = np.unique(self.shape, return_inverse=True)
        shape, prior_years = self.shape[:, None], (self.shape / self.mean)[:, None]
        log = (gammaln(shapes[:, None] + lines) - gammaln(shapes[:, None]))[which]
        log += shape * np.log(prior_years) - (shape + lines) * np.log(prior_years + years)
        return np.exp(log - log.max(axis=0))
