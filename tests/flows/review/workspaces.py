"""A small workspace with a plan in force, and a stricter one that waits for approval."""

from dataclasses import replace
from datetime import date

import polars as pl

from flows.demo import write_exports
from flows.job import open_job
from flows.pipeline import replan
from tests.reporting.plans import HOSTILE

AS_OF = date(2025, 6, 2)
MARKUP = HOSTILE.replace(" \x1b[31m", "")


def with_a_held_plan(root, parts=40):
    """The first part's description is `MARKUP`, and every fourth order line was shipped late."""
    exports = root / "exports"
    write_exports(exports, AS_OF, parts, locals_=2)
    late = pl.duration(days=(pl.int_range(pl.len()) % 4 == 0) * 9)
    shipped = (pl.col("date").str.to_date() + late).clip(upper_bound=AS_OF)
    _rewrite(exports / "order_lines.csv", shipped_on=shipped)
    first = pl.when(pl.int_range(pl.len()) == 0).then(pl.lit(MARKUP)).otherwise("description")
    _rewrite(exports / "parts.csv", description=first)
    replan(open_job(root, as_of=AS_OF))
    _rewrite(exports / "locations.csv", target=pl.lit(0.985))
    return replan(replace(open_job(root, as_of=AS_OF), hold=True))


def _rewrite(path, **columns):
    pl.read_csv(path, infer_schema=False).with_columns(**columns).write_csv(path)


def published(root):
    """The rule of each pair in the published file."""
    rows = pl.read_csv(root / "published" / "reorder_points.csv")
    return {(part, site): (point, lot) for part, site, point, lot, *_ in rows.rows()}
