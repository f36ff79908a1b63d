"""The units in the field, as the exposure of each part at each channel (docs/life-cycle.md)."""

from collections import defaultdict
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Self

import numpy as np
import polars as pl

from forecasting import ragged
from forecasting.errors import ForecastError
from forecasting.history.channels import Channels
from forecasting.history.clocks import ALWAYS, Clock, Steps
from forecasting.history.lines import History
from forecasting.tables import DAYS_PER_YEAR, codes, examples

# Chosen by judgement.
_TELLING_LINES = 3  # This many show a rate per unit, or that a base of 0 is wrong.
_STRAY_SHARE = 0.1  # With no more of a part's lines at its base, they are booked at central.


@dataclass(frozen=True)
class InstalledBase:
    """Arrays are by part and channel, and 0 where the table has no row."""

    units: np.ndarray
    """What a factor of 1 stands for: the base that is planned for, or else the largest so far."""
    steps: Steps
    """The base by date, as that factor."""
    ahead: np.ndarray
    """The factor to plan for; 1 without a row."""
    failures: np.ndarray
    """The stated units a year at a factor of 1."""
    dated: np.ndarray
    """By part: whether the table says when its units came into the field."""
    measured: np.ndarray
    """By part: whether its history shows the demand for one unit."""
    warnings: tuple[str, ...] = ()

    def past(self, parts: np.ndarray, day: int) -> Self:
        """For a plan of some parts that stands for a year from `day`.

        Real plans follow the base week by week, so its changes are no error of the forecast.
        """
        units, steps = self.units[parts], self.steps.take(parts, self.units.shape[1])
        pairs = np.arange(units.size).reshape(units.shape)
        ahead = Clock(steps).years(pairs, day, day + DAYS_PER_YEAR)
        by_part = self.failures[parts], self.dated[parts], self.measured[parts]
        return type(self)(units, steps, ahead, *by_part)

    def expose(self, history: History) -> History:
        """The history with this base as its exposure, and as the expected split of each part."""
        lines, years = history.by_pair(), Clock(self.steps).years
        listed = (self.units > 0) & self.measured[:, None]
        pair = np.flatnonzero(listed)
        part, channel = np.divmod(pair, history.shape[1])
        unit_years = self.units.flat[pair] * years(pair, history.opened[channel], history.end)
        per_line = np.bincount(part, unit_years, len(lines)) / ((lines * listed).sum(axis=1) + 0.5)
        # A channel with lines and no row counts for the units that would have caused them.
        implied = per_line[:, None] * lines / np.maximum(history.open_years, 1 / 12)
        return replace(history.with_steps(self.steps), units=np.where(listed, self.units, implied))


def read_installed_base(
    table: pl.DataFrame,
    components: pl.DataFrame,
    parts: pl.Series,
    successor: np.ndarray,
    channels: Channels,
    history: History,
    horizon: np.ndarray,
) -> InstalledBase | None:
    """Each pair is planned for its largest base up to its part's `horizon` day."""
    if table.is_empty():
        return None
    rows, warnings = _rows_by_pair(table, components, parts, successor, channels, history)
    shape, lines = history.shape, history.by_pair()
    moving = pl.Series(lines.flat[rows["pair"].to_numpy()] > 0)
    in_field = (pl.col("quantity") > 0) & (pl.col("since") < history.end)
    if len(early := rows.filter(moving, ~in_field.any().over("pair"))["pair"]):
        warnings.append(
            f"installed_base: {examples(parts.gather(early // shape[1]))} had demand where no unit "
            "was in the field yet, and is forecast from that. List today's base too."
        )
    rows = rows.filter(~moving | (pl.col("quantity") > 0).any().over("pair"))
    pair, day, change = (rows[name].to_numpy() for name in ("pair", "since", "change"))
    counts, backdated, doubted = _reconciled(_counts(pair, day, change), history)
    if len(doubted):
        warnings.append(
            f"installed_base: {examples(parts.gather(doubted // shape[1]))} had demand where the "
            "base is 0. The base before that is taken to stand."
        )
    first = np.fmax(channels.opened_on, history.end).astype(np.int64)
    last = np.maximum(horizon[:, None], first)
    planned = _largest(counts, np.broadcast_to(first, shape), last)
    units = np.where(planned > 0, planned, _largest(counts, np.full(shape, ALWAYS), last))
    listed = np.zeros(shape, bool)
    listed.flat[pair] = True
    steps = replace(counts, value=counts.value / np.where(units > 0, units, 1).flat[counts.owner])
    ahead = np.where(listed, planned > 0, 1.0)

    here, elsewhere = (lines * listed).sum(axis=1), (lines * ~listed).sum(axis=1)
    at_central = ~listed & (lines > 0) & np.isin(np.arange(shape[1]), channels.at_central)
    at_central &= (listed.any(axis=1) & (here <= _STRAY_SHARE * elsewhere))[:, None]
    whole, followers = _following_the_whole(counts, units, at_central, history)
    ahead.flat[followers] = planned[followers // shape[1]].any(axis=1)

    exposed = (units * (history.open_years > 0)).any(axis=1)
    dated = np.zeros(shape[0], bool)
    dated[pair[(day > ALWAYS) & (day < history.end) & ~np.isin(pair, backdated)] // shape[1]] = True
    return InstalledBase(
        units,
        steps.times(whole),
        ahead,
        units * _failures_per_unit(rows, shape),
        dated,
        measured=exposed & (here >= np.minimum(elsewhere, _TELLING_LINES)),
        warnings=tuple(warnings),
    )


def _rows_by_pair(
    table: pl.DataFrame,
    components: pl.DataFrame,
    parts: pl.Series,
    successor: np.ndarray,
    channels: Channels,
    history: History,
) -> tuple[pl.DataFrame, list[str]]:
    """pair, since, change, quantity and failures_per_year, for the parts in each row's asset."""
    wrong = table.filter(pl.min_horizontal("quantity", "failures_per_year") < 0)
    if wrong.height:
        raise ForecastError(
            "installed_base: quantity and failures_per_year cannot be negative. "
            f"See {examples(wrong['part'])}."
        )
    key = "part", "location"
    stated = pl.col("failures_per_year").fill_nan(None)
    rows = (
        table.group_by(*key, pl.col("since").cast(pl.Int64).fill_null(ALWAYS), maintain_order=True)
        .agg(pl.col("quantity").sum(), stated.mean())
        .sort(*key, "since")
        .with_columns(
            stated.drop_nulls().last().over(key),
            change=pl.col("quantity") - pl.col("quantity").shift(fill_value=0).over(key),
        )
    )
    contents = _contents(rows["part"].unique().sort(), components, parts)
    # Central's base stands behind its streams too, each by its share of the lines.
    seen = np.bincount(history.channel, minlength=history.shape[1])[channels.at_central] + 1e-9
    places = pl.DataFrame(
        {
            "location": channels.locations[1:] + channels.locations[:1] * len(seen),
            "channel": [*range(1, len(channels.locations)), *channels.at_central],
            "share": np.append(np.ones(len(channels.locations) - 1), seen / seen.sum()),
        }
    )
    warnings = []
    if len(unknown := rows.join(contents, "part", how="anti")["part"]):
        warnings.append(
            f"installed_base: {examples(unknown)} is no listed part and has none among its "
            "components, and was left out."
        )
    standing = rows.unique(key, keep="last").filter(pl.col("quantity") > 0)
    if len(unserved := standing.join(places, "location", how="anti")["location"]):
        warnings.append(
            f"installed_base: {examples(unserved)} is not an open location, so nothing is stocked "
            "for its units. Move them to the location that serves them now."
        )
    rows = rows.join(contents, "part", maintain_order="left_right")
    rows = rows.join(places, "location", maintain_order="left_right")
    part = successor[codes(rows["component"], parts)].astype(np.int64)
    return rows.select(
        "since",
        "failures_per_year",
        pl.col("change", "quantity") * pl.col("each") * pl.col("share"),
        pair=pl.Series(part * history.shape[1]) + pl.col("channel"),
    ), warnings


def _contents(assets: pl.Series, components: pl.DataFrame, parts: pl.Series) -> pl.DataFrame:
    """part, component, each: the listed parts in each asset through all levels, itself included."""
    recipes: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for parent, part, quantity in components.filter(pl.col("quantity") > 0).iter_rows():
        recipes[parent][part] += quantity
    listed = set(parts)
    inside: dict[str, dict[str, float]] = {}
    try:
        for name in TopologicalSorter(recipes).static_order():
            total = inside[name] = defaultdict(float, {name: 1.0} if name in listed else {})
            for part, quantity in recipes.get(name, {}).items():
                for component, each in inside[part].items():
                    total[component] += quantity * each
    except CycleError as error:
        loop = " -> ".join(reversed(error.args[1]))
        raise ForecastError(f"components: an asset contains itself: {loop}.") from None
    rows = [
        (asset, *item)
        for asset in assets
        for item in inside.get(asset, {asset: 1.0} if asset in listed else {}).items()
    ]
    schema = {"part": pl.String, "component": pl.String, "each": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def _counts(owner: np.ndarray, day: np.ndarray, change: np.ndarray) -> Steps:
    """Rounded, so that a base that has gone is exactly 0."""
    counts = Steps.summed(owner, day, change)
    return replace(counts, value=np.maximum(counts.value.round(6), 0))


def _reconciled(counts: Steps, history: History) -> tuple[Steps, np.ndarray, np.ndarray]:
    """Mend a base of 0 where there was demand. Also gives the pairs mended before and after.

    Demand before a pair's first units shows that `since` is the day of a count, not of an
    installation. That then holds for all the pairs that start on that day at that channel.
    """
    row = np.arange(len(counts))
    lines = np.bincount(counts.rows(history.pair, history.day) + 1, minlength=len(row) + 1)[1:]
    value, owner = np.append(counts.value, 0.0), np.append(counts.owner, -1)
    before = np.maximum.accumulate(np.where(counts.value > 0, row, -1))
    after = np.minimum.accumulate(np.where(counts.value > 0, row, len(row))[::-1])[::-1]
    started = owner[before] == counts.owner
    leading = ~started & (owner[after] == counts.owner)
    count = np.append(counts.day, 0)[after] * history.shape[1] + counts.owner % history.shape[1]
    backdated = leading & np.isin(count, count[leading & (lines > 0)])
    doubted = (counts.value == 0) & started & (lines >= _TELLING_LINES)
    mended = np.select([backdated, doubted], [value[after], value[before]], counts.value)
    return replace(counts, value=mended), counts.owner[backdated], counts.owner[doubted]


def _largest(counts: Steps, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """By part and channel, the largest count from its `first` day to its `last`."""
    holds_first = counts.rows(counts.owner, first.flat[counts.owner])
    within = (np.arange(len(counts)) >= holds_first) & (counts.day <= last.flat[counts.owner])
    largest = np.zeros(last.size)
    np.maximum.at(largest, counts.owner[within], counts.value[within])
    return largest.reshape(last.shape)


def _following_the_whole(
    counts: Steps, units: np.ndarray, pairs: np.ndarray, history: History
) -> tuple[Steps, np.ndarray]:
    """The factor of the part's whole base, for those of `pairs` whose lines all fall within it."""
    channels, total = history.shape[1], units.sum(axis=1)
    rows = (pairs.sum(axis=1) > 0)[counts.owner // channels]
    whole = _counts(counts.owner[rows] // channels, counts.day[rows], counts.change[rows])
    explained = (history.by_part(whole.at(history.part, history.day) == 0) == 0) & (total > 0)
    followers = np.flatnonzero(pairs & explained[:, None])
    starts = np.searchsorted(whole.owner, np.arange(len(total) + 1))
    row, lengths = ragged.gather(starts, followers // channels)
    factor = whole.value[row] / total[whole.owner[row]]
    return Steps(np.repeat(followers, lengths), whole.day[row], factor), followers


def _failures_per_unit(rows: pl.DataFrame, shape: tuple[int, int]) -> np.ndarray:
    """Each pair's stated rate, or else the mean of its part's, or else 0."""
    pair, quantity, rate = (
        column.to_numpy() for column in rows["pair", "quantity", "failures_per_year"].drop_nulls()
    )
    failures, units = (
        np.bincount(pair, each, shape[0] * shape[1]).reshape(shape)
        for each in (quantity * rate, quantity)
    )
    of_part = failures.sum(axis=1) / np.maximum(units.sum(axis=1), 1e-12)
    return np.where(units > 0, failures / np.maximum(units, 1e-12), of_part[:, None])
