"""How to get from today's stock to the plan (Raesen 2009, section 8.2.3).

Raesen's advice for one warehouse is to order a newly stocked part at once only if it moves fast,
and to use up what is no longer wanted. In a network, one site's surplus can also fill another's
shortage.
"""

import polars as pl

from reporting.format.expressions import counted, first_that_applies, number
from reporting.plan import DAYS_PER_YEAR, PAIR, beside, conform
from reporting.settings import ReportSettings

ORDER, WAIT, MOVE, RUN_DOWN = "Order now", "Wait for demand", "Move", "Run down"
DEAD_YEARS = 5
"""A surplus that lasts longer than this is better sold or scrapped."""

ADVICE = {
    "action": pl.String,
    "part": pl.String,
    "description": pl.String,
    "location": pl.String,
    "from_location": pl.String,
    "quantity": pl.Float64,
    "value": pl.Float64,
    "on_hand": pl.Float64,
    "on_order": pl.Float64,
    "reorder_point": pl.Int64,
    "order_quantity": pl.Int64,
    "lines_served": pl.Float64,
    "why": pl.String,
}

_POSITION, _SHORT, _SURPLUS = pl.col("position"), pl.col("short"), pl.col("surplus")


def transition_advice(levels: pl.DataFrame, settings: ReportSettings) -> pl.DataFrame:
    """What to order, move and run down, largest value first. Empty where stock is not known.

    `levels` comes from `with_reasons`. The locals are settled first, among themselves and then by
    ordering from central, so that central's own order allows for what they draw.
    """
    stock = _stock(levels, settings)
    at_central, at_locals = stock.filter("is_central"), _gaps(stock.filter(~pl.col("is_central")))
    across = _match(at_locals, at_locals, settings)
    at_locals = _after(at_locals, across)

    drawn = at_locals.filter(~pl.col("can_wait")).group_by("part").agg(drawn=_SHORT.sum())
    at_central = at_central.join(drawn, on="part", how="left").with_columns(
        pl.col("drawn").fill_null(0)
    )
    at_central = _gaps(at_central.with_columns(_POSITION - pl.col("drawn")))
    back = _match(at_locals, at_central, settings)

    rest = pl.concat([_after(at_locals, back), _after(at_central, back)], how="diagonal")
    moves = (
        pl.concat([across, back])
        .join(stock, on=PAIR)
        .with_columns(
            action=pl.lit(MOVE),
            why=pl.format("{} has more than it needs, and this site is short.", "from_location"),
        )
    )
    advice = pl.concat([moves, _orders(rest), _run_downs(rest)], how="diagonal")
    return conform(advice.with_columns(value=pl.col("quantity") * pl.col("price")), ADVICE).sort(
        "value", *PAIR, "action", "from_location", descending=[True, False, False, False, False]
    )


def _stock(levels: pl.DataFrame, settings: ReportSettings) -> pl.DataFrame:
    """Where `stock` gives quantities for a location, a part that it leaves out has none there.

    A pair that it lists without a quantity gets no advice.
    """
    known = levels.filter(pl.col("on_hand").is_not_null())["location"].unique().to_list()
    on_hand, on_order = pl.col("on_hand").fill_null(0), pl.col("on_order").fill_null(0)
    # A level that stays new until its first demand keeps its advice from week to week.
    quiet = pl.col("last_demand").is_null() | (pl.col("last_demand") < pl.col("set_on"))
    new = pl.col("newly_stocked") & quiet
    slow = pl.col("lines_served") < settings.order_now_lines_per_year
    return (
        levels.lazy()
        .filter(pl.col("location").is_in(known), ~pl.col("stock_unknown").fill_null(False))
        .filter((pl.col("reorder_point") >= 0) | (on_hand != 0) | pl.col("is_central"))
        .select(
            *PAIR,
            *("description", "price", "reorder_point", "order_quantity"),
            *("lines_served", "units_served", "is_central"),
            on_hand,
            on_order,
            position=on_hand + on_order,
            can_wait=slow & (on_hand + on_order == 0) & new,
        )
        .collect()
    )


def _gaps(stock: pl.DataFrame) -> pl.DataFrame:
    """Adds what the reorder rule would order, and what is on the shelf above its highest level."""
    point, lot = pl.col("reorder_point"), pl.col("order_quantity")
    lots = ((point - _POSITION) / lot).floor() + 1
    return stock.with_columns(
        short=(lots * lot).clip(0),
        surplus=pl.min_horizontal("on_hand", _POSITION - point - lot).clip(0),
    )


def _match(donors: pl.DataFrame, takers: pl.DataFrame, settings: ReportSettings) -> pl.DataFrame:
    """Deals each part's spare units to the sites that are short, the busiest first.

    With both laid end to end along a line of units, each overlap is one move.
    """
    soon = pl.col("units_served") * settings.keep_days / DAYS_PER_YEAR
    spare = donors.select(*PAIR, units=(_SURPLUS - soon).floor()).filter(pl.col("units") > 0)
    # A move needs to bring only what lifts the position above the reorder point.
    wanted = takers.select(
        *PAIR, "lines_served", units=(pl.col("reorder_point") - _POSITION).floor() + 1
    ).filter(pl.col("part").is_in(spare["part"].unique().implode()))
    overlap = pl.min_horizontal("end", "end_from") - pl.max_horizontal("start", "start_from")
    return (
        _end_to_end(wanted, "lines_served")
        .join(_end_to_end(spare, "units"), on="part", suffix="_from")
        .select(*PAIR, from_location="location_from", quantity=overlap)
        .filter(pl.col("quantity") > 0)
    )


def _end_to_end(rows: pl.DataFrame, first: str) -> pl.DataFrame:
    end = pl.col("units").cum_sum().over("part")
    return (
        rows.filter(pl.col("units") > 0)
        .sort(first, "location", descending=[True, False])
        .select(*PAIR, start=end - pl.col("units"), end=end)
    )


def _after(stock: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    sent = moves.select("part", location="from_location", quantity=-pl.col("quantity"))
    net = pl.concat([moves.select(sent.columns), sent]).group_by(PAIR).agg(pl.col("quantity").sum())
    moved = pl.col("quantity").fill_null(0)
    after = _gaps(
        beside(stock, net, PAIR).with_columns(
            _POSITION + moved, pl.col("on_hand") + moved, shelf="on_hand"
        )
    )
    return after.with_columns(on_hand="shelf").drop("quantity", "shelf")


def _orders(stock: pl.DataFrame) -> pl.DataFrame:
    rows = stock.filter(_SHORT > 0)
    waits = pl.col("can_wait") & (pl.col("drawn").fill_null(0) == 0)
    position = pl.format("is {}, at or below the reorder point.", number(_POSITION))
    why = [
        (waits, pl.format("New to stock and slow: {} a year.", counted("lines_served", "line"))),
        (
            pl.col("drawn") > 0,
            pl.format("After the locals draw {}, the position {}", number("drawn"), position),
        ),
        (pl.lit(True), "The position " + position),
    ]
    return rows.with_columns(
        action=pl.when(waits).then(pl.lit(WAIT)).otherwise(pl.lit(ORDER)),
        quantity=_SHORT,
        why=first_that_applies(rows, why),
    )


def _run_downs(stock: pl.DataFrame) -> pl.DataFrame:
    rows = stock.filter(_SURPLUS > 0)
    years = _SURPLUS / pl.col("units_served")
    why = [
        (years > 50, pl.lit("Hardly any demand is expected: consider returning or selling it.")),
        (
            years > DEAD_YEARS,
            pl.format("The surplus lasts {} years: consider returning or selling.", number(years)),
        ),
        (
            pl.lit(True),
            pl.format("Demand uses the surplus up in {}.", counted((years * 12).ceil(), "month")),
        ),
    ]
    return rows.with_columns(
        action=pl.lit(RUN_DOWN), quantity=_SURPLUS, why=first_that_applies(rows, why)
    )
