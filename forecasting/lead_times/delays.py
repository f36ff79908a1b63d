"""Lead times from purchase orders: each part's usual time, and its supplier's delays around it."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from forecasting.lead_times import priors
from forecasting.lead_times.changes import restated
from forecasting.lead_times.mixture import MOST_ROUNDS
from forecasting.lead_times.orders import ARRIVED, ORDERED, PROMISED, RECEIVED, orders_and_items
from forecasting.lead_times.scatter import fit_scatter, scale
from forecasting.lead_times.set_aside import (
    far_dated,
    with_dead,
    with_times,
    without_far_dated,
    without_schedules,
)
from forecasting.lead_times.spreads import spreads
from forecasting.lead_times.suppliers import fit_suppliers
from forecasting.lead_times.unnamed import contradictions
from forecasting.lead_times.usual import usual_times
from forecasting.settings import ForecastSettings
from forecasting.tables import day_number

_DISTRIBUTION = pl.Schema(
    {"supplier": pl.String, "delay_days": pl.Float64, "probability": pl.Float64}
)
_ONLY_OPEN = (
    "No purchase order has a day of receipt, so no lead time is measured and the master's figures "
    "stand. Export the received orders too, or name their date in "
    "sources.replenishments.columns.received_on."
)
_UNSETTLED = (
    f"The fit of the lead times had not settled after {MOST_ROUNDS} rounds, and its last round "
    "is used. Check the parts whose lead time differs from the master's."
)


@dataclass(frozen=True)
class Delays:
    """Days past the promised date by supplier, and lead times by part. All are calendar days."""

    distribution: pl.DataFrame
    """supplier, delay_days, probability. A null supplier is the pool, for those with no record."""
    suppliers: pl.DataFrame
    """supplier, deliveries, open_orders (overdue), on_time, mean_delay_days, fit."""
    parts: pl.DataFrame = field(default_factory=pl.DataFrame)
    """part, master_days, measured_days (null without evidence), orders (its own, received),
    master_wrong, lead_time_days (the one to plan on), spread."""
    spreads: pl.DataFrame = field(default_factory=pl.DataFrame)
    """spread, days, probability: what comes on top of `lead_time_days`, lateness included."""
    set_aside: pl.DataFrame = field(default_factory=pl.DataFrame)
    """supplier, order_id, part, ordered_on, promised_on, quantity, overdue_days, reason (`dead`,
    `closed short` or `call-off`)."""
    warnings: tuple[str, ...] = ()
    open_orders: pl.DataFrame = field(default_factory=pl.DataFrame)
    """part, supplier, order_id, ordered and promised (day numbers), units still to come, dead."""


def fit_delays(
    replenishments: pl.DataFrame | None,
    as_of: date,
    settings: ForecastSettings | None = None,
    *,
    parts: pl.DataFrame | None = None,
) -> Delays:
    """Fit each supplier's lateness and, given `parts`, each part's time from order to receipt.

    Against the promise, early counts as on time. An overdue order counts as at least as late as it
    is on `as_of`, unless it is plainly dead. docs/methods/lead-times.md has the model.
    """
    settings, today = settings or ForecastSettings(), day_number(as_of)
    orders, items = orders_and_items(replenishments, parts, as_of)
    orders = with_dead(orders, today)
    still_open = orders.filter(~ARRIVED).select(
        "part", "supplier", "order_id", ORDERED, PROMISED, "units", "dead"
    )
    dead, orders = orders.filter("dead"), with_times(orders.filter(~pl.col("dead")), today)
    # With the received orders left out, the stragglers would pass for the rule.
    only_open = parts is not None and still_open.height > 0 and orders["received"].count() == 0
    if only_open:
        orders = orders.clear()
    orders = without_far_dated(without_schedules(orders), only_overtaken=True)
    late = fit_suppliers(_past_promise(orders, today, settings))

    items, growth = fit_scatter(orders, items)
    orders = restated(_beside(orders, items, "scatter"))
    orders = without_far_dated(orders, only_overtaken=False)
    items, settled = usual_times(orders.with_columns(weight=_weight(ORDERED, settings)), items)
    orders = _beside(orders, items, "usual", "leverage")
    orders = orders.with_columns(call_off=pl.col("call_off") | far_dated(pl.col("usual")))

    items = items.drop_nulls("part").with_columns(planned="usual")
    if settings.lead_times == "master":
        items, growth = items.with_columns(planned="master", doubt=0.0), 0.0
    measuring = settings.lead_times == "measured" and orders["timed"].any()
    around = fit_suppliers(_past_usual(orders, growth, today, settings)) if measuring else late
    spread, distributions = spreads(items, around.atoms, growth)
    evidence = (pl.col("orders") > 0) | (pl.col("usual") != pl.col("master"))
    said = (_ONLY_OPEN,) if only_open else () if settled else (_UNSETTLED,)
    return Delays(
        pl.DataFrame(
            [(name, *atom) for name, atoms in late.atoms.items() for atom in atoms],
            _DISTRIBUTION,
            orient="row",
        ),
        late.table,
        items.select(
            "part",
            master_days="master",
            measured_days=pl.when(evidence).then("usual"),
            orders=pl.col("orders").cast(pl.Int64),
            master_wrong="wrong",
            lead_time_days="planned",
            spread=spread,
        ),
        distributions,
        _set_aside(dead, orders.filter("call_off")),
        said + contradictions(orders, items) if measuring else said,
        still_open,
    )


def _beside(orders: pl.DataFrame, items: pl.DataFrame, *columns: str) -> pl.DataFrame:
    return orders.join(items.select("item", *columns), on="item", how="left", maintain_order="left")


def _weight(day: pl.Expr, settings: ForecastSettings) -> pl.Expr:
    """Eq. 2. Age never runs from the receipt, or late orders would count for more than others."""
    half_lives = (day.max() - day) / settings.delay_half_life_days
    return pl.col("share") * 0.5 ** half_lives.clip(0, 100)


def _past_promise(orders: pl.DataFrame, today: int, settings: ForecastSettings) -> pl.DataFrame:
    """Orders not yet due are left out: only the early ones among them would be counted."""
    return orders.filter(today > PROMISED).select(
        "supplier",
        "order",
        due=PROMISED,
        days=(RECEIVED.fill_null(today) - PROMISED).clip(0),
        received=ARRIVED,
        weight=_weight(PROMISED, settings),
    )


def _past_usual(
    orders: pl.DataFrame, growth: float, today: int, settings: ForecastSettings
) -> pl.DataFrame:
    """Days past the part's usual time, scaled to the reference lead time (eq. 12).

    An order that does not measure its part gives its lateness instead, less the lateness that is
    already in the usual times of its supplier.
    """
    usual, leverage = pl.col("usual"), pl.col("leverage")
    measures = pl.col("timed") & ~pl.col("call_off") & ~pl.col("mixed")
    # A part's orders lie closer to a time that was fitted to them than its next order will.
    free = pl.when(measures).then(1 - leverage).otherwise(1.0).clip(0.1)
    included = (usual - pl.col("quote")).filter(measures).mean().over("supplier")
    included = pl.when("call_off").then(0).otherwise(included.fill_null(0).clip(0))
    quoted = pl.col("mixed") & pl.col("timed") & ~pl.col("call_off") & PROMISED.is_not_null()
    due = pl.when(quoted).then(ORDERED + pl.col("days")).otherwise(PROMISED + included)
    lateness = (RECEIVED.fill_null(today) - due).clip(0)
    typical = usual.fill_null(usual.median().over("supplier")).fill_null(priors.REFERENCE_DAYS)
    days = pl.when(measures).then(pl.col("days") - usual).otherwise(lateness)
    return (
        orders.filter(~(pl.col("repairable") & (usual != pl.col("master"))).fill_null(False))
        .with_columns(
            due=pl.when(measures).then(ORDERED + usual).otherwise(due),
            days=(days / free.sqrt() / scale(typical, growth)).round().cast(pl.Int64),
            share=pl.col("share") * free,
            supplier=pl.when(measures).then("source").otherwise("supplier"),
        )
        .filter(pl.col("due") < today)
        .select(
            *("supplier", "order", "due"),
            days=pl.when(ARRIVED).then("days").otherwise(pl.col("days").clip(1)),
            received=ARRIVED,
            weight=_weight(pl.col("due"), settings),
        )
    )


def _set_aside(dead: pl.DataFrame, call_offs: pl.DataFrame) -> pl.DataFrame:
    reason = pl.when("part_came").then(pl.lit("closed short")).otherwise(pl.lit("dead"))
    rows = [
        dead.with_columns(reason=reason, overdue_days="late"),
        call_offs.with_columns(reason=pl.lit("call-off")),
    ]
    return (
        pl.concat(rows, how="diagonal_relaxed")
        .select(
            pl.col("supplier").replace("", None),
            *("order_id", "part", "ordered_on", "promised_on"),
            quantity="units",
            overdue_days=pl.col("overdue_days").cast(pl.Int64),
            reason="reason",
        )
        .sort("overdue_days", descending=True, nulls_last=True, maintain_order=True)
    )
