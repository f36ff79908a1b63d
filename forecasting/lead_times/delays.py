"""How late each supplier delivers: a spike at zero and a tail."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from forecasting.lead_times.survival import (
    Orders,
    kaplan_meier,
    log_likelihood,
    spike_and_lognormal,
)
from forecasting.settings import ForecastSettings
from forecasting.sizes import merge_neighbours
from forecasting.tables import REPLENISHMENTS, conform, day_number

MOST_LATE_ATOMS = 6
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
_DISTRIBUTION = pl.Schema(
    {"supplier": pl.String, "delay_days": pl.Float64, "probability": pl.Float64}
)


@dataclass(frozen=True)
class Delays:
    """Days past the promised date, by supplier."""

    distribution: pl.DataFrame
    """supplier, delay_days, probability. A null supplier is the pool, for those with no record."""
    suppliers: pl.DataFrame
    """supplier, deliveries, open_orders (overdue), on_time, mean_delay_days, fit."""


def fit_delays(
    replenishments: pl.DataFrame | None, as_of: date, settings: ForecastSettings | None = None
) -> Delays:
    """Fit each supplier's delay from `supplier`, `promised_on` and `received_on`.

    Early counts as on time, and an overdue order as at least as late as it is on `as_of`. Each
    supplier's own fit is mixed with the pool of all, as if that were a few more of its orders.
    Held-out likelihood chooses how many, and between an empirical and a log-normal tail.
    """
    half_life_days = (settings or ForecastSettings()).delay_half_life_days
    due = _due_orders(replenishments, as_of, half_life_days)
    if due.is_empty():
        on_time = pl.DataFrame([(None, 0.0, 1.0)], _DISTRIBUTION, orient="row")
        return Delays(on_time, pl.DataFrame(schema=_SUPPLIERS))
    days = np.unique(np.append(due["days"].to_numpy(), 0))
    everyone = _orders(due, days)
    pool = kaplan_meier(everyone)
    orders = {name: _orders(own, days) for (name,), own in due.group_by("supplier")}
    names = sorted(orders)
    scores = np.array([_held_out_scores(orders[name], pool) for name in names])
    # The second term settles the matter when there are too few orders for the first to.
    doubt = 0.5 * np.log(_POOL_WEIGHTS / _USUAL_POOL_WEIGHT) ** 2
    best = int(np.argmax(scores.max(axis=1).sum(axis=0) - doubt))

    atoms: list[tuple[str | None, float, float]] = [(None, *a) for a in _few_atoms(days, pool)]
    rows = []
    for name, score in zip(names, scores, strict=True):
        own, fit = orders[name], list(_FITS)[int(np.argmax(score[:, best]))]
        own_share = own.effective / (own.effective + _POOL_WEIGHTS[best])
        chances = own_share * _FITS[fit](own) + (1 - own_share) * pool
        atoms += [(name, *atom) for atom in _few_atoms(days, chances)]
        counts = int(own.received.sum()), int((~own.received).sum())
        rows.append(
            (name, *counts, chances[0], days @ chances, fit if own_share > 0.5 else "pooled")
        )
    return Delays(
        pl.DataFrame(atoms, _DISTRIBUTION, orient="row"),
        pl.DataFrame(rows, _SUPPLIERS, orient="row"),
    )


def _due_orders(orders: pl.DataFrame | None, as_of: date, half_life_days: float) -> pl.DataFrame:
    """Orders not yet due are left out: only the early ones among them would be counted."""
    today = day_number(as_of)
    promised, received = (pl.col(c).cast(pl.Int64) for c in ("promised_on", "received_on"))
    known_until = pl.min_horizontal(received, today)
    # An order's age runs from its promised date, or late orders would count for more than others.
    half_lives = (promised.max() - promised) / half_life_days
    return (
        conform(orders, "replenishments", REPLENISHMENTS, required=2)
        .filter(promised < today)
        .sort("supplier", "promised_on", "received_on")
        .select(
            "supplier",
            days=(known_until - promised).clip(0),
            received=(received < today).fill_null(False),
            weight=0.5 ** half_lives.clip(0, 100),
            fold=pl.int_range(pl.len()).over("supplier") % _FOLDS,
        )
    )


def _orders(due: pl.DataFrame, days: np.ndarray) -> Orders:
    at = np.searchsorted(days, due["days"].to_numpy())
    return Orders(days, at, *(due[c].to_numpy() for c in ("received", "weight", "fold")))


def _held_out_scores(orders: Orders, pool: np.ndarray) -> np.ndarray:
    """Cross-validated log-likelihood for each fit (rows) and each weight of the pool (columns)."""
    scores = np.zeros((len(_FITS), len(_POOL_WEIGHTS)))
    comparable = np.count_nonzero(orders.at) >= _FEWEST_LATE_TO_COMPARE
    for fold in range(min(_FOLDS, len(orders.at))):
        known, held_out = orders.where(orders.fold != fold), orders.where(orders.fold == fold)
        own_share = (known.effective / (known.effective + _POOL_WEIGHTS))[:, None]
        for i, fit in enumerate(_FITS.values()):
            if i == 0 or comparable:
                score = log_likelihood(held_out, own_share * fit(known) + (1 - own_share) * pool)
            scores[i] += score
    return scores


def _few_atoms(days: np.ndarray, chances: np.ndarray) -> list[tuple[float, float]]:
    """The spike, and a tail of a few atoms with the same mean."""
    late = (days > 0) & (chances > 0)
    value, mass = days[late].astype(float), chances[late]
    count = merge_neighbours(value, mass, MOST_LATE_ATOMS)
    while count > 1 and mass[:count].min() < _NEGLIGIBLE:
        count = merge_neighbours(value[:count], mass[:count], count - 1)
    spike = [(0.0, float(chances[0]))] if chances[0] > 0 else []
    return spike + list(zip(value[:count].round(1).tolist(), mass[:count].tolist(), strict=True))
