"""What an experienced planner would query before publishing, for the first screen."""

from collections.abc import Iterator

import polars as pl

from reporting.analysis import coming_year, headline
from reporting.analysis.criticality import is_critical
from reporting.format import scalars
from reporting.plan import Plan

# All were chosen by judgement.
MANY_YEARS = 3.0
"""Of demand, in stock."""
LARGE_PURCHASE = 0.15
"""As a share of today's stock."""
LAST_POINTS, DEAR_SHARE = 0.02, 0.25
"""The last points of fill rate are dear when they take this share of the yearly cost."""


def cautions(plan: Plan) -> list[str]:
    if plan.kind == "evaluate":
        return []
    found = [*_years_of_demand(plan), *_large_purchase(plan), *_dear_points(plan)]
    cheaper = _lower_target(plan) if found else ()
    return [*_critical_parts(plan), *coming_year.phase_in(plan), *found, *cheaper]


def _critical_parts(plan: Plan) -> Iterator[str]:
    parts = (
        plan.levels.lazy()
        .filter("changed")
        .filter(headline.direction() == "No longer stocked", is_critical(plan.settings))
        .select(pl.col("part").cast(pl.String).unique().sort())
        .collect()["part"]
    )
    if len(parts):
        yield (
            f"{scalars.counted(len(parts), 'critical part')} will no longer be stocked at one "
            f"location or more: {scalars.listed(parts.to_list())}. See the exceptions."
        )


def _years_of_demand(plan: Plan) -> Iterator[str]:
    # Only central's `units_served` covers the pairs that have no row.
    own = pl.col("lines_per_year") * pl.col("mean_quantity")
    demand = plan.levels.select(
        pl.max_horizontal(
            (units * pl.col("price")).sum() for units in (own, pl.col("units_served"))
        )
    ).item()
    if demand and plan.stock_value > MANY_YEARS * demand:
        years = scalars.counted(plan.stock_value / demand, "year")
        yield f"The stock that these levels hold is worth {years} of demand."


def _large_purchase(plan: Plan) -> Iterator[str]:
    if plan.outlook is None or plan.settings.get("plan", {}).get("purchase_limit") is not None:
        return
    buy_now, today = plan.outlook.planned.buy_now, plan.outlook.stock_today
    if buy_now > LARGE_PURCHASE * today:
        share = f", {buy_now / today:.0%} of today's stock" if today else ""
        yield (
            f"The levels buy {_money(plan, buy_now)} on the first day{share}. "
            "To spread that over later plans, set plan.purchase_limit."
        )


def _dear_points(plan: Plan) -> Iterator[str]:
    service = headline.overall_service(plan)
    if service is None or plan.measure == "waiting_time":
        return
    here, lower = (headline.least_cost_of(plan, service - less) for less in (0, LAST_POINTS))
    if here and lower is not None and 1 - lower / here > DEAR_SHARE:
        yield (
            f"Going from {scalars.percent(service - LAST_POINTS)} to {scalars.percent(service)} "
            f"service takes {1 - lower / here:.0%} of the yearly cost."
        )


def _lower_target(plan: Plan) -> Iterator[str]:
    """What twice the shortage would take."""
    service = headline.overall_service(plan)
    if service is None:
        return
    lower = 2 * service if plan.measure == "waiting_time" else round(2 * service - 1, 3)
    stock, cost = (
        headline.least_cost_of(plan, lower, name) for name in ("stock_value", "yearly_cost")
    )
    if stock is not None and cost is not None and stock < plan.stock_value:
        yield (
            f"A target of {scalars.service(lower, plan.measure)} over all lines would take about "
            f"{_money(plan, stock)} in stock, {1 - stock / plan.stock_value:.0%} less, and cost "
            f"{_money(plan, cost)} a year."
        )


def _money(plan: Plan, amount: float) -> str:
    return scalars.money(amount, headline.currency(plan))
