"""A forecast with seasons: take them out, let a method forecast, and put them back."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from forecasting.history.lines import History
from forecasting.history.records import Records
from forecasting.result import Forecast
from forecasting.seasons import parameters as tuning
from forecasting.seasons.calendar import read_calendar, seasons_ahead, unit_profiles
from forecasting.seasons.notes import season_notes, season_reasons
from forecasting.seasons.profiles import Learnt
from forecasting.settings import ForecastSettings
from forecasting.tables import codes

_USUAL_HORIZON_DAYS = ForecastSettings().horizon_days


def seasonal_forecast(
    records: Records,
    demand_factors: pl.DataFrame | None,
    settings: ForecastSettings,
    review_days: float,
    method: Callable[[Records, ForecastSettings], Forecast],
) -> Forecast:
    """Its rates are the means over the coming year, and its `records` have the adjusted history."""
    calendar, today = read_calendar(records, demand_factors, settings), records.today
    horizon_days = _horizon_days(calendar.learnt, records.history, settings, review_days)
    plain = method(
        replace(records, history=calendar.adjusted(records.history)),
        settings.model_copy(update={"horizon_days": horizon_days}),
    )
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
        seasons=replace(
            seasons, reasons=season_reasons(calendar, records, today), horizon_days=horizon_days
        ),
    )


def _horizon_days(
    learnt: Learnt, history: History, settings: ForecastSettings, review_days: float
) -> int:
    """Levels that follow a season are soon replaced, and need allow for drift only until then.

    That is once the next plan's orders have come, and the stock has been used: for slow parts,
    as late as ever. A horizon that the planner has changed stands.
    """
    if not (learnt.at_pairs or learnt.sizes) or settings.horizon_days != _USUAL_HORIZON_DAYS:
        return settings.horizon_days
    profiles, index = unit_profiles(learnt, history.shape)
    if np.average(profiles.std(axis=1)[index], weights=history.by_pair()) < tuning.PLAIN_AMPLITUDE:
        return settings.horizon_days
    lines = history.by_part()
    use = tuning.LINES_IN_STOCK * history.days / lines[lines > 0]
    days = review_days + np.nan_to_num(history.lead_time_days[lines > 0]) + use
    steps = np.minimum(days, 2 * _USUAL_HORIZON_DAYS).mean() // tuning.HORIZON_STEP_DAYS
    return int(
        np.clip(
            steps * tuning.HORIZON_STEP_DAYS,
            max(review_days, tuning.HORIZON_STEP_DAYS),
            _USUAL_HORIZON_DAYS,
        )
    )


def _with_units_as_booked(pairs: pl.DataFrame, records: Records) -> pl.DataFrame:
    """The method counted units with their season taken out."""
    locations, planned = records.channels.locations, records.channels.planned
    units = records.history.by_pair(records.history.quantity)
    units[:, 0] += units[:, len(locations) : planned].sum(axis=1)
    cells = codes(pairs["part"], records.parts), codes(pairs["location"], locations)
    return pairs.with_columns(units_seen=units[cells])
