"""Made-up purchase orders and part masters."""

import numpy as np
import polars as pl

from tests.forecasting.histories import TODAY


def bought(part, took, ago=None, quoted=None, supplier="S", **columns):
    """Orders that took so many days (NaN: for ever), by default as promised and 40 days apart."""
    took = np.asarray(took, float)
    ago = np.nanmax([0, *took]) + 40 * np.arange(len(took), 0, -1) if ago is None else ago
    days = pl.DataFrame({"took": took}, nan_to_null=True).with_columns(
        ago=np.broadcast_to(ago, took.shape).astype(int),
        quoted=np.broadcast_to(took if quoted is None else quoted, took.shape).astype(int),
    )
    ordered = pl.lit(TODAY) - pl.duration(days="ago")
    received = ordered + pl.duration(days=pl.col("took").round().cast(int))
    return days.select(
        supplier=pl.lit(supplier, pl.String),
        part=pl.lit(part, pl.String),
        ordered_on=ordered,
        promised_on=ordered + pl.duration(days="quoted"),
        received_on=pl.when(received < TODAY).then(received),
        **{name: pl.lit(value) for name, value in columns.items()},
    )


def together(*orders):
    return pl.concat(orders, how="diagonal_relaxed")


def master(supplier="S", **days):
    figures = [float(figure) for figure in days.values()]
    return pl.DataFrame({"part": list(days), "lead_time_days": figures, "supplier": supplier})


def planned(delays):
    """Each part's whole distribution of the lead time, as days and probabilities."""
    atoms = delays.parts.join(delays.spreads, on="spread").group_by("part")
    rows = atoms.agg(pl.col("lead_time_days") + pl.col("days"), "probability").rows()
    return {part: (np.array(days), np.array(chances)) for part, days, chances in rows}


def means(delays):
    return {part: days @ chances for part, (days, chances) in planned(delays).items()}
