"""Whether each master's figure is right, off like its supplier's others, or off on its own.

Equation numbers are those of docs/methods/lead-times.md.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import gammaln, softmax

from forecasting.lead_times import priors
from forecasting.lead_times.orders import log_time

MOST_ROUNDS = 400
_SETTLED = 2e-4
"""The mean change in a part's chances at which the fit stops."""
_RIGHT, _LIKE_SUPPLIER, _ON_ITS_OWN = range(3)


@dataclass(frozen=True)
class Posterior:
    columns: dict[str, pl.Series]
    """The posterior `shift` in log time and its `doubt`, `chance_wrong`, `leverage`, and the
    `share_like` of its supplier's figures that are off alike."""
    settled: bool


@dataclass(frozen=True)
class _Evidence:
    """The items that have a received order."""

    kin: np.ndarray
    figure: np.ndarray
    shift: np.ndarray
    variance: np.ndarray
    occasions: np.ndarray
    agreeing: np.ndarray
    """Occasions on which an order took about the item's typical time."""
    fluke: np.ndarray
    """The chance that one order is as far off by accident."""
    parts: np.ndarray
    """How many parts the item counts as."""


@dataclass(frozen=True)
class _Suppliers:
    """For each kin: how its figures are off (eq. 9)."""

    shares: np.ndarray
    centre: np.ndarray
    shift: np.ndarray
    slope: np.ndarray
    variance: np.ndarray
    """Between its parts."""
    error: np.ndarray
    """The variance of `shift` as an estimate."""
    precision: np.ndarray
    """For each item: its weight in `shift`."""

    def expected(self, kin: np.ndarray, figure: np.ndarray) -> np.ndarray:
        return self.shift[kin] + self.slope[kin] * (figure - self.centre[kin])

    def prior(self, data: _Evidence) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of each item's shift, going by the other items alone."""
        shift, error = self.shift[data.kin], self.error[data.kin]
        without = 1 / (1 / error - self.precision)
        moved = (shift / error - self.precision * data.shift) * without - shift
        return self.expected(data.kin, data.figure) + moved, self.variance[data.kin] + without


def fit_mixture(items: pl.DataFrame) -> Posterior:
    """Expectation-maximisation over three accounts of each master's figure (eqs. 8 to 11)."""
    seen = items["own"].is_not_null().to_numpy()
    kin, figure = items["kin"].to_numpy().astype(np.int64), items["figure"].to_numpy()
    stand_in = pl.col("part").is_null()
    rows = items.filter(seen).select(
        shift=log_time(pl.col("own")) - pl.col("figure"),
        variance=(pl.col("scatter") ** 2 + pl.col("mix")) / pl.col("evidence").clip(0.05)
        + pl.col("mix") / priors.MOST_UNNAMED_PARTS,
        occasions=pl.col("occasions").clip(1, 50).cast(pl.Float64),
        agreeing=pl.col("agreeing").clip(1),
        fluke="fluke",
        parts=pl.when(stand_in)
        .then(pl.col("occasions").clip(1, priors.MOST_UNNAMED_PARTS))
        .otherwise(1),
    )
    data = _Evidence(kin[seen], figure[seen], *(column.to_numpy() for column in rows))
    kins = int(kin.max(initial=0)) + 1
    far = (data.shift**2 > 4 * data.variance)[:, None]
    chances = np.where(far, [0.1, 0.7, 0.2], [0.9, 0.05, 0.05])
    telling, variance = chances[:, _LIKE_SUPPLIER], np.full(kins, priors.USUAL_PART_SD**2)
    settled = False
    for _ in range(MOST_ROUNDS):
        suppliers = _suppliers(data, chances, telling, variance)
        before, variance = chances, suppliers.variance
        chances, telling = _chances(data, suppliers)
        if settled := np.abs(chances - before).sum() <= _SETTLED * len(chances):
            break

    # A part without orders has its supplier's shift, if most of that supplier's parts have.
    shift = suppliers.expected(kin, figure)
    doubt, leverage = (suppliers.variance + suppliers.error)[kin], np.zeros(len(kin))
    chance_wrong = suppliers.shares[kin, _LIKE_SUPPLIER]
    shift[seen], doubt[seen] = suppliers.prior(data)
    prior_mean = np.column_stack([shift[seen], shift[seen], np.zeros(seen.sum())])
    prior_variance = np.column_stack(
        [doubt[seen], doubt[seen], np.full(seen.sum(), priors.LONE_ERROR_SD**2)]
    )
    gain = prior_variance / (prior_variance + data.variance[:, None]) * [1, 0, 1]
    means = prior_mean + gain * (data.shift[:, None] - prior_mean)
    weights = np.column_stack(
        [telling, chances[:, _LIKE_SUPPLIER] - telling, chances[:, _ON_ITS_OWN]]
    )
    shift[seen] = (weights * means).sum(axis=1)
    doubt[seen] = (weights * (means**2 + (1 - gain) * prior_variance)).sum(axis=1) - shift[
        seen
    ] ** 2
    leverage[seen] = (weights * gain).sum(axis=1) / data.occasions
    chance_wrong[seen] = 1 - chances[:, _RIGHT]
    columns = {
        "shift": shift,
        "doubt": np.sqrt(doubt.clip(0)),
        "chance_wrong": chance_wrong,
        "leverage": leverage,
        "share_like": suppliers.shares[kin, _LIKE_SUPPLIER],
    }
    return Posterior({name: pl.Series(values) for name, values in columns.items()}, bool(settled))


def _suppliers(
    data: _Evidence, chances: np.ndarray, telling: np.ndarray, variance: np.ndarray
) -> _Suppliers:
    """The maximisation step. Each estimate is shrunk to that of all suppliers, or to its prior."""

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(data.kin, data.parts * values, len(variance)).astype(float)

    counts = np.column_stack([total(column) for column in chances.T])
    overall = counts.sum(axis=0) + priors.SHARE_PARTS * np.array(priors.MASTER_SHARES)
    # However many figures are wrong elsewhere, a supplier's own parts must show that its are.
    overall = (overall / overall.sum() + np.array(priors.MASTER_SHARES) / 4) / 1.25
    shares = counts + priors.SHARE_PARTS * overall

    precision = telling / (variance[data.kin] + data.variance)
    centre = total(precision * data.figure) / total(precision).clip(1e-300)
    error = 1 / (total(precision) + priors.SHIFT_SD**-2)
    shift, away = total(precision * data.shift) * error, data.figure - centre[data.kin]
    slope = total(precision * away * data.shift) / (
        total(precision * away**2) + priors.SLOPE_SD**-2
    )
    # Between a master that is off by a factor, and one that says nothing.
    slope = slope.clip(-1, 0)

    gain = variance[data.kin] / (variance[data.kin] + data.variance)
    residual = data.shift - shift[data.kin] - slope[data.kin] * away
    squares = total(telling * (gain**2 * (residual**2 + error[data.kin]) + gain * data.variance))
    between = (squares.sum() + priors.USUAL_PART_SD**2) / (total(telling).sum() + 1)
    variance = (squares + between) / (total(telling) + 1)
    return _Suppliers(
        shares / shares.sum(axis=1, keepdims=True),
        centre,
        shift,
        slope,
        variance,
        error,
        data.parts * precision,
    )


def _chances(data: _Evidence, suppliers: _Suppliers) -> tuple[np.ndarray, np.ndarray]:
    """The chance of each account, and that of the second with orders that are no fluke."""
    freedom = 2 + 2 * data.occasions
    all_flukes = data.agreeing * np.log(data.fluke)
    anywhere = _log_student(data.shift, priors.LONE_ERROR_SD**2 + data.variance, freedom)
    right = _log_student(data.shift, data.variance, freedom)
    mean, variance = suppliers.prior(data)
    like = _log_student(data.shift - mean, variance + data.variance, freedom)
    by_fluke = all_flukes + anywhere
    right, like = (each + np.log1p(-np.exp(all_flukes)) for each in (right, like))
    scores = np.column_stack(
        [np.logaddexp(right, by_fluke), np.logaddexp(like, by_fluke), anywhere]
    )
    chances = softmax(scores + np.log(suppliers.shares[data.kin]), axis=1)
    return chances, chances[:, _LIKE_SUPPLIER] * np.exp(like - scores[:, _LIKE_SUPPLIER])


def _log_student(x: np.ndarray, variance: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2)
    constant -= 0.5 * np.log(np.pi * freedom * variance)
    return constant - (freedom + 1) / 2 * np.log1p(x**2 / variance / freedom)
