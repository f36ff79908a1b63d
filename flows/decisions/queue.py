"""Which exceptions and actions were dealt with, and when they come back."""

import math
from datetime import date, timedelta

import polars as pl

from flows.decisions.record import put, standing, subject_of
from flows.settings import Settings
from flows.workspace import Workspace
from warehouse.errors import InputError
from warehouse.store.decisions import DEALT_WITH, Decision

# Both are chosen by judgement. A forecast moves by less than half from one week to the next.
CLEARLY_WORSE = 1.5
MARK_DAYS = 90

_MARKS = pl.Schema(
    {
        **dict.fromkeys(("key", "mark_id", "marked_by", "mark_reason"), pl.String()),
        "marked_at": pl.Datetime("us", "UTC"),
        "marked_size": pl.Float64(),
        "marked_until": pl.Date(),
    }
)


def mark(
    workspace: Workspace,
    settings: Settings,
    key: str,
    *,
    by: str,
    reason: str,
    size: float | None = None,
    until: date | None = None,
    part: str | None = None,
    location: str | None = None,
    replaces: str | None = None,
) -> Decision:
    """Note that a matter was dealt with, while it was of this `size`: its money or its lines.

    `key` names the matter from week to week, so it must hold no figure or run.
    """
    if not key.strip() or (size is not None and not math.isfinite(size)):
        raise InputError("A matter needs a key, and a size that is a number.")
    decision = Decision(
        kind=DEALT_WITH,
        subject=subject_of("queue", key),
        made_by=by,
        reason=reason,
        part=part,
        location=location,
        until=until or date.today() + timedelta(MARK_DAYS),
        values={"key": key, "size": size},
        replaces=replaces,
    )
    return put(workspace, settings, decision)[0]


def with_marks(
    workspace: Workspace, settings: Settings, rows: pl.DataFrame, as_of: date
) -> pl.DataFrame:
    """`rows`, which have a `key` and a `size`, with their `state` and who marked them."""
    marks = [
        (m.values["key"], m.id, m.made_by, m.reason, m.made_at, m.values["size"], m.until)
        for m in standing(workspace, settings, [DEALT_WITH])
    ]
    worse = pl.col("size").abs() > CLEARLY_WORSE * pl.col("marked_size").abs()
    state = (
        pl.when(pl.col("mark_id").is_null())
        .then(pl.lit("open"))
        .when(worse | (pl.col("marked_until") < as_of))
        .then(pl.lit("reopened"))
        .otherwise(pl.lit(DEALT_WITH))
    )
    known = pl.DataFrame(marks, schema=_MARKS, orient="row")
    rows = rows.join(known, on="key", how="left", maintain_order="left")
    return rows.with_columns(state=state).drop("marked_size", "marked_until")
