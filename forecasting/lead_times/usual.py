"""Each part's usual lead time: its own orders, weighed against its supplier's and the master.

Equation numbers are those of docs/methods/lead-times.md.
"""

import numpy as np
import polars as pl

from forecasting.lead_times import priors
from forecasting.lead_times.mixture import fit_mixture
from forecasting.lead_times.orders import ARRIVED, ORDERED, QUOTE, RECEIVED, UNNAMED, log_time
from forecasting.lead_times.set_aside import fluke_chance


def usual_times(orders: pl.DataFrame, items: pl.DataFrame) -> tuple[pl.DataFrame, bool]:
    """The items with their `usual` days and what those rest on, and whether the fit settled."""
    timed = orders.filter("timed")
    # An unfilled 0 says nothing of the figures that someone did fill in, nor they of it.
    kin = pl.struct("supplier", "repairable", unfilled=pl.col("master") == 0).rank("dense") - 1
    figure, seen = log_time(pl.col("master")), pl.col("own").is_not_null()
    items = (
        items.join(
            _own_times(timed.filter(~pl.col("call_off"))),
            on="item",
            how="left",
            maintain_order="left",
        )
        .with_columns(pl.col("orders").fill_null(0), kin=kin, figure=figure)
        .with_columns(
            reached=figure.is_between(
                log_time(pl.col("shortest")).filter(seen).min().over("kin") - np.log(priors.REACH),
                log_time(pl.col("longest")).filter(seen).max().over("kin") + np.log(priors.REACH),
            ).fill_null(False)
            & (pl.col("supplier") != UNNAMED)
        )
    )
    items = _with_flukes(items, fluke_chance(orders))
    fit = fit_mixture(items)
    shift, chance = pl.col("shift"), pl.col("chance_wrong")
    moved = (chance > 0.5) & (shift.abs() > priors.NEGLIGIBLE_SHIFT) & (seen | pl.col("reached"))
    estimate = ((figure + shift).exp() - priors.OFFSET_DAYS).round().clip(0)
    off = pl.col("usual") - pl.col("master")
    # A supplier that keeps to the figure at times, and is late at others, is a late supplier.
    one_sided = pl.when(off > 0).then(pl.col("share_above")).otherwise(pl.col("share_below"))
    wrong = ((log_time(pl.col("usual")) - figure).abs() > priors.WRONG_SHIFT) & (
        off.abs() >= priors.WRONG_DAYS
    )
    bad_luck = pl.col("promised_so") & (
        pl.col("by_lateness") ** pl.col("current") > priors.BAD_LUCK_CHANCE
    )
    on_its_own = (pl.col("occasions") >= 2) & (chance > priors.WRONG_CHANCE) & ~bad_luck
    with_others = (pl.col("share_like") > 0.5) & (~seen | (chance > priors.WRONG_CHANCE))
    wrong &= (on_its_own | with_others | (~seen & (pl.col("master") == 0))).fill_null(False)
    wrong &= pl.col("repairable") | (one_sided.fill_null(1) >= priors.AGREEMENT)
    items = items.with_columns(**fit.columns).with_columns(
        usual=pl.when(moved).then(estimate).otherwise("master"),
        doubt=pl.when(moved).then("doubt").otherwise(0.0),
        leverage=pl.when(moved).then("leverage").otherwise(0.0),
    )
    return _from_unnamed_orders(items, orders).with_columns(wrong=wrong), fit.settled


def _with_flukes(items: pl.DataFrame, least: float) -> pl.DataFrame:
    """A part whose orders often keep to the master's figure has that as its own time, and the rest
    is lateness. Such parts show how easily their supplier's others look slow by accident."""
    holds = (pl.col("share_on") >= priors.LEAST_SHARE) & ~pl.col("repairable")

    def total(name: str) -> pl.Expr:
        return (pl.col(name) * pl.col("evidence") * holds).sum().over("kin")

    often = total("share_above") / (pl.col("evidence") * holds).sum().over("kin")
    days_late = total("excess") / total("share_above")
    excess = pl.col("own") - pl.col("master")
    by_lateness = pl.when(excess > 0).then(often * (-excess / 2 / days_late).exp())
    return items.with_columns(
        own=pl.when(holds).then("master").otherwise("own"),
        by_lateness=by_lateness.fill_nan(0).fill_null(0),
    ).with_columns(fluke=pl.col("by_lateness").clip(least, 0.5))


def _from_unnamed_orders(items: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """What many orders that name no part say of their supplier's parts without orders.

    Where those are alike, the differences between them are in the orders' scatter, and so no
    doubt. And if hardly any order came at once, a 0 among the figures is an unfilled one.
    """
    at_once = RECEIVED - ORDERED < priors.SAME_DAY_MASTER_DAYS
    stand_ins = (
        orders.filter(pl.col("part").is_null(), ARRIVED, ORDERED.is_not_null())
        .group_by("item")
        .agg(never_at_once=at_once.mean() < priors.FLUKE_CHANCE, alike=~pl.col("mixed").first())
        .join(items.filter(pl.col("orders") >= priors.ORDERS_THAT_SHOW_HABITS), on="item")
        .select(
            *("supplier", "never_at_once", "alike"),
            theirs="usual",
            all_off=pl.col("usual") != pl.col("master"),
        )
    )
    unseen = pl.col("orders") == 0
    unfilled = unseen & pl.col("never_at_once") & (pl.col("usual") == 0)
    # The mixture may take a stand-in that is far off for a lone error, but it is all of its parts.
    only_evidence = (unseen | pl.col("part").is_null()).all().over("supplier")
    follows = unseen & only_evidence & pl.col("alike") & pl.col("all_off") & (pl.col("master") > 0)
    follows &= (pl.col("usual") == pl.col("master")) & ~pl.col("repairable")
    doubt = pl.when(unfilled).then(priors.USUAL_PART_SD).otherwise("doubt")
    return items.join(stand_ins, on="supplier", how="left", maintain_order="left").with_columns(
        usual=pl.when(unfilled | follows).then("theirs").otherwise("usual"),
        share_like=pl.when(follows).then(1.0).otherwise("share_like"),
        doubt=pl.when(unseen & pl.col("alike")).then(0.0).otherwise(doubt),
    )


def _own_times(orders: pl.DataFrame) -> pl.DataFrame:
    """The mean of the middle third of each item's Kaplan-Meier distribution (eq. 7).

    Only the mean repair time matters to a repairable, so that is taken instead.
    """
    weight, days, left = pl.col("weight"), pl.col("days"), pl.col("left")
    waiting = weight.cum_sum(reverse=True)
    last = pl.int_range(pl.len()) == pl.len() - 1
    hazard = pl.when(last).then(1.0).otherwise(weight * ARRIVED / waiting)
    before = left.shift(fill_value=1.0)
    middle = before.clip(1 / 3, 2 / 3) - left.clip(1 / 3, 2 / 3)
    apart = log_time(days) - log_time(pl.col("master"))
    over = days - pl.col("master")
    promised_so = (QUOTE - pl.col("master")).abs() <= priors.ON_THE_DAY_DAYS
    typical = log_time(days).filter(ARRIVED).median()
    agrees = (log_time(days) - typical).abs() <= 2 * pl.col("scatter")
    evidence = (weight * ARRIVED).sum()

    def share(beyond: pl.Expr) -> pl.Expr:
        return ((before - left) * beyond).sum()

    return (
        orders.with_columns(weight * pl.col("relevance"))
        .sort("item", "days", ~ARRIVED, "order")
        .with_columns(left=(1 - hazard).cum_prod().over("item"))
        .group_by("item")
        .agg(
            own=pl.when(pl.col("repairable").first())
            .then(share(days))
            .otherwise(3 * (middle * days).sum()),
            evidence=evidence,
            orders=pl.col("order").filter(ARRIVED).n_unique(),
            occasions=pl.col("ordered").filter(ARRIVED).n_unique(),
            agreeing=pl.col("ordered").filter(ARRIVED & agrees).n_unique(),
            current=pl.col("ordered")
            .filter(ARRIVED & agrees & (pl.col("relevance") == 1))
            .n_unique()
            .clip(1),
            promised_so=promised_so.fill_null(True).all(),
            share_on=share(over.abs() <= priors.ON_THE_DAY_DAYS),
            excess=share(over.clip(0)),
            share_above=share(apart > priors.NEGLIGIBLE_SHIFT),
            share_below=share(apart < -priors.NEGLIGIBLE_SHIFT),
        )
        .filter(pl.col("orders") > 0)
    )
