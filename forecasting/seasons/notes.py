"""What was found, in a planner's words."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from forecasting.history.records import Records
from forecasting.seasons import parameters as tuning
from forecasting.seasons.calendar import Calendar, unit_profiles
from forecasting.seasons.parameters import WEEKS
from forecasting.seasons.profiles import GROUP, LOCATION, PART
from forecasting.seasons.weekly import whole_weeks
from forecasting.tables import examples

_MONTHS = np.array(
    [
        *("January", "February", "March", "April", "May", "June"),
        *("July", "August", "September", "October", "November", "December"),
    ]
)
_MOST_FACTORS_NAMED = 3


def season_notes(calendar: Calendar, records: Records, today: int) -> Iterator[str]:
    """For the whole plan."""
    history, source = records.history, calendar.learnt.source
    short = len(whole_weeks(history)) < tuning.SETTLED_WEEKS
    if source is not None and source.any():
        profiles, index = unit_profiles(calendar.learnt, history.shape)
        lines = history.by_part()
        whole = np.bincount(index.ravel(), history.by_pair().ravel(), len(profiles)) @ profiles
        whole /= lines.sum()
        peak, height = _peaks(whole[None])
        overall = f"As a whole it peaks in {peak[0]}, at {height[0]:.1f} times the year's mean. "
        groups = records.group.filter(source == GROUP)
        own = [f"group {examples(groups)}"] * bool(len(groups))
        own += [f"part {examples(records.parts.filter(source == PART))}"] * bool(PART in source)
        yield (
            f"Demand is seasonal for {np.count_nonzero(source[lines > 0]):,} of the "
            f"{np.count_nonzero(lines):,} parts that have moved. "
            + (overall if height[0] >= 1 + tuning.PLAIN_AMPLITUDE else "")
            + (f"There is a season of its own for {', and for '.join(own)}. " if own else "")
            + ("It differs between locations. " if LOCATION in source else "")
            + ("Some months have been seen only once. " if short else "")
            + "The levels are for the coming season, so replan as often as plan.review_days says."
        )
    elif calendar.searched and short and len(history.day):
        yield (
            "With less than two years of history, seasons cannot be told from trend, so the plan "
            "allows for none. If you know of a season, give it in demand_factors."
        )
    if ahead := np.count_nonzero(_ahead(calendar, today)):
        yield f"Rows of demand_factors that apply from today on: {ahead:,}."


def season_reasons(calendar: Calendar, records: Records, today: int) -> pl.Series:
    """By part: why its demand varies, or null."""
    parts, channels = records.history.shape
    learnt = pl.Series([None] * parts, dtype=pl.String)
    if (source := calendar.learnt.source) is not None and source.any():
        profiles, index = unit_profiles(calendar.learnt, (parts, channels))
        busiest = records.history.by_pair().argmax(axis=1)
        index, place = index[np.arange(parts), busiest], np.array(records.channels.names)[busiest]
        peak, height = (each[index] for each in _peaks(profiles))
        whose = pl.coalesce(
            pl.when(source=GROUP).then(pl.format("Demand in group {}", "group")),
            pl.when(source=LOCATION).then(pl.format("Its demand at {}", pl.Series(place))),
            pl.when(source=PART).then(pl.lit("Its demand")),
            pl.lit("Demand for parts like it"),
        )
        text = pl.format("{} peaks each {}, at {} times the mean.", whose, "peak", "height")
        facts = {"source": source, "group": records.group, "peak": peak, "height": height.round(1)}
        learnt = pl.DataFrame(facts).select(pl.when(pl.col("source") > 0).then(text)).to_series()
    dated = calendar.dated
    if not (ahead := _ahead(calendar, today)[dated.row]).any():
        return learnt
    text = pl.concat_str(
        pl.format("A factor of {} is given from {}", "factor", "starts_on"),
        pl.format(" to {}", "ends_on"),
        pl.format(" at {}", "location"),
        pl.format(" ({})", "reason"),
        pl.lit("."),
        ignore_nulls=True,
    )
    given = (
        pl.DataFrame({"part": dated.pair[ahead] // channels, "row": dated.row[ahead]})
        .unique()
        .join(dated.table.select("starts_on", text=text).with_row_index("row"), on="row")
        .sort("starts_on", "row")
        .group_by("part")
        .agg(pl.col("text").head(_MOST_FACTORS_NAMED).str.join(" "))
    )
    texts = pl.Series([None] * parts, dtype=pl.String).scatter(given["part"], given["text"])
    joined = pl.concat_str(learnt, texts, separator=" ", ignore_nulls=True)
    return pl.select(joined.replace("", None)).to_series()


def _ahead(calendar: Calendar, today: int) -> np.ndarray:
    """By row of the planner's factors: whether it still applies to anything."""
    used = np.bincount(calendar.dated.row, minlength=calendar.dated.table.height) > 0
    return used & (calendar.dated.spans[1] > today)


def _peaks(profiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The busiest month of each profile, and its mean factor."""
    edges = np.arange(13) * WEEKS / 12
    week = np.arange(WEEKS)[:, None]
    overlap = (np.minimum(week + 1, edges[1:]) - np.maximum(week, edges[:-1])).clip(0)
    monthly = profiles @ (overlap / overlap.sum(axis=0))
    return _MONTHS[monthly.argmax(axis=1)], monthly.max(axis=1)
