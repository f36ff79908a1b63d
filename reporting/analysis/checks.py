"""What makes one level an exception."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from reporting.format.expressions import counted, number, percent, rule
from reporting.plan import DAYS_PER_YEAR, Plan

FAR_ABOVE_FACTOR, FAR_ABOVE_UNITS = 2, 5
"""A level is far above a part's whole demand so far when it is both. Chosen by judgement."""

_NOT_FROM_HISTORY = ["given", "borrowed", "like", "installed_base"]
_NONE = pl.lit(None, pl.Float64)
_KEEP = "If this part must be on the shelf, set a minimum in overrides."


@dataclass(frozen=True)
class Check:
    kind: str
    applies: pl.Expr
    what: pl.Expr
    action: str
    money: pl.Expr = _NONE
    lines: pl.Expr = _NONE
    weight: float = 1.0
    always: pl.Expr | bool = False  # listed however little is at stake


def pair_checks(plan: Plan) -> Iterator[Check]:
    lines, fill, cost = (
        pl.col("lines_per_year"),
        pl.col("expected_fill_rate"),
        pl.col("yearly_cost"),
    )
    stocked = pl.col("reorder_point") + pl.col("order_quantity") > 0
    demand = pl.format("{} a year", counted(lines, "order line"))
    size = pl.col("mean_quantity")
    size = pl.when(size >= 1).then(size.round(0)).otherwise(size)
    wait = pl.col("lead_time_days") + pl.col("mean_delay_days").fill_null(0)
    empty = (pl.col("on_hand") <= 0) & (pl.col("usable").fill_null(0) <= 0)
    yield Check(
        "Empty shelf",
        (pl.col("reorder_point") >= 0) & empty & (lines >= 1),
        pl.format(
            "Nothing on hand and {} on order, with {}. Resupply takes {}.",
            *(number(pl.col("on_order").fill_null(0)), demand, counted(wait.round(0), "day")),
        ),
        "The actions say what is worth buying, chasing or moving.",
        lines=lines * wait / DAYS_PER_YEAR,
    )
    counted_here = plan.levels.filter(pl.col("on_hand").is_not_null())["location"].unique()
    yield Check(
        "Stock unknown",
        pl.col("stock_unknown") & pl.col("location").is_in(counted_here.to_list()) & stocked,
        pl.lit("Its stock is blank or was set aside, so there is no advice to order or move."),
        "Correct on_hand in the stock table.",
        money=cost,
        always=True,
    )
    needed, kept = pl.col("part_units_seen"), pl.col("reorder_point") + 1
    yield Check(
        "Level above all need",
        (needed > 0)
        & (kept > FAR_ABOVE_FACTOR * needed)
        & (kept >= needed + FAR_ABOVE_UNITS)
        & pl.col("bound_by").ne_missing("override_minimum")
        & ~pl.col("method").fill_null("").is_in(["given", "like", "installed_base"]),
        pl.format(
            "Keeps {}, although all locations together have needed {} in the whole history.",
            *(counted(kept, "unit"), number(needed)),
        ),
        "Set a maximum in overrides, or give the rate in demand_rates.",
        money=cost,
        always=True,
    )
    yield Check(
        "Low service",
        (fill < 0.5) & (lines >= 1),
        pl.format(
            "{} {}, each of about {} at a price of {}.",
            pl.when(stocked)
            .then(pl.format("Fills only {} of", percent(fill)))
            .otherwise(pl.lit("Not stocked despite")),
            *(demand, counted(size, "unit"), number("price")),
        ),
        _KEEP,
        lines=lines * (1 - fill),
        weight=0.25,  # The plan chose these misses, and they are the same every week.
    )
    lost = (lines * (pl.col("in_force_fill_rate") - fill)).clip(0)
    if plan.in_force_cost is not None:
        dearer = pl.col("extra_cost") > 0
        before = rule("in_force_reorder_point", "in_force_order_quantity")
        moved = pl.when(pl.col("change").is_in(["Raised", "Lowered"])).then(
            pl.format(' from "{}" to "{}"', before, rule("reorder_point", "order_quantity"))
        )
        destocked = pl.col("critical") & pl.col("change").eq_missing("No longer stocked")
        yield Check(
            "Critical part",
            destocked,
            pl.format('No longer stocked; the old level was "{}". {}', before, "reason"),
            _KEEP,
            money=pl.col("extra_cost").abs(),
            lines=lost,
            always=True,
        )
        for applies, action in (
            (dearer, "Check the forecast before the money is spent."),
            (~dearer, _KEEP),
        ):
            yield Check(
                "Large change",
                pl.col("changed") & applies & ~destocked,
                pl.format("{}{}. {}", "change", moved.fill_null(""), "reason"),
                action,
                money=pl.col("extra_cost").abs(),
                lines=lost,
            )
    yield from _doubts(plan, stocked, cost)


def _doubts(plan: Plan, stocked: pl.Expr, cost: pl.Expr) -> Iterator[Check]:
    """Stock that rests on something worth checking."""
    value = number("stock_value")
    own = stocked & (pl.col("lines_per_year") > pl.col("lines_served") / 2)
    forecast = own & ~pl.col("method").fill_null("").is_in(_NOT_FROM_HISTORY)
    seen = pl.col("lines_seen").fill_null(0)
    yield Check(
        "Thin history",
        forecast & (seen <= 2),
        pl.format("Stock worth {} rests on only {} so far.", value, counted(seen, "order line")),
        "If you know the demand, give it in demand_rates.",
        money=cost,
    )
    quiet_years = (pl.lit(plan.as_of) - pl.col("last_demand")).dt.total_days() / DAYS_PER_YEAR
    yield Check(
        "Gone quiet",
        forecast & (seen > 2) & (quiet_years > 2),
        pl.format("Stock worth {}, but no demand since {}.", value, "last_demand"),
        "If it is obsolete, fill in replaced_by or discontinued_on.",
        money=cost,
    )
    cover_years = pl.col("order_quantity") / pl.col("units_served")
    yield Check(
        "Large lot",
        (pl.col("order_quantity") > 1) & (cover_years > 2) & (pl.col("units_served") > 0),
        pl.format("An order of {} lasts {} years.", number("order_quantity"), number(cover_years)),
        "Ask the supplier for a smaller minimum order or pack.",
        money=cost * ((pl.col("order_quantity") - 1) / 2 / pl.col("expected_on_hand")).clip(0, 1),
    )
    pack = pl.col("pack_size").fill_null(1).clip(1)
    lot = (pl.col("moq").fill_null(1).clip(1) / pack).ceil() * pack
    lasts_days = lot / pl.col("units_served") * DAYS_PER_YEAR
    cut = stocked & (pl.col("order_quantity") < lot)
    yield Check(
        "Shelf life",
        (pl.col("shelf_life_days") > 0)
        & (pl.col("is_central") & (lot > 1) & (pl.col("units_served") > 0))
        & (cut | (lasts_days > pl.col("shelf_life_days"))),
        pl.format(
            "The minimum order of {} lasts {}, against a shelf life of {}. {}",
            *(number(lot), counted(lasts_days.round(0), "day"), counted("shelf_life_days", "day")),
            pl.when(stocked)
            .then(pl.format("The plan orders {} at a time.", number("order_quantity")))
            .otherwise(pl.lit("It is not stocked.")),
        ),
        "Ask the supplier for a smaller minimum order or pack, or part of each order will expire.",
        money=pl.col("price")
        * pl.col("units_served")
        * (lasts_days / pl.col("shelf_life_days") - 1).clip(0),
        always=stocked | (pl.col("lines_served") >= 1),
    )
    yield Check(
        "Override",
        pl.col("bound_by") == "override_minimum",
        pl.format("An override holds the reorder point at {}.", number("reorder_point")),
        "Check that the override is still wanted.",
        money=cost,
    )
    yield Check(
        "No price",
        (pl.col("price") == 0) & pl.col("is_central") & (pl.col("lines_served") >= 0.5),
        pl.lit("The price is 0, so its stock looks free."),
        "Correct the price in parts.",
        always=True,
    )
