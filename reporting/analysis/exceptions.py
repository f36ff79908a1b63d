"""The exceptions: what a planner should look at, ranked by the money and service at stake."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from reporting.analysis import headline, lead_times
from reporting.analysis.advice import RUN_DOWN
from reporting.analysis.stakes import Scale
from reporting.format import scalars
from reporting.format.expressions import counted, number, percent
from reporting.plan import DAYS_PER_YEAR, PAIR, Plan, conform

EXCEPTIONS = {
    "kind": pl.String,
    "part": pl.String,
    "description": pl.String,
    "location": pl.String,
    "what": pl.String,
    "action": pl.String,
    "money": pl.Float64,  # a year
    "lines": pl.Float64,  # order lines a year that go unfilled
    "stake": pl.Float64,
}

_NONE = pl.lit(None, pl.Float64)
_KEEP = "If this part must be on the shelf, set a minimum in overrides."


@dataclass(frozen=True)
class _Check:
    kind: str
    applies: pl.Expr
    what: pl.Expr
    action: str
    money: pl.Expr = _NONE
    lines: pl.Expr = _NONE
    weight: float = 1.0
    always: pl.Expr | bool = False  # listed however little is at stake


def exceptions(plan: Plan, levels: pl.DataFrame, advice: pl.DataFrame) -> pl.DataFrame:
    """Missed targets first, then all else by stake. `levels` comes from `with_reasons`."""
    scale = Scale.of(plan)
    surplus = advice.filter(action=RUN_DOWN).select(*PAIR, surplus="quantity", lasts="why")
    pairs = levels.lazy().filter(
        (pl.col("yearly_cost") > 0)
        | pl.col("changed")
        | (pl.col("lines_seen") > 0)
        | (pl.col("lines_per_year") >= 1)
        | (pl.col("reorder_point") >= 0)
    )
    found = [
        *(_run(check, pairs, scale) for check in _pair_checks(plan)),
        _run(_surplus(plan), levels.lazy().join(surplus.lazy(), on=PAIR), scale),
        _run(_outlier(plan), plan.outliers.lazy().join(levels.lazy(), on=PAIR), scale),
        _run(_late_supplier(), _suppliers(plan, levels), scale),
        _run(_wrong_lead_time(plan), lead_times.wrong_figures(plan).lazy(), scale),
        _dead_orders(plan),
        _data_problems(plan),
    ]
    ranked = pl.concat(conform(rows, EXCEPTIONS) for rows in found).sort(
        "stake", "kind", *PAIR, "what", descending=[True, False, False, False, False]
    )
    return pl.concat([_missed_targets(plan), ranked]).with_row_index("rank", offset=1)


def _run(check: _Check, rows: pl.LazyFrame, scale: Scale) -> pl.DataFrame:
    return (
        rows.filter(check.applies)
        .with_columns(money=check.money, lines=check.lines)
        .with_columns(stake=scale.stake() * check.weight)
        .filter((pl.col("stake") >= scale.material) | check.always)
        .with_columns(kind=pl.lit(check.kind), what=check.what, action=pl.lit(check.action))
        .select(pl.selectors.by_name(*EXCEPTIONS, require_all=False))
        .collect()
    )


def _pair_checks(plan: Plan) -> Iterator[_Check]:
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
    yield _Check(
        "Empty shelf",
        (pl.col("reorder_point") >= 0) & (pl.col("on_hand") <= 0) & (lines >= 1),
        pl.format(
            "Nothing on hand and {} on order, with {}. Resupply takes {}.",
            *(number(pl.col("on_order").fill_null(0)), demand, counted(wait.round(0), "day")),
        ),
        "Expedite, or move stock from another site.",
        lines=lines * wait / DAYS_PER_YEAR,
    )
    counted_here = plan.levels.filter(pl.col("on_hand").is_not_null())["location"].unique()
    yield _Check(
        "Stock unknown",
        pl.col("stock_unknown") & pl.col("location").is_in(counted_here.to_list()) & stocked,
        pl.lit("Its stock is blank or was set aside, so there is no advice to order or move."),
        "Correct on_hand in the stock table.",
        money=cost,
        always=True,
    )
    yield _Check(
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
        moved = pl.when(pl.col("change").is_in(["Raised", "Lowered"])).then(
            pl.format(" from {} to {}", number("in_force_reorder_point"), number("reorder_point"))
        )
        for applies, action in (
            (dearer, "Check the forecast before the money is spent."),
            (~dearer, _KEEP),
        ):
            yield _Check(
                "Large change",
                pl.col("changed") & applies,
                pl.format("{}{}. {}", "change", moved.fill_null(""), "reason"),
                action,
                money=pl.col("extra_cost").abs(),
                lines=lost,
            )
    yield from _doubts(plan, stocked, cost)


def _doubts(plan: Plan, stocked: pl.Expr, cost: pl.Expr) -> Iterator[_Check]:
    """Stock that rests on something worth checking."""
    value = number("stock_value")
    own = stocked & (pl.col("lines_per_year") > pl.col("lines_served") / 2)
    forecast = own & ~pl.col("method").fill_null("").is_in(["given", "borrowed"])
    seen = pl.col("lines_seen").fill_null(0)
    yield _Check(
        "Thin history",
        forecast & (seen <= 2),
        pl.format("Stock worth {} rests on {} seen.", value, counted(seen, "order line")),
        "If you know the demand, give it in demand_rates.",
        money=cost,
    )
    quiet_years = (pl.lit(plan.as_of) - pl.col("last_demand")).dt.total_days() / DAYS_PER_YEAR
    yield _Check(
        "Gone quiet",
        forecast & (seen > 2) & (quiet_years > 2),
        pl.format("Stock worth {}, but no demand since {}.", value, "last_demand"),
        "If it is obsolete, fill in replaced_by or set a maximum in overrides.",
        money=cost,
    )
    cover_years = pl.col("order_quantity") / pl.col("units_served")
    yield _Check(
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
    yield _Check(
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
    yield _Check(
        "Override",
        pl.col("bound_by") == "override_minimum",
        pl.format("An override holds the reorder point at {}.", number("reorder_point")),
        "Check that the override is still wanted.",
        money=cost,
    )
    yield _Check(
        "No price",
        (pl.col("price") == 0) & pl.col("is_central") & (pl.col("lines_served") >= 0.5),
        pl.lit("The price is 0, so its stock looks free."),
        "Correct the price in parts.",
        always=True,
    )


def _surplus(plan: Plan) -> _Check:
    rate = pl.col("location").replace_strict(
        dict(plan.locations.select("location", "holding_rate").drop_nulls().rows()),
        default=plan.settings.get("plan", {}).get("holding_rate", 0.25),  # at a closed location
        return_dtype=pl.Float64,
    )
    value = pl.col("surplus") * pl.col("price")
    # Stock that demand takes away within the year is held for only a part of it.
    share_of_year = (pl.col("surplus") / pl.col("units_served") / 2).clip(0, 1)
    return _Check(
        "Surplus stock",
        pl.lit(True),
        pl.format(
            "{} worth {} above the plan. {}", counted("surplus", "unit"), number(value), "lasts"
        ),
        "Cancel open orders, and run it down.",
        money=value * rate * share_of_year,
    )


def _outlier(plan: Plan) -> _Check:
    return _Check(
        "Unusual order",
        pl.lit(True),
        pl.format(
            "A line of {} on {} is far above the usual {}, and was damped.",
            *(number("quantity"), "date", number("mean_quantity")),
        ),
        "Correct it if it is a mistake; give it a stream if it is a project.",
        money=pl.col("yearly_cost"),
        always=pl.col("date") >= plan.as_of - timedelta(days=365),
    )


def _suppliers(plan: Plan, levels: pl.DataFrame) -> pl.LazyFrame:
    """Suppliers with the yearly cost of the safety stock that their lateness accounts for.

    Safety stock grows about as the root of the lead time, which is close enough for a ranking.
    """
    planned = pl.col("lead_time_days")
    share = 1 - (planned / (planned + pl.col("mean_delay_days"))).sqrt()
    return (
        levels.lazy()
        .filter("is_central")
        .group_by("supplier")
        .agg(parts=pl.len(), delay_cost=(pl.col("yearly_cost") * share.fill_nan(0)).sum())
        .join(plan.suppliers.lazy(), on="supplier")
    )


def _late_supplier() -> _Check:
    return _Check(
        "Late supplier",
        pl.col("on_time") < 0.8,
        pl.format(
            "{} delivers {} on time and is {} late on average, on {}.",
            "supplier",
            percent("on_time"),
            counted("mean_delay_days", "day"),
            counted("parts", "part"),
        ),
        "The plan holds stock against this; take it up with the supplier.",
        money=pl.col("delay_cost"),
    )


def _wrong_lead_time(plan: Plan) -> _Check:
    orders = pl.col("orders_measured")
    evidence = (
        pl.when(orders > 0)
        .then(counted(orders, "order"))
        .otherwise(pl.lit("its supplier's orders"))
    )
    kept = lead_times.keeps_master(plan.settings)
    return _Check(
        "Wrong lead time",
        pl.lit(True),
        pl.format(
            "The master says {}, but it takes {}, going by {}.",
            *(counted("master_days", "day"), number("measured_days"), evidence),
        ),
        f"Correct the master. The plan {'still uses' if kept else 'does not use'} its figure.",
        money=pl.col("money"),
        lines=pl.col("lines"),
        always=pl.col("lines_per_year") >= 1,
    )


def _dead_orders(plan: Plan) -> pl.DataFrame:
    what = lead_times.dead_orders(plan)
    action = "Close them in the ERP, which may count them as on order. plan.xlsx lists them."
    row = {"kind": "Dead orders", "what": what, "action": action, "stake": 0.0}
    return pl.DataFrame([row] if what else [])


def _data_problems(plan: Plan) -> pl.DataFrame:
    """Rows set aside put their share of the plan in doubt."""
    return pl.DataFrame(
        {
            "kind": "Rows set aside",
            "what": f"{counts['quarantined']:,} of {scalars.counted(counts['read'], 'row')} in "
            f"{table} could not be used.",
            "action": "Correct them at the source; quarantine.csv gives each reason.",
            "stake": counts["quarantined"] / max(counts["read"], 1),
        }
        for table, counts in plan.rows.items()
        if counts["quarantined"]
    )


def _missed_targets(plan: Plan) -> pl.DataFrame:
    lines = dict(plan.locations.select("location", "lines_per_year").rows())
    causes = {name: why for name, _, why in plan.unreachable}
    advice = "Replan to close the gap." if plan.kind == "evaluate" else "Lift what limits it."
    rows = []
    for name, measure, target, expected, _ in headline.missed(plan).rows():
        shown = [scalars.service(value, measure) for value in (expected, target)]
        countable = measure == "line_fill" and lines.get(name) and expected < target
        rows.append(
            {
                "kind": "Target missed",
                "location": name,
                "what": f"{name} gets {shown[0]} against a target of {shown[1]}.",
                "action": scalars.sentence(causes.get(name, advice)),
                "lines": (target - expected) * lines[name] if countable else None,
            }
        )
    missed = conform(pl.DataFrame(rows, infer_schema_length=None), EXCEPTIONS)
    return missed.sort("lines", descending=True, nulls_last=True, maintain_order=True)
