"""The table that tells a planner what each forecast rests on."""

from dataclasses import replace

import numpy as np
import polars as pl

from forecasting.auto.booking import PERIODS
from forecasting.diagnostics.life_notes import pairs_to_list, with_life_notes
from forecasting.diagnostics.patterns import CLASSES, demand_classes, poisson_p_values
from forecasting.history.exposure import pair_years
from forecasting.history.lines import History
from forecasting.history.records import Records
from forecasting.history.series import by_period, even_period_days
from forecasting.life_cycle import Adjusted
from forecasting.settings import ForecastSettings
from forecasting.tables import codes

_KEY = ["part", "place"]
_NOTED_PERIODS = 0.2  # The share of periods with a line from which steadiness shows in the level.


def describe_history(history: History, places: np.ndarray, period_days: float) -> pl.DataFrame:
    """What was seen of each part at each location. `places` gives each channel's location."""
    merged = replace(history, channel=places[history.channel])
    years = pair_years(merged)
    series = by_period(merged, years, even_period_days(years, period_days))
    last = np.zeros(merged.shape, np.int32)
    np.maximum.at(last.ravel(), merged.pair, merged.day - merged.opened.min())
    part, place = np.divmod(series.pair, merged.shape[1])
    return pl.DataFrame(
        {
            "part": part,
            "place": place,
            "demand_class": pl.Series(CLASSES).gather(demand_classes(series)),
            "lines_seen": series.total(series.lines),
            "units_seen": series.total(series.units),
            "last_demand": pl.Series(last.flat[series.pair] + merged.opened.min()).cast(pl.Date),
            "poisson_p": pl.Series(poisson_p_values(series), nan_to_null=True),
        }
    )


def describe_pairs(
    records: Records,
    seen: pl.DataFrame,
    given: np.ndarray,
    borrowed: np.ndarray,
    booking_days: np.ndarray,
    adjusted: Adjusted,
    settings: ForecastSettings,
) -> pl.DataFrame:
    """`seen`, by name, with the pairs that are given, borrowed or replaced, and a note on each."""
    locations = records.channels.locations
    listed = given[:, : len(locations)] | (borrowed[: len(locations)] > 0)
    listed |= pairs_to_list(records, adjusted)
    listed[~records.current, 0] = True
    seen = seen.filter(pl.col("place") < len(locations))
    listed[seen["part"].to_numpy(), seen["place"].to_numpy()] = True
    if not listed.any():
        listed[:, 0] = True  # With no demand at all, a plan still says that nothing is stocked.
    part, place = np.nonzero(listed)
    rows = pl.DataFrame({"part": part, "place": place}).join(
        seen, on=_KEY, how="left", maintain_order="left"
    )
    rows = rows.join(_outlier_notes(records), on=_KEY, how="left", maintain_order="left")
    is_given, is_replaced = given[part, place], ~records.current[part]
    method = np.select([is_replaced, is_given, borrowed[place] > 0], [0, 1, 2], 3)
    lenders = zip(borrowed, np.array(records.channels.names)[records.channels.like], strict=True)
    by_place = pl.Series([f"{share:.0%} borrowed from {lender}" for share, lender in lenders])
    note = pl.concat_str(
        pl.lit(_part_notes(records).gather(part)),
        pl.when(pl.Series(method == 2)).then(by_place.gather(place)),
        _booking_note(booking_days[part], records.history.days),
        "outliers",
        separator="; ",
        ignore_nulls=True,
    )
    pairs = rows.select(
        part=records.parts.gather(part),
        location=pl.Series(locations).gather(place),
        method=pl.Series(["replaced", "given", "borrowed", settings.method]).gather(method),
        demand_class=pl.col("demand_class").fill_null("none"),
        lines_seen=pl.col("lines_seen").fill_null(0),
        units_seen=pl.col("units_seen").fill_null(0),
        last_demand="last_demand",
        poisson_p="poisson_p",
        note=note.replace("", None),
    )
    return with_life_notes(pairs, part, place, records, adjusted)


def _part_notes(records: Records) -> pl.Series:
    names, replaced = records.parts.to_list(), np.flatnonzero(~records.current)
    notes: list[str | None] = [None] * len(names)
    for old, new in zip(replaced, records.successor[replaced], strict=True):
        notes[old] = f"replaced by {names[new]}"
        notes[new] = (f"{notes[new]}, " if notes[new] else "includes the demand for ") + names[old]
    return pl.Series(notes, dtype=pl.String)


def _booking_note(booking_days: np.ndarray, history_days: int) -> pl.Expr:
    words = {float(days): name for name, days in PERIODS.items() if days}
    period = pl.lit(pl.Series(booking_days).replace_strict(words, default=None))
    often = pl.col("lines_seen") * pl.Series(booking_days) > _NOTED_PERIODS * history_days
    steady = pl.format(
        "it has at most one line {}, and such steady demand needs less stock", period
    )
    return pl.when(often).then(steady)


def _outlier_notes(records: Records) -> pl.DataFrame:
    outliers = records.outliers
    line = pl.format("the line of {} units on {} counts as {}", "quantity", "date", "damped_to")
    return (
        outliers.with_columns(
            part=codes(outliers["part"], records.parts).astype(np.int64),
            place=codes(outliers["location"], records.channels.locations).astype(np.int64),
        )
        .group_by(_KEY)
        .agg(outliers=line.str.join("; "))
    )
