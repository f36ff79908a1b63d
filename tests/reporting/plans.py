"""Small made-up plans."""

from datetime import date

import polars as pl

from reporting import Plan
from reporting.analysis.review import review
from reporting.settings import ReportSettings

AS_OF = date(2025, 3, 3)
HOSTILE = '=1+1 </script><img src=x onerror="alert(1)"> [bold]x[/] | **y** \x1b[31m &amp;'


def level(part="A", location="DC", **values):
    """A stocked, unchanged level with steady demand."""
    point = values.get("reorder_point", 2)
    return {
        "part": part,
        "location": location,
        "reorder_point": point,
        "order_quantity": 1,
        "expected_fill_rate": 0.95,
        "expected_wait_days": 1.0,
        "expected_on_hand": 2.0,
        "yearly_cost": 50.0,
        "stock_value": 200.0,
        "supply": "regular",
        "price": 100.0,
        "lead_time_days": 30.0,
        "mean_delay_days": 0.0,
        "lines_per_year": 12.0,
        "mean_quantity": 1.0,
        "method": "auto",
        "lines_seen": 30,
        "units_seen": 30.0,
        "last_demand": date(2025, 2, 1),
        "in_force_reorder_point": point,
        "in_force_order_quantity": 1,
        "in_force_fill_rate": 0.95,
        "in_force_cost": 50.0,
        **values,
    }


def plan_of(*levels, target=0.95, expected=0.96, **fields):
    """A plan whose totals follow from its levels. DC is central."""
    rows = pl.DataFrame(levels or [level()], infer_schema_length=None).with_columns(
        changed=pl.col("reorder_point").ne_missing(pl.col("in_force_reorder_point"))
        | pl.col("order_quantity").ne_missing(pl.col("in_force_order_quantity"))
    )
    locations = (
        rows.group_by("location", maintain_order=True)
        .agg(pl.col("lines_per_year", "yearly_cost", "stock_value", "changed").sum())
        .with_columns(
            role=pl.when(location="DC").then(pl.lit("central")).otherwise(pl.lit("local")),
            target=target,
            expected=expected,
            met=expected >= target,
        )
    )
    totals = {
        "run_id": "20250303-060000-abcd",
        "as_of": AS_OF,
        "status": "published",
        "yearly_cost": rows["yearly_cost"].sum(),
        "stock_value": rows["stock_value"].sum(),
        "changed": rows["changed"].sum(),
        "in_force_cost": rows["in_force_cost"].cast(float).sum(),
    }
    return Plan(levels=rows, locations=locations, **totals | fields)


def reviewed(*levels, settings=None, **fields):
    return review(plan_of(*levels, **fields), ReportSettings(**settings or {}))


def hostile_plan():
    """Every text that a user controls is HOSTILE."""
    texts = {"description": HOSTILE, "supplier": HOSTILE, "note": HOSTILE}
    finding = {"table": "parts", "severity": "warning", "message": HOSTILE, "examples": HOSTILE}
    return plan_of(
        level(HOSTILE, **texts, in_force_reorder_point=0, in_force_cost=5.0, on_hand=0.0),
        level(HOSTILE, HOSTILE, **texts, on_hand=0.0),
        notes=(HOSTILE,),
        findings=pl.DataFrame([finding]),
        quarantine=pl.DataFrame([{"file": HOSTILE, "row": 2, "reason": "x", "values": HOSTILE}]),
        suppliers=pl.DataFrame([{"supplier": HOSTILE, "on_time": 0.5, "mean_delay_days": 5.0}]),
        delays=pl.DataFrame({"supplier": HOSTILE, "delay_days": [0, 10], "probability": 0.5}),
    )


def printed(renderable, width=200):
    from rich.console import Console

    console = Console(width=width, color_system=None)
    with console.capture() as capture:
        console.print(renderable, crop=False)
    return capture.get()
