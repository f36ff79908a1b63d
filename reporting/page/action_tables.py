"""The report's tables on what to do today."""

import polars as pl

from reporting.analysis import to_do
from reporting.plan import Plan

MOST_ROWS = 5_000


def action_tables(plan: Plan) -> dict[str, pl.DataFrame]:
    # Disposals are ranked last, so each kind of action has its own share of the page.
    within = pl.int_range(pl.len()).over("action") < MOST_ROWS // 2
    return {
        "actions": plan.actions.filter(within).drop("cost", "later"),
        "purchases": to_do.by_supplier(plan.actions),
        "run_outs": plan.run_outs.head(MOST_ROWS),
        "dead_ages": to_do.dead_by_age(plan.dead_stock),
        "dead_stock": plan.dead_stock.head(MOST_ROWS),
    }
