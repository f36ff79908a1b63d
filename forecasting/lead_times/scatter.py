"""How much the times of one part's orders differ, and whether that grows with its lead time."""

import numpy as np
import polars as pl

from forecasting.lead_times import priors
from forecasting.lead_times.orders import ARRIVED, log_time

_GROWTHS = (0.0, 0.5, 1.0)


def scale(days: pl.Expr, growth: float) -> pl.Expr:
    """The size of delays at this lead time, beside that at the reference (eq. 5)."""
    return ((days + priors.OFFSET_DAYS) / (priors.REFERENCE_DAYS + priors.OFFSET_DAYS)) ** growth


def fit_scatter(orders: pl.DataFrame, items: pl.DataFrame) -> tuple[pl.DataFrame, float]:
    """Each item's `scatter` in log time, and the exponent by which delays grow with the lead time.

    Both come from the steps between a part's successive orders, which a stale master or a change
    of level hardly touches.
    """
    days, level = pl.col("days"), pl.col("level")
    times = (
        orders.filter("timed", ARRIVED, ~pl.col("call_off"))
        .group_by("item", "ordered", maintain_order=True)
        .agg(
            pl.col("source", "mixed").first(),
            (days * pl.col("share")).sum() / pl.col("share").sum(),
        )
        .with_columns(
            level=days.median().over("item"),
            step=log_time(days).diff().over("item"),
            gap=days.diff().abs().over("item"),
        )
    )
    steps = times.filter(~pl.col("mixed")).drop_nulls("step")
    steps = steps.with_columns(pl.col("step").abs().clip(0, priors.LARGEST_STEP))
    growth = _growth(steps)
    # In log time, a delay of so many days is smaller on a longer lead time.
    in_logs = scale(level, growth - 1)
    squares = ((pl.col("step") / in_logs) ** 2 / 2).sum()

    def shrunk(towards: float) -> pl.Expr:
        return (squares + priors.SCATTER_ORDERS * towards) / (pl.len() + priors.SCATTER_ORDERS)

    overall = steps.select(shrunk(priors.USUAL_SCATTER**2)).item()
    suppliers = steps.group_by(supplier="source").agg(variance=shrunk(overall))
    levels = times.group_by("item").agg(level.first())
    between = (log_time(level.fill_null(pl.col("master"))) + log_time(pl.col("master"))) / 2
    scatter = pl.col("variance").fill_null(overall).sqrt() * scale(
        between.exp() - priors.OFFSET_DAYS, growth - 1
    )
    return (
        items.join(suppliers, on="supplier", how="left", maintain_order="left")
        .join(levels, on="item", how="left", maintain_order="left")
        .select(*items.columns, scatter=scatter.clip(priors.LEAST_SCATTER))
    ), growth


def _growth(steps: pl.DataFrame) -> float:
    """By the likelihood of log-normal gaps in days, fitted for each supplier."""
    steps = steps.filter(pl.col("gap") > 1e-9)
    scores = []
    for growth in _GROWTHS:
        size = scale(pl.col("level"), growth)
        spread = (pl.col("gap") / size).log().var(ddof=0) + priors.USUAL_SCATTER**2
        score = -0.5 * pl.len() * spread.log()
        scores.append(float(steps.group_by("source").agg(score=score)["score"].sum()))
    best = int(np.argmax(scores))
    return _GROWTHS[best] if scores[best] > scores[0] + priors.GROWTH_MARGIN else 0.0
