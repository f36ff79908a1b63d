"""Forecast demand: clean the history, fit a method, and apply it to the parts in shards."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from typing import Any, Protocol

import numpy as np
import polars as pl

from forecasting.auto.model import AutoModel
from forecasting.diagnostics.pairs import describe_history, describe_pairs
from forecasting.errors import ForecastError
from forecasting.history.lines import History
from forecasting.history.records import Records, read_records
from forecasting.life_cycle import adjust
from forecasting.methods.estimate import Estimate
from forecasting.methods.given_demand import borrowed_shares
from forecasting.methods.lines_per_order import lines_per_order
from forecasting.methods.unpooled import Unpooled
from forecasting.result import Forecast
from forecasting.seasons.forecast import seasonal_forecast
from forecasting.settings import ForecastSettings
from forecasting.tables import examples

SHARD_PARTS = 5_000
SHORT_HISTORY_DAYS, FEW_LINES = 180, 100  # Less gets a warning. Chosen by judgement.

Mapper = Callable[[Callable[[History], Any], Iterable[History]], Iterable[Any]]


class FittedMethod(Protocol):
    """Small and picklable, and all that a worker needs beside its own parts' history."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was learnt, in plain words."""

    def predict(self, history: History) -> Estimate:
        """Demand for each part, which does not depend on the other parts in `history`."""


def forecast(
    order_lines: pl.DataFrame | None,
    as_of: date,
    settings: ForecastSettings | None = None,
    *,
    parts: pl.DataFrame | None = None,
    locations: pl.DataFrame | None = None,
    demand_rates: pl.DataFrame | None = None,
    streams: Sequence[str] = (),
    excluded_streams: Sequence[str] = (),
    installed_base: pl.DataFrame | None = None,
    components: pl.DataFrame | None = None,
    stock: pl.DataFrame | None = None,
    replenishments: pl.DataFrame | None = None,
    review_days: float = 7,
    mapper: Mapper = map,
    demand_factors: pl.DataFrame | None = None,
) -> Forecast:
    """The distribution of demand from `as_of` on, from what was known before that day.

    The frames have the columns of volplan's tables of the same names. Without `parts` or
    `locations`, those named in the other frames are used. `streams` get channels of their own at
    the central location. `mapper` works like `map`, and may run the shards of parts elsewhere.
    `components` are those of the assets in `installed_base`. `stock` and `replenishments` show
    when a shelf was empty. `review_days` is how long it is until the next forecast.

    >>> days = pl.date_range(date(2024, 1, 1), date(2024, 12, 31), "10d", eager=True)
    >>> lines = pl.DataFrame({"date": days, "part": "bolt", "quantity": 10})
    >>> result = forecast(lines, date(2025, 1, 5), ForecastSettings(method="weighted_history"))
    >>> round(result.lines_per_year.item()), result.mean_quantity.item()
    (36, 10.0)
    """
    settings = settings or ForecastSettings()
    if not isinstance(settings, ForecastSettings):
        raise ForecastError(f"settings must be ForecastSettings, not {type(settings).__name__}.")
    records = read_records(
        order_lines,
        as_of,
        parts=parts,
        locations=locations,
        demand_rates=demand_rates,
        streams=streams,
        excluded_streams=excluded_streams,
        outlier_factor=settings.outlier_factor,
        installed_base=installed_base,
        components=components,
        stock=stock,
        replenishments=replenishments,
        review_days=review_days,
    )
    method = partial(forecast_records, mapper=mapper)
    return seasonal_forecast(records, demand_factors, settings, review_days, method)


def forecast_records(
    records: Records, settings: ForecastSettings, mapper: Mapper = map
) -> Forecast:
    """Forecast from cleaned inputs."""
    history, channels, parts = records.history, records.channels, len(records.parts)
    model = fit(records, settings)
    places = np.arange(history.shape[1], dtype=np.int32)
    places[len(channels.locations) : channels.planned] = 0
    work = partial(_forecast_shard, model, places, settings.period_days)
    shards = np.split(np.arange(parts), range(SHARD_PARTS, parts, SHARD_PARTS))
    estimates, seen = zip(*mapper(work, map(history.take, shards)), strict=True)

    estimate = Estimate.joined(estimates)
    booked = estimate.booked
    estimate.lines_per_year[~records.current] = 0
    given = records.given.mask(history.shape, channels)
    booked = np.where(given.any(axis=1), 0.0, booked)
    borrowed = borrowed_shares(history, channels, settings.borrow_days)
    adjusted = adjust(estimate, records, given, borrowed, settings.method == "auto")
    estimate = adjusted.estimate

    planned = np.s_[:, : channels.planned]
    rate = np.ascontiguousarray(estimate.lines_per_year[planned])
    sizes, size_index = estimate.sizes.shared(estimate.size_index[planned])
    orders = lines_per_order(history, settings.rate_weights)
    lender = np.where(borrowed > 0.5, channels.like, np.arange(len(borrowed)))
    numbered = [s.with_columns(pl.col("part") + i * SHARD_PARTS) for i, s in enumerate(seen)]
    return Forecast(
        parts=tuple(records.parts),
        locations=channels.locations,
        streams=channels.streams,
        lines_per_year=rate,
        rate_shape=np.where(rate > 0, estimate.rate_shape[planned], np.inf),
        size_index=size_index,
        sizes=pl.DataFrame({c: getattr(sizes, c) for c in ("index", "quantity", "probability")}),
        given=given[planned],
        lines_per_order=tuple(orders[c] for c in lender[: channels.planned]),
        pairs=describe_pairs(
            records, pl.concat(numbered), given, borrowed, booked, adjusted, settings
        ),
        lines=records.lines,
        outliers=records.outliers,
        records=records,
        warnings=(
            *records.warnings,
            *adjusted.warnings,
            *_thin_history_warnings(records, rate, given[planned], settings),
        ),
        notes=records.notes + model.notes,
        booking_days=booked,
        endings=adjusted.endings,
        never_moved=adjusted.never_moved,
    )


def fit(records: Records, settings: ForecastSettings) -> FittedMethod:
    """Learn whatever the method shares between parts."""
    if settings.method != "auto" or not len(records.history.day):
        return Unpooled(settings)
    return AutoModel.fit(records.history, np.flatnonzero(records.current), settings)


def _forecast_shard(
    model: FittedMethod, places: np.ndarray, period_days: float, history: History
) -> tuple[Estimate, pl.DataFrame]:
    estimate = model.predict(history) if history.days else Estimate.no_demand(history.shape)
    return estimate, describe_history(history, places, period_days)


def _thin_history_warnings(
    records: Records, rate: np.ndarray, given: np.ndarray, settings: ForecastSettings
) -> tuple[str, ...]:
    history, channels = records.history, records.channels
    if not rate.any():
        return ("There is no demand before the planning date, so nothing needs stock.",)
    warnings = []
    lines = len(history.day)
    if rate[~given].any() and lines and (history.days < SHORT_HISTORY_DAYS or lines < FEW_LINES):
        effect = (
            "The plan allows for large errors, so it holds extra stock for now."
            if settings.method == "auto"
            else f"{settings.method} takes it at face value, so service may fall well short."
        )
        seen = f"{_counted(lines, 'order line')} in {_counted(history.days, 'day')}"
        warnings.append(f"There is little history: {seen}. {effect}")
    silent = rate.sum(axis=0) + given.sum(axis=0) == 0
    if names := [name for c, name in enumerate(channels.locations) if c and silent[c]]:
        warnings.append(
            f"No demand is known at {examples(names)}, so nothing is stocked there. For a new "
            "location, set `like` in locations, or give installed_base or demand_rates."
        )
    streams = enumerate(channels.streams, len(channels.locations))
    if names := [name for channel, name in streams if channel not in history.channel]:
        warnings.append(
            f"No order line at {channels.locations[0]} has stream {examples(names)}, so its "
            "target applies to nothing."
        )
    return tuple(warnings)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
