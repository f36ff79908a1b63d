"""How late each supplier delivers: a spike at zero and a tail, shrunk to the pool of all."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from forecasting.lead_times import priors
from forecasting.lead_times.orders import UNNAMED
from forecasting.lead_times.survival import (
    Orders,
    kaplan_meier,
    log_likelihood,
    spike_and_lognormal,
)
from forecasting.sizes import merge_neighbours

MOST_LATE_ATOMS = 6
MOST_EARLY_ATOMS = 3
"""The optimiser conditions on every atom of a lead time, so there are few."""

_FOLDS = 4
_FITS = {"empirical": kaplan_meier, "lognormal": spike_and_lognormal}
_POOL_WEIGHTS = np.array([1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0])
_USUAL_POOL_WEIGHT = 8.0
_FEWEST_LATE_TO_COMPARE = 8
_NEGLIGIBLE = 1e-3

_SUPPLIERS = pl.Schema(
    {
        "supplier": pl.String,
        "deliveries": pl.Int64,
        "open_orders": pl.Int64,
        "on_time": pl.Float64,
        "mean_delay_days": pl.Float64,
        "fit": pl.String,
    }
)

Atoms = list[tuple[float, float]]
"""Days and their probability, by rising days."""


@dataclass(frozen=True)
class SupplierFit:
    atoms: dict[str | None, Atoms]
    """By supplier. None is the pool."""
    table: pl.DataFrame


def fit_suppliers(due: pl.DataFrame) -> SupplierFit:
    """From rows of `supplier`, `order`, `due`, whole `days` past it, `received` and `weight`.

    Each supplier's own fit is mixed with the pool of all, as if that were a few more of its orders
    (docs/methods/lead-times.md, eq. 13). Held-out likelihood chooses how many, and between an
    empirical and a log-normal tail.
    """
    if due.is_empty():
        return SupplierFit({None: [(0.0, 1.0)]}, pl.DataFrame(schema=_SUPPLIERS))
    order, received = pl.col("order"), pl.col("received")
    due = (
        due.sort("supplier", "due", "days", "order")
        .with_columns(fold=order.is_first_distinct().cum_sum().over("supplier") - 1)
        .with_columns(pl.col("fold").first().over("order") % _FOLDS)
    )
    days = np.unique(np.append(due["days"].to_numpy(), 0))
    everyone = Orders(
        days,
        np.searchsorted(days, due["days"].to_numpy()),
        *(due[column].to_numpy() for column in ("received", "weight", "fold")),
    )
    pool = kaplan_meier(everyone)
    named = (
        due.with_row_index()
        .filter(pl.col("supplier") != UNNAMED)
        .group_by("supplier", maintain_order=True)
        .agg(
            start=pl.col("index").min(),
            rows=pl.len(),
            deliveries=order.filter(received).n_unique(),
            open_orders=order.filter(~received).n_unique(),
        )
        .rows()
    )
    orders = [everyone.where(slice(start, start + rows)) for _, start, rows, *_ in named]
    scores = np.array([_held_out_scores(own, pool) for own in orders])
    scores = scores.reshape(-1, len(_FITS), len(_POOL_WEIGHTS))
    # The second term settles the matter when there are too few orders for the first to.
    doubt = 0.5 * np.log(_POOL_WEIGHTS / _USUAL_POOL_WEIGHT) ** 2
    best = int(np.argmax(scores.max(axis=1).sum(axis=0) - doubt))

    atoms: dict[str | None, Atoms] = {None: _few_atoms(days, pool)}
    rows = []
    for (name, _, _, *counts), own, score in zip(named, orders, scores, strict=True):
        fit = list(_FITS)[int(np.argmax(score[:, best]))]
        own_share = own.effective / (own.effective + _POOL_WEIGHTS[best])
        chances = own_share * _FITS[fit](own) + (1 - own_share) * pool
        atoms[name] = _few_atoms(days, chances)
        on_time = chances[days <= 0].sum()
        rows.append((name, *counts, on_time, days @ chances, fit if own_share > 0.5 else "pooled"))
    return SupplierFit(atoms, pl.DataFrame(rows, _SUPPLIERS, orient="row"))


def _held_out_scores(orders: Orders, pool: np.ndarray) -> np.ndarray:
    """Cross-validated log-likelihood for each fit (rows) and each weight of the pool (columns)."""
    scores = np.zeros((len(_FITS), len(_POOL_WEIGHTS)))
    comparable = np.count_nonzero(orders.late) >= _FEWEST_LATE_TO_COMPARE
    for fold in range(orders.fold.max() + 1):
        known, held_out = orders.where(orders.fold != fold), orders.where(orders.fold == fold)
        own_share = (known.effective / (known.effective + _POOL_WEIGHTS))[:, None]
        for i, fit in enumerate(_FITS.values()):
            if i == 0 or comparable:
                score = log_likelihood(held_out, own_share * fit(known) + (1 - own_share) * pool)
            scores[i] += score
    return scores


def _few_atoms(days: np.ndarray, chances: np.ndarray) -> Atoms:
    """The spike, and tails of a few atoms with the same mean."""
    early = _tail(-days[::-1], chances[::-1], MOST_EARLY_ATOMS)
    if sum(value * mass for value, mass in early) < priors.NEGLIGIBLE_EARLINESS_DAYS:
        early = []
    on_time = float(chances[days == 0 if early else days <= 0].sum())
    spike = [(0.0, on_time)] if on_time > 0 else []
    return (
        [(-v, mass) for v, mass in reversed(early)] + spike + _tail(days, chances, MOST_LATE_ATOMS)
    )


def _tail(days: np.ndarray, chances: np.ndarray, most: int) -> Atoms:
    beyond = (days > 0) & (chances > 0)
    value, mass = days[beyond].astype(float), chances[beyond]
    count = merge_neighbours(value, mass, most)
    while count > 1 and mass[:count].min() < _NEGLIGIBLE:
        count = merge_neighbours(value[:count], mass[:count], count - 1)
    return list(zip(value[:count].round(1).tolist(), mass[:count].tolist(), strict=True))
