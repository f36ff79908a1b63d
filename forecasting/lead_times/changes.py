"""Lead times that have changed: orders from before are restated at the level of today."""

import math

import polars as pl

from forecasting.lead_times import priors
from forecasting.lead_times.orders import ARRIVED, ORDERED, log_time
from forecasting.lead_times.set_aside import fluke_chance

_VALUE = pl.col("value")
_UPPER_QUARTILE_OF_STEPS = 1.627
"""Of the absolute difference between two standard normal values."""


def restated(orders: pl.DataFrame) -> pl.DataFrame:
    """Finds one change for each supplier, then for each part (docs/methods/lead-times.md, eq. 6).

    Earlier orders keep their scatter around the new level, and lose most of their `relevance`.
    `scatter` is the standard deviation of one order's log time.
    """
    orders = orders.with_columns(relevance=1.0)
    run = math.ceil(math.log(priors.FALSE_CHANGE_CHANCE, fluke_chance(orders)))
    # A supplier's change moves all of its parts, and so needs more evidence.
    orders = _restate(orders, _changes(_series(orders), "source", 2 * run), "source")
    for series in (_promises, _series):
        orders = _restate(orders, _changes(series(orders), "item", run), "item")
    return orders


def _kept_promises() -> pl.Expr:
    slip = pl.when(ARRIVED).then(pl.col("days") - pl.col("quote"))
    return slip.median().over("item").abs() <= priors.GRACE_DAYS


def _promises(orders: pl.DataFrame) -> pl.DataFrame:
    """As `_series` without lateness, so that a new promise shows after few orders."""
    days = pl.when(ARRIVED).then(pl.min_horizontal("days", "quote")).otherwise("days")
    quoted = orders.filter(_kept_promises()).drop_nulls("quote")
    series = _series(quoted.with_columns(days=days))
    step = _VALUE.diff().abs().over("item")
    scatter = pl.col("step").quantile(0.75).over("source") / _UPPER_QUARTILE_OF_STEPS
    return series.with_columns(step=step).with_columns(scatter=scatter.clip(priors.LEAST_SCATTER))


def _series(orders: pl.DataFrame) -> pl.DataFrame:
    """A log time for each item and order date. An open order counts at its promise, where those
    are kept, and otherwise once it has taken longer than usual."""
    days, quote = pl.col("days"), pl.col("quote")
    usual = pl.when(ARRIVED).then(days).median().over("item")
    promised = pl.when(_kept_promises()).then(quote)
    time = pl.when(ARRIVED).then(days).otherwise(pl.max_horizontal(days, promised))
    return (
        orders.filter("timed", ~pl.col("call_off"), ~pl.col("mixed"))
        .with_columns(time=time, usual=usual, promised=promised)
        .filter(ARRIVED | (pl.col("time") > pl.col("usual")) | (pl.col("promised") > days))
        .group_by("item", "ordered", maintain_order=True)
        .agg(
            pl.col("source", "scatter").first(),
            value=(log_time(pl.col("time")) * pl.col("share")).sum() / pl.col("share").sum(),
        )
    )


def _changes(series: pl.DataFrame, group: str, fewest_since: int) -> pl.DataFrame:
    """Each group's best split by Welch's statistic, if it is clear: its day and its `step`."""
    series = series.filter(pl.len().over("item") > 1).sort(group, "ordered", "item")
    series = series.with_columns(centred=_VALUE - _VALUE.mean().over("item"))
    x = pl.col("centred")
    running = {"n": pl.col("one"), "sum": x, "squares": x**2}
    sums = series.with_columns(one=1.0).with_columns(
        *((v.cum_sum() - v).over(group).alias(f"{k}_before") for k, v in running.items()),
        *(v.cum_sum(reverse=True).over(group).alias(f"{k}_after") for k, v in running.items()),
    )

    def mean(side: str) -> pl.Expr:
        return pl.col(f"sum_{side}") / pl.col(f"n_{side}")

    def error(side: str) -> pl.Expr:
        n = pl.col(f"n_{side}")
        variance = (pl.col(f"squares_{side}") - n * mean(side) ** 2) / (n - 1)
        return pl.max_horizontal(variance, pl.col("scatter") ** 2) / n

    score = (mean("after") - mean("before")).abs() / (error("before") + error("after")).sqrt()
    splits = (
        sums.filter(pl.col("n_before") >= priors.RUN_OF_ORDERS, pl.col("n_after") >= fewest_since)
        .filter(score > priors.CHANGE_SCORE)
        .group_by(group)
        .agg(changed=ORDERED.get(score.arg_max()))
    )
    after = pl.col("changed") <= ORDERED
    step = pl.col("step").drop_nulls()
    # A change in only some of a supplier's parts is left to the second pass.
    shared = (step * step.median().sign() > priors.CHANGE_SHIFT).mean() >= priors.AGREEMENT
    enough = step.len() >= (1 if group == "item" else priors.RUN_OF_ORDERS)
    return (
        series.join(splits, on=group)
        .group_by({group, "item", "changed"})
        .agg(step=_VALUE.filter(after).median() - _VALUE.filter(~after).median())
        .group_by(group, "changed")
        .agg(step.median(), clear=shared & enough)
        .filter("clear")
        .drop("clear")
    )


def _restate(orders: pl.DataFrame, changes: pl.DataFrame, group: str) -> pl.DataFrame:
    earlier = pl.col("timed") & (pl.col("changed") > ORDERED)

    def moved(name: str) -> pl.Expr:
        today = (log_time(pl.col(name)) + pl.col("step")).exp() - priors.OFFSET_DAYS
        return pl.when(earlier).then(today.clip(0)).otherwise(name).alias(name)

    weight = pl.when(earlier).then(priors.WEIGHT_BEFORE_CHANGE).otherwise(1.0)
    return (
        orders.join(changes, on=group, how="left", maintain_order="left")
        .with_columns(moved("days"), moved("quote"), pl.col("relevance") * weight)
        .drop("changed", "step")
    )
