"""A planner's dated factors on the demand of a part, a group or a location."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from forecasting.errors import ForecastError
from forecasting.history.clocks import NEVER, Clock, Steps
from forecasting.history.records import Records
from forecasting.seasons import parameters as tuning
from forecasting.tables import DAYS_PER_YEAR, Columns, codes, conform, examples

DEMAND_FACTORS: Columns = {
    "factor": pl.Float64,
    "starts_on": pl.Date,
    "ends_on": pl.Date,
    "part": pl.String,
    "group": pl.String,
    "location": pl.String,
    "reason": pl.String,
}


@dataclass(frozen=True)
class DatedFactors:
    """The table, and an entry for each of its rows at each pair that it applies to."""

    table: pl.DataFrame
    row: np.ndarray
    pair: np.ndarray
    warnings: tuple[str, ...] = ()

    @property
    def spans(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By row: the first day, the day after the last, and the factor."""
        first, last = (self.table[name].cast(pl.Int64) for name in ("starts_on", "ends_on"))
        return (
            first.to_numpy(),
            (last + 1).fill_null(NEVER).to_numpy(),
            self.table["factor"].to_numpy(),
        )

    def before(self, day: int) -> Steps:
        """As exposure. Lines can come even under a factor of 0, so that is raised a little."""
        first, end, factor = self.spans
        past = first[self.row] < day
        if not past.any():
            return Steps()
        row, floored = self.row[past], np.maximum(factor, tuning.LEAST_FACTOR)
        return Steps.over(self.pair[past], first[row], np.minimum(end[row], day), floored[row])

    def curves(self, pairs: int, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean factor between the `edges`, for each set of rows; and each pair's set.

        The first set is the empty one.
        """
        first, end, factor = self.spans
        near = ((end > edges[0]) & (first < edges[-1]))[self.row]
        row, pair = self.row[near], self.pair[near]
        if not len(row):
            return np.ones((1, len(edges) - 1)), np.zeros(pairs, np.int64)
        # Sums of random 64-bit marks tell the sets apart.
        marks = np.random.default_rng(0).integers(1, 2**64, len(factor), np.uint64)
        sums = np.zeros(pairs + 1, np.uint64)
        np.add.at(sums, pair + 1, marks[row])
        _, example, index = np.unique(sums, return_index=True, return_inverse=True)
        sets = index[pair + 1]
        row, sets = (each[example[sets] == pair + 1] for each in (row, sets))
        clock = Clock(Steps.over(sets, first[row], end[row], factor[row]))
        years = clock.years(np.arange(len(example))[:, None], edges[:-1], edges[1:])
        return years * DAYS_PER_YEAR / np.diff(edges), index[1:]


def read_dated_factors(table: pl.DataFrame | None, records: Records) -> DatedFactors:
    """A replaced part's factor moves on with it. One for central takes in its streams."""
    table = conform(table, "demand_factors", DEMAND_FACTORS, required=2)
    for wrong, rule in (
        (pl.col("factor") < 0, "factor cannot be negative"),
        (pl.col("ends_on") < pl.col("starts_on"), "ends_on cannot be before starts_on"),
    ):
        if len(starts := table.filter(wrong)["starts_on"].cast(pl.String)):
            raise ForecastError(f"demand_factors: {rule}. See the rows from {examples(starts)}.")
    if table.is_empty():
        return DatedFactors(table, np.zeros(0, np.int64), np.zeros(0, np.int64))
    channels, width = records.channels, records.history.shape[1]
    groups = records.group.to_frame("group").with_row_index().group_by("group").agg("index")
    members = {name: np.array(parts, np.int64) for name, parts in groups.iter_rows()}
    place = np.arange(width)
    place[len(channels.locations) : channels.planned] = 0
    named, sites = codes(table["part"], records.parts), channels.of(table["location"])
    pairs, nobody = [], np.zeros(0, np.int64)
    for row, (part, group, location) in enumerate(table["part", "group", "location"].iter_rows()):
        if part is None:
            parts = np.arange(len(records.parts)) if group is None else members.get(group, nobody)
        else:
            fits = named[row] >= 0 and group in (None, records.group[int(named[row])])
            parts = records.successor[named[row : row + 1]] if fits else nobody
        columns = np.arange(width) if location is None else np.flatnonzero(place == sites[row])
        pairs.append(np.add.outer(parts.astype(np.int64) * width, columns).ravel())
    counts = np.array([len(each) for each in pairs])
    idle = table.filter(counts == 0).select(
        pl.concat_str("part", "group", "location", separator=" / ", ignore_nulls=True)
    )
    warning = f"demand_factors: no part at an open location matches {examples(idle.to_series())}."
    warnings = (f"{warning} Those rows do nothing.",) if idle.height else ()
    return DatedFactors(table, np.repeat(np.arange(len(pairs)), counts), np.hstack(pairs), warnings)
