"""A forecast with seasons: take them out, let a method forecast, and put them back."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from forecasting.history.records import Records
from forecasting.result import Forecast
from forecasting.seasons.calendar import read_calendar, seasons_ahead
from forecasting.seasons.notes import season_notes, season_reasons
from forecasting.settings import ForecastSettings
from forecasting.tables import codes


def seasonal_forecast(
    records: Records,
    demand_factors: pl.DataFrame | None,
    settings: ForecastSettings,
    today: int,
    method: Callable[[Records], Forecast],
) -> Forecast:
    """Its rates are the means over the coming year, and its `records` have the adjusted history."""
    calendar = read_calendar(records, demand_factors, settings)
    plain = method(replace(records, history=calendar.adjusted(records.history)))
    result = replace(
        plain,
        warnings=plain.warnings + calendar.dated.warnings,
        notes=(*plain.notes, *season_notes(calendar, records, today)),
    )
    seasons, mean = seasons_ahead(calendar, plain.given, records.history.shape[1], today)
    if seasons is None:
        return result
    return replace(
        result,
        lines_per_year=plain.lines_per_year * mean,
        pairs=_with_units_as_booked(plain.pairs, records) if calendar.learnt.sizes else plain.pairs,
        seasons=replace(seasons, reasons=season_reasons(calendar, records, today)),
    )


def _with_units_as_booked(pairs: pl.DataFrame, records: Records) -> pl.DataFrame:
    """The method counted units with their season taken out."""
    locations, planned = records.channels.locations, records.channels.planned
    units = records.history.by_pair(records.history.quantity)
    units[:, 0] += units[:, len(locations) : planned].sum(axis=1)
    cells = codes(pairs["part"], records.parts), codes(pairs["location"], locations)
    return pairs.with_columns(units_seen=units[cells])
