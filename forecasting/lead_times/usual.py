"""Each part's usual lead time: its own orders, weighed against its supplier's and the master.

Equation numbers are those of docs/methods/lead-times.md.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import gammaln, softmax

from forecasting.lead_times import priors
from forecasting.lead_times.orders import ARRIVED, ORDERED, RECEIVED, UNNAMED, log_time
from forecasting.lead_times.set_aside import fluke_chance

MOST_ROUNDS = 400
_SETTLED = 2e-4
"""The mean change in a part's chances at which the fit stops."""
_RIGHT, _LIKE_SUPPLIER, _ON_ITS_OWN = range(3)


def usual_times(orders: pl.DataFrame, items: pl.DataFrame) -> tuple[pl.DataFrame, bool]:
    """The items with their `usual` days and what those rest on, and whether the fit settled."""
    timed = orders.filter("timed")
    # An unfilled 0 says nothing of the figures that someone did fill in, nor they of it.
    kin = pl.struct("supplier", "repairable", unfilled=pl.col("master") == 0).rank("dense") - 1
    figure, seen = log_time(pl.col("master")), pl.col("own").is_not_null()
    items = (
        items.join(
            _own_times(timed.filter(~pl.col("call_off"))),
            on="item",
            how="left",
            maintain_order="left",
        )
        .with_columns(pl.col("orders").fill_null(0), kin=kin, figure=figure)
        .with_columns(
            reached=figure.is_between(
                log_time(pl.col("shortest")).filter(seen).min().over("kin") - np.log(priors.REACH),
                log_time(pl.col("longest")).filter(seen).max().over("kin") + np.log(priors.REACH),
            ).fill_null(False)
            & (pl.col("supplier") != UNNAMED)
        )
    )
    fit = _fit(items, fluke_chance(orders))
    shift, chance = pl.col("shift"), pl.col("chance_wrong")
    moved = (chance > 0.5) & (shift.abs() > priors.NEGLIGIBLE_SHIFT) & (seen | pl.col("reached"))
    estimate = ((figure + shift).exp() - priors.OFFSET_DAYS).round().clip(0)
    off = pl.col("usual") - pl.col("master")
    # A supplier that keeps to the figure at times, and is late at others, is a late supplier.
    one_sided = pl.when(off > 0).then(pl.col("share_above")).otherwise(pl.col("share_below"))
    wrong = ((log_time(pl.col("usual")) - figure).abs() > priors.WRONG_SHIFT) & (
        off.abs() >= priors.WRONG_DAYS
    )
    wrong &= pl.when(seen).then(chance > priors.WRONG_CHANCE).otherwise(True)
    wrong &= pl.col("repairable") | (one_sided.fill_null(1) >= priors.AGREEMENT)
    items = items.with_columns(**fit.columns).with_columns(
        usual=pl.when(moved).then(estimate).otherwise("master"),
        doubt=pl.when(moved).then("doubt").otherwise(0.0),
        leverage=pl.when(moved).then("leverage").otherwise(0.0),
    )
    return _from_unnamed_orders(items, orders).with_columns(wrong=wrong), fit.settled


def _from_unnamed_orders(items: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """What many orders that name no part say of their supplier's parts without orders.

    Where those are alike, the differences between them are in the orders' scatter, and so no
    doubt. And if hardly any order came at once, a 0 among the figures is an unfilled one.
    """
    at_once = RECEIVED - ORDERED < priors.SAME_DAY_MASTER_DAYS
    stand_ins = (
        orders.filter(pl.col("part").is_null(), ARRIVED, ORDERED.is_not_null())
        .group_by("item")
        .agg(never_at_once=at_once.mean() < priors.FLUKE_CHANCE, alike=~pl.col("mixed").first())
        .join(items.filter(pl.col("orders") >= priors.ORDERS_THAT_SHOW_HABITS), on="item")
        .select("supplier", "never_at_once", "alike", theirs="usual")
    )
    unseen = pl.col("orders") == 0
    unfilled = unseen & pl.col("never_at_once") & (pl.col("usual") == 0)
    doubt = pl.when(unfilled).then(priors.USUAL_PART_SD).otherwise("doubt")
    return items.join(stand_ins, on="supplier", how="left", maintain_order="left").with_columns(
        usual=pl.when(unfilled).then("theirs").otherwise("usual"),
        doubt=pl.when(unseen & pl.col("alike")).then(0.0).otherwise(doubt),
    )


def _own_times(orders: pl.DataFrame) -> pl.DataFrame:
    """The mean of the middle third of each item's Kaplan-Meier distribution (eq. 7).

    Only the mean repair time matters to a repairable, so that is taken instead.
    """
    weight, days, left = pl.col("weight"), pl.col("days"), pl.col("left")
    waiting = weight.cum_sum(reverse=True)
    last = pl.int_range(pl.len()) == pl.len() - 1
    hazard = pl.when(last).then(1.0).otherwise(weight * ARRIVED / waiting)
    before = left.shift(fill_value=1.0)
    middle = before.clip(1 / 3, 2 / 3) - left.clip(1 / 3, 2 / 3)
    apart = log_time(days) - log_time(pl.col("master"))
    typical = log_time(days).filter(ARRIVED).median()
    agrees = (log_time(days) - typical).abs() <= 2 * pl.col("scatter")
    evidence = (weight * ARRIVED).sum()

    def share(beyond: pl.Expr) -> pl.Expr:
        return ((before - left) * beyond).sum()

    return (
        orders.with_columns(weight * pl.col("relevance"))
        .sort("item", "days", ~ARRIVED, "order")
        .with_columns(left=(1 - hazard).cum_prod().over("item"))
        .group_by("item")
        .agg(
            own=pl.when(pl.col("repairable").first())
            .then(share(days))
            .otherwise(3 * (middle * days).sum()),
            evidence=evidence,
            orders=pl.col("order").filter(ARRIVED).n_unique(),
            occasions=pl.col("ordered").filter(ARRIVED).n_unique(),
            agreeing=pl.col("ordered").filter(ARRIVED & agrees).n_unique(),
            share_above=share(apart > priors.NEGLIGIBLE_SHIFT),
            share_below=share(apart < -priors.NEGLIGIBLE_SHIFT),
        )
        .filter(pl.col("orders") > 0)
    )


@dataclass(frozen=True)
class _Fit:
    columns: dict[str, pl.Series]
    """The posterior `shift` in log time and its `doubt`, `chance_wrong` and `leverage`."""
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

    def expected(self, kin: np.ndarray, figure: np.ndarray) -> np.ndarray:
        return self.shift[kin] + self.slope[kin] * (figure - self.centre[kin])


def _fit(items: pl.DataFrame, fluke: float) -> _Fit:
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
        chances, telling = _chances(data, suppliers, fluke)
        if settled := np.abs(chances - before).sum() <= _SETTLED * len(chances):
            break

    # A part without orders has its supplier's shift, if most of that supplier's parts have.
    shift = suppliers.expected(kin, figure)
    doubt, leverage = (suppliers.variance + suppliers.error)[kin], np.zeros(len(kin))
    chance_wrong = suppliers.shares[kin, _LIKE_SUPPLIER]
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
    }
    return _Fit({name: pl.Series(values) for name, values in columns.items()}, bool(settled))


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
        shares / shares.sum(axis=1, keepdims=True), centre, shift, slope, variance, error
    )


def _chances(data: _Evidence, suppliers: _Suppliers, fluke: float) -> tuple[np.ndarray, np.ndarray]:
    """The chance of each account, and that of the second with orders that are no fluke."""
    freedom = 2 + 2 * data.occasions
    all_flukes = data.agreeing * np.log(fluke)
    anywhere = _log_student(data.shift, priors.LONE_ERROR_SD**2 + data.variance, freedom)
    right = _log_student(data.shift, data.variance, freedom)
    like = _log_student(
        data.shift - suppliers.expected(data.kin, data.figure),
        (suppliers.variance + suppliers.error)[data.kin] + data.variance,
        freedom,
    )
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
