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


def with_a_held_plan(root, parts=20):
    """The first part's description is `MARKUP`, and every fourth order line was shipped late."""
    exports = root / "exports"
    write_exports(exports, AS_OF, parts, locals_=2)
    late = pl.duration(days=(pl.int_range(pl.len()) % 4 == 0) * 9)
    shipped = (pl.col("date").str.to_date() + late).clip(upper_bound=AS_OF)
    _rewrite(exports / "order_lines.csv", shipped_on=shipped)
    first = pl.when(pl.int_range(pl.len()) == 0).then(pl.lit(MARKUP)).otherwise("description")
    _rewrite(exports / "parts.csv", description=first)
    _rewrite(exports / "locations.csv", target=None)
    _leave_waiting(exports)
    replan(open_job(root, as_of=AS_OF, settings=["plan.target=0.9"]))
    (root / "volplan.toml").write_text("[plan]\ntarget = 0.98\n")
    return replan(replace(open_job(root, as_of=AS_OF), hold=True))


def _leave_waiting(exports):
    """The busiest part has no stock, and its order is due in half a year."""
    lines = pl.read_csv(exports / "order_lines.csv")
    part = lines["part"].value_counts().sort("count", "part")["part"][-1]
    its, central = pl.col("part") == part, pl.col("location") == "CENTRAL"
    quantity = lines.filter(its)["quantity"].sum()
    _rewrite(
        exports / "stock.csv",
        on_hand=pl.when(its).then(pl.lit("0")).otherwise("on_hand"),
        on_order=pl.col("on_order").cast(pl.Float64) + (its & central) * quantity,
    )
    order = {"order_id": "PO-SLOW", "part": part, "quantity": str(quantity)}
    order |= {"ordered_on": "2025-05-01", "promised_on": "2025-12-01"}
    orders = pl.read_csv(exports / "replenishments.csv", infer_schema=False)
    pl.concat([orders, pl.DataFrame([order])], how="diagonal").write_csv(
        exports / "replenishments.csv"
    )


def _rewrite(path, **columns):
    pl.read_csv(path, infer_schema=False).with_columns(**columns).write_csv(path)


def published(root):
    """The rule of each pair in the published file."""
    rows = pl.read_csv(root / "published" / "reorder_points.csv")
    return {(part, site): (point, lot) for part, site, point, lot, *_ in rows.rows()}
