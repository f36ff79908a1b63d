"""What the purchase orders say of the master's lead times, and which orders were set aside."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from reporting.analysis.stakes import Scale
from reporting.format import scalars
from reporting.plan import DAYS_PER_YEAR, Plan

_MOST_NAMED = 3
_LOGIT_PER_SD = 1.702
"""The logistic curve with this slope is within 0.01 of the normal distribution function."""


def keeps_master(settings: Mapping[str, Any]) -> bool:
    return bool(settings.get("forecast", {}).get("lead_times") == "master")


def wrong_figures(plan: Plan) -> pl.DataFrame:
    """The parts whose master's figure is wrong, by what planning on it would put at stake.

    `money` is the difference in yearly cost between stock for the one time and for the other, and
    `lines` are those that stock for too short a time fails to fill. Both are rough, for a ranking
    (docs/methods/lead-times.md, eq. 15).
    """
    wrong = plan.lead_times.filter("master_wrong")
    lines = pl.col("lines_per_year")
    totals = (
        plan.levels.lazy()
        .filter(pl.col("part").is_in(wrong["part"].implode()))
        .group_by("part")
        .agg(
            pl.col("description", "supplier").first(),
            lines.sum(),
            cost=pl.col("yearly_cost").sum(),
            fill=((lines * pl.col("expected_fill_rate")).sum() / lines.sum()).fill_nan(0),
        )
        .collect()
    )
    master, true = (
        pl.col(name) + pl.col("handling_days") for name in ("master_days", "measured_days")
    )
    planned = master if keeps_master(plan.settings) else true
    money = pl.col("cost") * (true.sqrt() - master.sqrt()).abs() / planned.clip(1).sqrt()
    fill, rate = pl.col("fill").clip(1e-3, 1 - 1e-3), lines / DAYS_PER_YEAR
    safety_factor = (fill / (1 - fill)).log() / _LOGIT_PER_SD
    cover = rate * master + safety_factor * (rate * master).sqrt()
    true_fill = 1 / (1 + (_LOGIT_PER_SD * (rate * true - cover) / (rate * true).sqrt()).exp())
    lost = pl.when((true > master) & (lines > 0)).then(lines * (pl.col("fill") - true_fill).clip(0))
    return (
        wrong.join(totals, on="part", how="left")
        .with_columns(money=money, lines=lost)
        .with_columns(stake=Scale.of(plan).stake())
        .sort("stake", "part", descending=[True, False])
    )


def remarks(plan: Plan) -> list[str]:
    """A line on wrong figures and one on dead orders, where there are any."""
    texts = []
    if plan.lead_times["master_wrong"].any():
        wrong = wrong_figures(plan)
        worst = wrong.head(_MOST_NAMED).select("part", "measured_days", "master_days").rows()
        named = [
            f"{part} ({scalars.counted(true, 'day')}, not {scalars.number(master)})"
            for part, true, master in worst
        ]
        count = scalars.counted(wrong.height, "part")
        used = (
            'The plan keeps the master\'s figures (forecast.lead_times = "master")'
            if keeps_master(plan.settings)
            else "The plan uses the measured times"
        )
        texts.append(
            f"Receipts contradict the master's lead time for {count}"
            f"{', above all' if wrong.height > _MOST_NAMED else ':'} {scalars.listed(named)}. "
            f"{used}; plan.xlsx lists them."
        )
    if dead := dead_orders(plan):
        texts.append(f"{dead} plan.xlsx lists them.")
    return texts


def dead_orders(plan: Plan) -> str | None:
    overdue = plan.orders_set_aside.filter(pl.col("reason") != "call-off")["overdue_days"]
    if overdue.is_empty():
        return None
    return (
        f"The plan does not count on {scalars.counted(len(overdue), 'open purchase order')} that "
        f"will plainly never come, overdue by up to {scalars.counted(overdue.sort()[-1], 'day')}."
    )
