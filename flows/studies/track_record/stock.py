"""The value of the stock on the day of each plan, and how often it turns."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

import polars as pl

from flows.studies.track_record.published import UNREADABLE
from flows.workspace import Workspace
from reporting import Plan
from reporting.achieved import FILES, STOCK
from reporting.outputs import archive
from reporting.plan import DAYS_PER_YEAR
from warehouse.store.runs import Run

YEAR_DAYS, FEWEST_DAYS = 365, 28
"""Turns rest on the demand of the year before, or of a shorter history down to the fewest days."""
MONTHS_READ = 24
"""Of plan folders that kept no history of their own, one a month is read."""


def stock_history(workspace: Workspace, runs: Sequence[Run], plan: Plan) -> pl.DataFrame:
    """Each run hands the history on to the next, so that old folders can be cleared."""
    history, counts = STOCK.to_frame(), {plan.as_of: _values(plan.levels.lazy())}
    for run in reversed(runs):
        folder = workspace.plan_dir(run.run_id)
        with suppress(*UNREADABLE):
            history = pl.read_parquet(folder / archive.FOLDER / FILES["stock"], glob=False)
            break
        months = {day.replace(day=1) for day in counts if day != plan.as_of}
        is_new = run.as_of < plan.as_of and run.as_of.replace(day=1) not in months
        if is_new and len(months) < MONTHS_READ:
            with suppress(*UNREADABLE):
                counts[run.as_of] = _values(archive.scan(folder, "levels"))
    kept = history.filter(pl.col("as_of") < plan.as_of, ~pl.col("as_of").is_in(list(counts)))
    new = [_with_turns(plan, day, values) for day, values in counts.items() if values.height]
    return pl.concat([kept, *new]).sort("as_of", "location")


def _values(levels: pl.LazyFrame) -> pl.DataFrame:
    value = (pl.col("on_hand").clip(0) * pl.col("price")).cast(pl.Float64).sum()
    counted = levels.drop_nulls("on_hand").group_by(pl.col("location").cast(pl.String))
    return counted.agg(stock_value=value).collect()


def _with_turns(plan: Plan, day: date, values: pl.DataFrame) -> pl.DataFrame:
    """All that the network uses passes through central, and turns its stock."""
    used = _yearly_use(plan, day)
    central = plan.locations.filter(role="central")["location"].to_list()
    total = sum(used.values()) if used else None
    rows = [
        (name, value, total if name in central or not used else used.get(name, 0.0))
        for name, value in values.rows()
    ]
    rows.append((None, values["stock_value"].sum(), total))
    turned = [
        (day, name, value, use / value if value and use is not None else None)
        for name, value, use in rows
    ]
    return pl.DataFrame(turned, STOCK, orient="row")


def _yearly_use(plan: Plan, day: date) -> dict[str, float]:
    first = plan.lines["date"].min()
    days = min((day - first).days, YEAR_DAYS) if isinstance(first, date) else 0
    if days < FEWEST_DAYS:
        return {}
    prices = (
        plan.levels.lazy().group_by(pl.col("part").cast(pl.String)).agg(pl.col("price").first())
    )
    used = (
        plan.lines.lazy()
        .filter(pl.col("date").is_between(day - timedelta(days), day, closed="left"))
        .group_by("part", "location")
        .agg(pl.col("quantity").sum())
        .cast({"part": pl.String, "location": pl.String})
        .join(prices, "part")
        .group_by("location")
        .agg((pl.col("quantity") * pl.col("price")).sum() * DAYS_PER_YEAR / days)
    )
    return dict(used.collect().rows())
