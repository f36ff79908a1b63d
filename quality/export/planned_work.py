"""Gathers the demand that is known ahead: planned, ordered for a later day, or once announced."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from quality.findings import MAX_EXAMPLES, Finding, counted, some
from warehouse.snapshot import Snapshot, conform
from warehouse.store.contents import ANNOUNCED

# All chosen by judgement.
EARLY_DAYS = 31
"""Work without an order number that leaves the list earlier than this was moved or called off."""
_LOOKING_BACK_DAYS = 7
"""A history that goes on for longer after the as-of date is being replanned in hindsight."""
_GOES_ON = 0.5
"""It goes on while lines come at this share of the last year's pace."""

_ROW = list(ANNOUNCED)
_JOB = ["order_id", "part", "location"]


def gather_planned_work(
    snapshot: Snapshot, announced: pl.DataFrame, as_of: date, today: date
) -> tuple[pl.DataFrame, pl.DataFrame, list[Finding]]:
    """All of `planned_demand`, those of its rows that the store is to remember, and a finding.

    `snapshot` still has its later order lines. `announced` has the rows that the store remembers,
    with the day on which each left the export.
    """
    listed = snapshot.planned_demand
    ordered = _not_listed(_ordered_ahead(snapshot.order_lines, as_of, today), listed)
    early = _not_for_the_shelf(ordered, snapshot, announced, as_of)
    current = pl.concat([listed, ordered])
    former = _former(announced, current, as_of)
    remembered = pl.concat([listed, early]).select(_ROW)
    return pl.concat([current, former]).sort(_ROW), remembered, _findings(ordered)


def _ordered_ahead(lines: pl.DataFrame, as_of: date, today: date) -> pl.DataFrame:
    """The lines that were dated in the future when the export was made. `lines` are sorted."""
    made_on = min(_end_of_history(lines["date"], as_of), max(as_of, today))
    later = lines.slice(lines["date"].search_sorted(made_on, "right"))
    if made_on > as_of + timedelta(_LOOKING_BACK_DAYS):
        later = later.clear()
    return conform(
        "planned_demand", later.filter(pl.col("quantity") > 0, pl.col("shipped_on").is_null())
    )


def _end_of_history(dates: pl.Series, as_of: date) -> date:
    """The day, from `as_of` on, at which the usual pace of lines stops (Page's cumulative sum)."""
    recent = dates.slice(dates.search_sorted(as_of - timedelta(365)))
    days = (recent - pl.Series([as_of])).dt.total_days().to_numpy()
    past, later = days[days < 0], days[days > 0]
    if not len(past) or not len(later):
        return as_of
    # One project's many lines count for no more than the busiest day so far.
    by_day = np.bincount(later).clip(max=np.bincount(-past).max())
    excess = np.cumsum(by_day - _GOES_ON * len(past) / -past.min())
    return as_of + timedelta(int(excess.argmax()))


def _not_listed(ordered: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """A job that is in both tables counts once, as planned."""
    pending = listed.filter(~pl.col("done").fill_null(False))
    ordered = ordered.join(pending, _JOB, how="anti", maintain_order="left")
    alike = ["date", "part", "location", "quantity"]
    unnumbered = pl.col("order_id").is_null()
    twins = pl.concat(
        [pending.filter(unnumbered), pending.join(ordered.filter(unnumbered), alike, how="semi")]
    )
    return ordered.join(twins, alike, how="anti", maintain_order="left")


def _not_for_the_shelf(
    ordered: pl.DataFrame, snapshot: Snapshot, announced: pl.DataFrame, as_of: date
) -> pl.DataFrame:
    """The lines that are known a lead time ahead, or are larger than any before.

    The others are ordinary demand with a little notice, and stay in the forecast's history.
    """
    if ordered.is_empty():
        return ordered
    past = (
        snapshot.order_lines.lazy()
        .filter(pl.col("date") < as_of)
        .join(announced.lazy(), _ROW, how="anti", nulls_equal=True)
    )
    largest = past.group_by("part").agg(largest=pl.col("quantity").max()).collect()
    notice = (pl.col("date") - as_of).dt.total_days()
    return (
        ordered.join(snapshot.parts.select("part", "lead_time_days"), "part")
        .join(largest, "part", how="left")
        .filter(
            (notice >= pl.col("lead_time_days"))
            | (pl.col("quantity") > pl.col("largest"))
            | pl.struct(_ROW).is_in(announced.select(pl.struct(_ROW)).to_series().implode())
        )
        .select(ordered.columns)
    )


def _former(announced: pl.DataFrame, current: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Work that has left the export, as it was last listed."""
    gone = announced.join(current, _ROW, how="anti", nulls_equal=True)
    gone = gone.join(current, _JOB, how="anti").with_columns(pl.col("left_on").fill_null(as_of))
    left_on = pl.col("left_on")
    is_last = left_on == left_on.max().over(_JOB)
    was_due = pl.col("date") <= left_on + timedelta(EARLY_DAYS)
    kept = gone.filter(pl.when(pl.col("order_id").is_null()).then(was_due).otherwise(is_last))
    return conform("planned_demand", kept.with_columns(done=True))


def _findings(ordered: pl.DataFrame) -> list[Finding]:
    if ordered.is_empty():
        return []
    message = (
        f"order_lines: {counted(ordered.height, 'line')} dated in the future, and so taken as "
        "planned work."
    )
    largest = ordered.sort("quantity", descending=True, maintain_order=True).head(MAX_EXAMPLES)
    examples = some(
        f'{quantity:g} of "{part}" at "{location}" on {day}'
        for day, part, location, quantity, _ in largest.select(_ROW).iter_rows()
    )
    return [Finding("order_lines", "ordered_ahead", "note", message, ordered.height, examples)]
