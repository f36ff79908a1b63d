"""What the season does to a table of levels."""

from datetime import date

import numpy as np
import polars as pl

from flows.convert.pairs import location_names, policy_from_rows, position
from flows.convert.simulator_days import simulator_day
from forecasting import Forecast
from optimisation import Network, PlanSettings
from optimisation.seasons import level_factors, moved_since


def moved_by_season(
    levels: pl.DataFrame | None, made_on: date | None, network: Network, settings: PlanSettings
) -> pl.DataFrame | None:
    """An earlier plan's levels, where the season has since taken them.

    Steadiness holds on to these, and so does not resist an expected move.
    """
    if levels is None or made_on is None or network.season is None:
        return levels
    before = policy_from_rows(network, levels)
    change = moved_since(network, before, simulator_day(made_on)).reorder_point
    change -= before.reorder_point
    if settings.scope == "fixed_locals":
        change[:, 1:] = 0
    moves = pl.Series(change.ravel()).gather(_cells(levels, network)).fill_null(0)
    return levels.with_columns(pl.col("reorder_point") + moves)


def with_seasons(
    levels: pl.DataFrame, network: Network, forecast: Forecast, last_plan: date | None
) -> pl.DataFrame:
    """`levels` with the columns `season`, `season_factor` and `season_move`."""
    if forecast.seasons is None or forecast.seasons.reasons is None:
        return levels
    cells, now = _cells(levels, network), level_factors(network)
    before = level_factors(network, simulator_day(last_plan)) if last_plan else now
    columns = {
        "season": forecast.seasons.reasons.gather(cells // len(network.locations)),
        "season_factor": pl.Series(now.ravel()).gather(cells),
        "season_move": pl.Series(np.ravel(now / before)).gather(cells),
    }
    varies = columns["season"].is_not_null() | ((columns["season_move"] - 1).abs() > 1e-3)
    varies &= levels["lines_served"].fill_null(levels["lines_per_year"]) > 0
    return levels.with_columns(**{name: pl.when(varies).then(it) for name, it in columns.items()})


def _cells(levels: pl.DataFrame, network: Network) -> pl.Series:
    names = location_names(network)
    cell = position("part", network.parts) * len(names) + position("location", names)
    return levels.select(cell).to_series()
