"""Orders that say nothing of how long a supplier takes: dead ones, and call-offs."""

import polars as pl

from forecasting.lead_times import priors
from forecasting.lead_times.orders import ARRIVED, ORDERED, PROMISED, QUOTE, RECEIVED, log_time

_QUARTILE_SDS = 0.6745
"""From the median of a normal distribution to its quartiles."""


def with_dead(orders: pl.DataFrame, today: int) -> pl.DataFrame:
    """Adds `dead`, for the open orders that will never come (docs/methods/lead-times.md, eq. 3).

    A supplier or a part whose latest orders are all stuck is in trouble, and those stay.
    """
    late, due, stuck = pl.col("late"), pl.col("due"), pl.col("stuck")
    rows = _with_lateness(orders, today)
    received = rows.filter(ARRIVED)
    habits = received.group_by("supplier").agg(
        worst=late.quantile(0.99, "higher"),
        overtaken_before=due.top_k(priors.RUN_OF_ORDERS).min(),
        last_due=due.max(),
    )
    worst = pl.col("worst").fill_null(0)
    abandoned = (late > priors.DEAD_AFTER_DAYS) & (late > priors.DEAD_FACTOR * worst)
    overtaken = ((due < pl.col("overtaken_before")) & ~stuck) | pl.col("part_came")
    rare = pl.max_horizontal(worst, received["late"].quantile(0.999, "higher") or 0)
    out_of_habit = (late > priors.SUSPECT_AFTER_DAYS) & (late > priors.DEAD_FACTOR * rare)
    out_of_habit &= pl.lit(received.height >= priors.ORDERS_THAT_SHOW_HABITS)
    # Where orders are often left to die, one that is overdue is sooner dead than late.
    likelier = pl.col("dead").sum().over("supplier") > ARRIVED.cum_sum().over("supplier") + 1
    likelier &= (late > priors.GRACE_DAYS) & (due < pl.col("last_due")) & ~stuck
    return (
        rows.join(habits, on="supplier", how="left", maintain_order="left")
        .with_columns(dead=(~ARRIVED & (abandoned | (overtaken & out_of_habit))).fill_null(False))
        .with_row_index()
        .sort(late, ARRIVED, descending=True, maintain_order=True)
        .with_columns(dead=pl.col("dead") | (~ARRIVED & likelier).fill_null(False))
        .sort("index")
        .select(*orders.columns, "dead", "late")
    )


def _with_lateness(orders: pl.DataFrame, today: int) -> pl.DataFrame:
    """Adds `due`, days `late`, and `stuck` for a run of a part's latest orders, all overdue."""
    took, named, due = RECEIVED - ORDERED, pl.col("part").is_not_null(), pl.col("due")
    by_part = pl.when(named).then(took.median().over("part"))
    usual = pl.coalesce(by_part, pl.max_horizontal("master", took.median().over("supplier")))
    # A promise may come from a stale master, so an order is not due before its like have come.
    expected = ORDERED + pl.when(PROMISED.is_null()).then(usual).otherwise(by_part)
    overtaken = (due <= pl.when(ARRIVED).then(due).max().over("part")).fill_null(False)
    trailing = pl.col("trailing")
    return (
        orders.with_columns(due=pl.max_horizontal(PROMISED, expected))
        .with_columns(late=(RECEIVED.fill_null(today) - due).fill_null(0))
        .with_columns(trailing=named & ~ARRIVED & (pl.col("late") > 0) & ~overtaken)
        .with_columns(stuck=trailing & (trailing.sum().over("part") >= priors.RUN_OF_ORDERS))
    )


def without_schedules(orders: pl.DataFrame) -> pl.DataFrame:
    """Marks the deliveries of a blanket order after its first as `call_off`.

    Receipts stand in for missing promises.
    """
    day, share, on_date = pl.col("day"), pl.col("share"), pl.col("on_date")
    # Lines without a part belong together only where their supplier's parts are alike.
    by_number = pl.col("part").is_null() & pl.col("order_id").is_not_null() & ~pl.col("mixed")
    numbered = pl.col("order").first().over("supplier", "part", "order_id", "ordered")
    rows = orders.with_columns(
        day=pl.coalesce(PROMISED, RECEIVED),
        blanket=pl.when(by_number).then(numbered).otherwise("order"),
    ).with_columns(on_date=share.sum().over("blanket", "day"))
    dates = day.drop_nulls().n_unique()
    # Two receipts of an order without a promise are an ordinary split delivery.
    fewest = pl.when(PROMISED.count() == 0).then(priors.RUN_OF_ORDERS).otherwise(2)
    even = (on_date * day.is_not_null()).max() <= priors.SCHEDULE_LARGEST_SHARE * share.sum()
    apart = day.max() - day.min() >= priors.SCHEDULE_GAP_DAYS * (dates - 1).clip(1, 2)
    schedules = (
        rows.filter("timed", pl.len().over("blanket") > 1, ~pl.col("repairable"))
        .group_by("blanket")
        .agg(first=pl.when((dates >= fewest) & even & apart).then(day.min()))
    )
    scheduled = pl.col("first").is_not_null()
    return (
        rows.join(schedules, on="blanket", how="left", maintain_order="left")
        .with_columns(
            call_off=scheduled & (day > pl.col("first")).fill_null(True),
            # Each date of a schedule is a delivery in its own right.
            share=pl.when(scheduled).then(share / on_date).otherwise(share),
        )
        .select(*orders.columns, "call_off")
    )


def _far_beyond(days: pl.Expr, ordinary: pl.Expr) -> pl.Expr:
    return (days > priors.FAR_FACTOR * ordinary + priors.FAR_MARGIN_DAYS).fill_null(False)


def far_dated(ordinary: pl.Expr) -> pl.Expr:
    """Orders promised, and not delivered, until far later than the part can be had (eq. 4)."""
    ordinary = pl.max_horizontal(ordinary, "longest")
    kept_to = ~ARRIVED | _far_beyond(pl.col("days"), ordinary)
    stands_out = log_time(pl.col("quote")) - log_time(ordinary) > priors.FAR_SDS * pl.col("width")
    bought = pl.col("timed") & ~pl.col("repairable")  # Nobody asks for a repair to take long.
    return bought & _far_beyond(pl.col("quote"), ordinary) & kept_to & stands_out


def without_far_dated(orders: pl.DataFrame, only_overtaken: bool) -> pl.DataFrame:
    """Marks far-dated orders as `call_off`, and adds the `width` of each item's log times.

    A part whose orders all take long is slow, whatever its master says. `only_overtaken` spares
    the orders that no ordinary one has followed, since the lead time may just have grown.
    """
    counts, master, time = pl.col("counts"), pl.col("master"), pl.col("time")
    expected = pl.when(pl.col("quote").is_not_null()).then(pl.max_horizontal("days", "quote"))
    orders = orders.drop("width", strict=False)
    rows = orders.with_columns(counts=pl.col("timed") & ~pl.col("call_off")).with_columns(
        time=pl.when(counts).then(pl.when(ARRIVED).then("days").otherwise(expected))
    )
    long = _far_beyond(time, master)
    near = (master > 0) & ~long & (time >= master / 2)
    # One order can be a rush. It bears the master out if the long ones agree on no other figure.
    no_rival = log_time(time).filter(long).std().fill_null(1) > priors.USUAL_SCATTER
    master_holds = (near.mean() >= priors.LEAST_SHARE) & ((near.sum() >= 2) | no_rival)
    ordinary_times = time.filter(~(master_holds & long))
    middle = log_time(ordinary_times.quantile(0.5, "lower"))
    # The short side of the times shows their width without the call-offs.
    width = (middle - log_time(ordinary_times.quantile(0.25, "higher"))) / _QUARTILE_SDS
    ordinary = rows.group_by("item").agg(
        ordinary=pl.when(master_holds)
        .then(time.filter(near).median())
        .otherwise(time.quantile(0.5, "lower")),
        width=width.clip(0).fill_null(0),
    )
    rows = rows.join(ordinary, on="item", how="left", maintain_order="left")
    rows, far = rows.with_columns(far=counts & far_dated(pl.col("ordinary"))), pl.col("far")
    if only_overtaken:
        last_ordinary = pl.when(counts & ~far).then(ORDERED).max().over("item")
        far &= (last_ordinary >= ORDERED).fill_null(False)
    return rows.with_columns(call_off=pl.col("call_off") | far).select(*orders.columns, "width")


def fluke_chance(orders: pl.DataFrame) -> float:
    """The chance that one order misleads about its part. Where call-offs are common, so are those
    that have gone unnoticed."""
    call_offs = orders.filter("timed").group_by("order").agg(pl.col("call_off").all())
    share = call_offs["call_off"].sum() / max(call_offs.height, 1)
    return min(max(float(share), priors.FLUKE_CHANCE), 0.5)


def with_times(orders: pl.DataFrame, today: int) -> pl.DataFrame:
    """Adds the `quote`, and the `days` that an order took or has taken so far.

    Orders for an unknown one of unlike parts give their quote as their time, shortened if their
    supplier is early as a rule. Lateness is then fitted against that, and so counts once.
    """
    mixed, took = pl.col("mixed") & QUOTE.is_not_null(), RECEIVED.fill_null(today) - ORDERED
    ratio = pl.when(mixed & ARRIVED & (QUOTE > 0)).then(took / QUOTE).median().over("item")
    days = pl.when(mixed).then(QUOTE * ratio.fill_null(1).clip(0, 1)).otherwise(took)
    return orders.with_columns(quote=QUOTE.cast(pl.Float64), days=days.cast(pl.Float64))
