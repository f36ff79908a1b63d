"""The outlook's charts: each figure by month, with its range, beside the policy in force."""

from typing import Any

import polars as pl

from reporting.analysis import headline
from reporting.outlook import FIGURES, Outlook
from reporting.page.charts import (
    BLUE,
    GREY,
    INK,
    MONEY_AXIS,
    OLD,
    Figure,
    around,
    name_of,
    service_axis,
)
from reporting.plan import Plan

_BAND = "rgba(31, 111, 235, 0.15)"


def figures(plan: Plan) -> dict[str, Figure]:
    """By the id of their place on the page."""
    if plan.outlook is None:
        return {}
    charts = {f"outlook-{name}": _by_month(plan, plan.outlook, name) for name in FIGURES}
    if plan.phase_in:
        charts["phase-in-chart"] = _by_purchase(plan, plan.outlook, plan.phase_in.curve)
    return charts


def _by_purchase(plan: Plan, outlook: Outlook, curve: pl.DataFrame) -> Figure:
    best = {
        "mode": "lines",
        "name": "Best service for that purchase",
        "x": curve["buy_now"].to_list(),
        "y": curve["service"].to_list(),
        "line": {"color": INK, "width": 2},
    }
    published = {
        "mode": "markers",
        "name": "This plan",
        "x": [outlook.planned.buy_now],
        "y": [headline.overall_service(plan)],
        "marker": {"size": 14, "color": BLUE},
        "cliponaxis": False,
    }
    xaxis = {"title": {"text": "Bought now"}, **MONEY_AXIS}
    layout = {"xaxis": xaxis, "yaxis": service_axis(plan.measure), "height": 300}
    return {"data": [best, published], "layout": layout}


def _by_month(plan: Plan, outlook: Outlook, name: str) -> Figure:
    months = outlook.planned.months
    days = months["starts"].cast(pl.String).to_list()

    def line(label: str, values: list[Any], colour: str, **look: Any) -> Figure:
        style = {"color": colour, "width": 2.5, **look}
        return {"mode": "lines", "name": label, "x": days, "y": values, "line": style}

    low, high = (
        line("Likely range", months[name + end].to_list(), BLUE, width=0) | {"hoverinfo": "skip"}
        for end in ("_low", "_high")
    )
    traces = [low | {"showlegend": False}, high | {"fill": "tonexty", "fillcolor": _BAND}]
    shown = [months[f"{name}_low"], months[f"{name}_high"]]
    if outlook.in_force:
        shown.append(outlook.in_force.months[name])
        traces.append(line(OLD, shown[-1].to_list(), GREY))
    if name == "stock_value":
        traces.append(line("Long run", [plan.stock_value] * len(days), INK, width=1, dash="dot"))
    traces.append(line(name_of(plan), months[name].to_list(), BLUE))
    yaxis = around(service_axis(plan.measure), *shown) if name == "service" else MONEY_AXIS
    xaxis = {"type": "date", "tickformat": "%b %Y", "hoverformat": "Month from %e %b %Y"}
    layout = {"xaxis": xaxis, "yaxis": yaxis, "height": 240, "hovermode": "x unified"}
    return {"data": traces, "layout": layout}
