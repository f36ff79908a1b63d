"""What comes on top of each part's usual time. Parts that are alike share one distribution."""

import numpy as np
import polars as pl

from forecasting.lead_times import priors
from forecasting.lead_times.scatter import scale
from forecasting.lead_times.suppliers import MOST_LATE_ATOMS, Atoms
from forecasting.sizes import merge_neighbours

_TIME_BAND, _DOUBT_BAND = 2**0.5, 1.5
"""Usual times and doubts are rounded to powers of these, which keeps the distributions few."""
_NODES, _NODE_CHANCES = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
"""Gauss-Hermite quadrature with three points."""
_SPREADS = {"spread": pl.Int64, "days": pl.Float64, "probability": pl.Float64}


def spreads(
    parts: pl.DataFrame, atoms: dict[str | None, Atoms], growth: float
) -> tuple[pl.Series, pl.DataFrame]:
    """Each part's `spread`, and the distributions (docs/methods/lead-times.md, eq. 14)."""
    planned, doubt, supplier = pl.col("planned"), pl.col("doubt"), pl.col("supplier")
    on_record = supplier.is_in([name for name in atoms if name is not None])
    # Lead time 0 means "at hand", which other suppliers' lateness says nothing about. A measured
    # repair time is a mean, and has all lateness in it.
    bare = ((planned == 0) & ~on_record) | (pl.col("repairable") & (planned != pl.col("master")))
    doubt = pl.when((doubt >= priors.LEAST_DOUBT) & ~pl.col("repairable")).then(doubt)
    early = [name for name, own in atoms.items() if own[0][0] < 0]
    can_be_early = (
        pl.when(on_record)
        .then(supplier.is_in([name for name in early if name]))
        .otherwise(None in early)
    )
    sized = can_be_early | doubt.is_not_null() | pl.lit(growth > 0)
    kinds = parts.select(
        supplier=pl.when(on_record & ~bare).then(supplier),
        bare=bare,
        days=pl.when(sized & ~bare).then(_banded(planned, _TIME_BAND)).otherwise(0.0),
        doubt=pl.when(~bare).then(_banded(doubt, _DOUBT_BAND)).fill_null(0.0),
        mean_only=pl.col("repairable") & can_be_early & ~bare,
    ).with_columns(size=scale(pl.col("days"), growth))
    distinct = kinds.unique(maintain_order=True).with_row_index("spread")
    rows = []
    for spread, name, is_bare, days, sd, mean_only, size in distinct.iter_rows():
        values, chances = np.array([(0.0, 1.0)] if is_bare else atoms[name]).T
        values, chances = _around(days, values * size, chances, sd)
        if mean_only:
            values, chances = np.array([values @ chances]), np.ones(1)
        rows += [(spread, *atom) for atom in zip(values.tolist(), chances.tolist(), strict=True)]
    index = kinds.join(distinct, on=kinds.columns, nulls_equal=True, maintain_order="left")
    return index["spread"].cast(pl.Int64), pl.DataFrame(rows, _SPREADS, orient="row")


def _banded(value: pl.Expr, ratio: float) -> pl.Expr:
    return ratio ** value.log(ratio).round()


def _around(
    days: float, values: np.ndarray, chances: np.ndarray, doubt: float
) -> tuple[np.ndarray, np.ndarray]:
    """The supplier's delays and the doubt about the usual time together, in a few atoms."""
    level = days + priors.OFFSET_DAYS
    if doubt:
        values = np.add.outer(level * np.expm1(doubt * _NODES), values).ravel()
        chances = np.outer(_NODE_CHANCES, chances).ravel()
    # No order arrives before it is placed, even for the shortest time in the band.
    values, at = np.unique(values.clip(-days / _TIME_BAND**0.5).round(1) + 0.0, return_inverse=True)
    chances = np.bincount(at, chances)
    if len(values) <= MOST_LATE_ATOMS + 1:
        return values, chances
    values += level
    count = merge_neighbours(values, chances, MOST_LATE_ATOMS + 1)
    return (values[:count] - level).round(1), chances[:count]
