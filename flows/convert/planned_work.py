"""Which planned work has happened, and which is still to come (docs/actions.md).

The order lines of work that was known ahead are no evidence of what comes unannounced, so they
leave the history that is forecast from.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from forecasting.history.successors import last_successors
from reporting.format.scalars import counted
from warehouse.snapshot import Snapshot

# All were chosen by judgement.
EARLY_DAYS, LATE_DAYS = 14, 91
"""How far from its planned day a line may be, to be taken for a job by its quantity."""
ORDER_EARLY_DAYS, ORDER_LATE_DAYS = 31, 365
"""The same, by its order number. Work that is done may be as early as it may be late."""
TOLERANCE = 0.25
"""A quantity within this share of the planned one is the whole job."""
UNUSUAL = 3
"""A line of this many times the part's median can be a piece of a job, or an overrun of it."""
OVERDUE_DAYS = 31
"""Work that has not happened is still expected for this long after its day."""
NEAREST = 20
"""The lines that are tried for a job without its order number."""
USAGE_DAYS = 730
"""Over which use outside the forecast is averaged."""

_JOBS = pl.Schema(
    {
        "date": pl.Date,
        **dict.fromkeys(["part", "location", "order_id"], pl.String),
        "quantity": pl.Float64,
    }
)
_USAGE = pl.Schema({"part": pl.String, "last_demand": pl.Date, "unforecast": pl.Float64})
_QUANTITY, _PLANNED, _GAP = pl.col("quantity"), pl.col("planned"), pl.col("gap")


@dataclass(frozen=True)
class KnownDemand:
    """What is known of demand beside the forecast."""

    jobs: pl.DataFrame = field(default_factory=_JOBS.to_frame)
    """The work that is still to come, under today's part numbers."""
    usage: pl.DataFrame = field(default_factory=_USAGE.to_frame)
    """Each part's last line of any kind, and the units a day in lines that are not forecast."""
    notes: tuple[str, ...] = ()


def split_planned(
    snapshot: Snapshot, as_of: date, excluded_streams: Collection[str] = ()
) -> tuple[Snapshot, KnownDemand]:
    """The snapshot to forecast from, and what that forecast will not know."""
    lines, outside = snapshot.order_lines, pl.col("stream").is_in(list(excluded_streams))
    if snapshot.planned_demand.is_empty():
        return snapshot, KnownDemand(usage=_usage(lines, outside, as_of))
    old = snapshot.parts["part"]
    new = old.gather(last_successors(snapshot.parts)[0])
    successor = pl.col("part").replace(old.filter(old != new), new.filter(old != new))
    jobs = (
        snapshot.planned_demand.filter(_QUANTITY > 0)
        .group_by("date", successor, "location", "order_id", pl.col("done").fill_null(False))
        .agg(_QUANTITY.sum())
        .sort("done", "date", "part", "location", "order_id")
    )
    issues = lines.lazy().with_row_index("row").with_columns(successor)
    issues = issues.filter(_QUANTITY > 0, pl.col("part").is_in(jobs["part"].implode()))
    candidates = _candidates(jobs, issues.select("row", *_JOBS).collect(), as_of)
    rows, left = _match(candidates, jobs["quantity"].to_numpy())
    planned = pl.repeat(False, lines.height, eager=True).scatter(rows, True)

    waiting = jobs.with_columns(quantity=left).filter(~pl.col("done"), _QUANTITY > 0)
    coming = waiting.filter(pl.col("date") >= as_of - timedelta(OVERDUE_DAYS)).select(*_JOBS)
    notes = _notes(len(rows), coming, waiting.height - coming.height, as_of)
    known = KnownDemand(coming, _usage(lines, outside | pl.lit(planned), as_of), notes)
    return replace(snapshot, order_lines=lines.filter(~planned) if rows else lines), known


def _usage(lines: pl.DataFrame, outside: pl.Expr, as_of: date) -> pl.DataFrame:
    recent = outside & (pl.col("date") >= as_of - timedelta(USAGE_DAYS))
    return (
        lines.lazy()
        .select("part", "date", "quantity", counts=recent.fill_null(False))
        .filter(_QUANTITY > 0)
        .group_by("part")
        .agg(
            last_demand=pl.col("date").max(),
            unforecast=(_QUANTITY * pl.col("counts")).sum() / USAGE_DAYS,
        )
        .collect(engine="streaming")
        .cast(_USAGE)
    )


def _candidates(jobs: pl.DataFrame, issues: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """job, row and quantity of each line that may be a job's, the likeliest first."""
    jobs = jobs.rename({"date": "due", "quantity": "planned"}).with_row_index("job")
    issues = issues.with_columns(unusual=UNUSUAL * _QUANTITY.median().over("part") <= _QUANTITY)
    gap = (pl.col("date") - pl.col("due")).dt.total_days()
    early = pl.when("done").then(ORDER_LATE_DAYS).otherwise(ORDER_EARLY_DAYS)
    by_number = jobs.join(issues, on=["part", "order_id"]).with_columns(gap=gap, rank=0)
    by_number = by_number.filter(_GAP.is_between(-early, ORDER_LATE_DAYS))

    alike = (_QUANTITY - _PLANNED).abs() <= TOLERANCE * _PLANNED
    # An ordinary line must not stand in for work whose day is still to come.
    may_have_happened = pl.col("done") | (pl.col("due") < as_of)
    may_have_happened |= pl.col("unusual") & alike & pl.col("order_id").is_null()
    # Joining by period keeps a busy part's jobs from meeting its whole history.
    span = EARLY_DAYS + LATE_DAYS
    first = (pl.col("due").to_physical() - EARLY_DAYS) // span
    by_quantity = (
        pl.concat(jobs.with_columns(period=first + step) for step in (0, 1))
        .join(by_number, on="job", how="anti")
        .lazy()
        .join(
            issues.lazy().with_columns(period=pl.col("date").to_physical() // span),
            on=["part", "location", "period"],
        )
        .with_columns(gap=gap, rank=pl.when(alike).then(1).otherwise(2))
        .filter(_GAP.is_between(-EARLY_DAYS, LATE_DAYS), may_have_happened)
        .filter(alike | (pl.col("unusual") & (_QUANTITY <= 2 * _PLANNED)))
        .sort("rank", _GAP.abs(), "row")
        .filter(pl.int_range(pl.len()).over("job") < NEAREST)
        .collect()
    )
    columns = "job", "row", "quantity", "rank", "gap"
    both = pl.concat(rows.select(columns) for rows in (by_number, by_quantity))
    return both.sort("rank", _GAP.abs(), "job", "row").select(columns[:3])


def _match(candidates: pl.DataFrame, planned: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The lines that belong to a job, each to one, and the units that each job has left."""
    left, taken = planned.tolist(), set()
    for job, row, quantity in candidates.iter_rows():
        if left[job] > 0 and row not in taken:
            taken.add(row)
            left[job] -= quantity
    remaining = np.array(left)
    return sorted(taken), np.where(remaining > TOLERANCE * planned, remaining, 0.0)


def _notes(happened: int, coming: pl.DataFrame, lapsed: int, as_of: date) -> tuple[str, ...]:
    overdue = int((coming["date"] < as_of).sum())
    notes = {
        f"Planned work has {counted(coming.height, 'line')} to come. It is bought for in the "
        "actions, and raises no reorder point.": coming.height,
        f"Planned work accounts for {counted(happened, 'past order line')}, which the forecast "
        "leaves out.": happened,
        f"Planned work is overdue on {counted(overdue, 'line')}, and is still bought for. Mark it "
        "as done if it is over.": overdue,
        f"Planned work is over {OVERDUE_DAYS} days old on {counted(lapsed, 'line')}, with no order "
        "line to match, and is no longer bought for. Give it a new date if it is to come.": lapsed,
    }
    return tuple(note for note, count in notes.items() if count)
