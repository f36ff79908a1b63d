"""Holds the receipts against the master's lead times, and against the units issued."""

import polars as pl

from quality.suspicion.asking import Answer, Doubt, as_it_should_be
from quality.suspicion.evidence import share_of_lines
from warehouse.sources.request import quoted

# All are chosen by judgement.
_MOSTLY = 0.7
_ENOUGH_PARTS, _ENOUGH_RECEIPTS, _ENOUGH_LINES = 3, 3, 10
# How many times the master's figure the orders take, if that figure is in a longer unit.
_LONGER_UNITS = {"weeks": (5, 10, 52), "months": (22, 45, 18)}  # least, most, highest figure
_OUT_OF_BALANCE = 5

_QUANTITY = pl.col("quantity")


def lead_time_unit(
    parts: pl.DataFrame, orders: pl.DataFrame, lines: pl.DataFrame, measured: bool
) -> Doubt | None:
    """Orders take seven or thirty times the master's figure, part after part.

    Measuring mends the parts that have orders. `lines` counts each part's order lines.
    """
    took = (pl.col("received_on") - pl.col("ordered_on")).dt.total_days()
    times = orders.group_by("part").agg(took=took.median()).drop_nulls()
    master, ratio = pl.col("lead_time_days"), pl.col("took") / pl.col("lead_time_days")
    timed = parts.filter(master > 0).join(times, "part").sort("part")
    for unit, (least, most, highest) in _LONGER_UNITS.items():
        fitting = timed.filter(ratio.is_between(least, most), master <= highest)
        if fitting.height < max(_ENOUGH_PARTS, _MOSTLY * timed.height):
            continue
        unmended = parts.join(times, "part", how="anti") if measured else parts
        share = share_of_lines(unmended, lines)
        text = (
            f"parts: orders take {fitting.select(ratio.median()).item():.0f} times the lead time "
            f"in the master. Is that in {unit}?"
        )
        answers = [
            Answer("it is", ("sources", "parts", "lead_time_unit"), unit),
            as_it_should_be("lead_time_unit"),
        ]
        examples = [
            f"part {quoted(part)}: {figure:g} in the master, {days:g} days by its orders"
            for part, figure, days in fitting.head(3).select("part", master, "took").iter_rows()
        ]
        return Doubt("parts", "lead_time_unit", text, share, orders.height, answers, examples)
    return None


def units_received(lines: pl.DataFrame, orders: pl.DataFrame) -> Doubt | None:
    """What comes in and what goes out balance, but not for a few parts; or far more comes in.

    Less for all parts is an export of some orders only, which serves the lead times as well.
    """
    arrived = pl.col("received_on")
    receipts = orders.filter(arrived.is_between(lines["date"][0], lines["date"][-1]), _QUANTITY > 0)
    if receipts.is_empty():
        return None
    # The largest receipt is left out: it may still lie on the shelf.
    came = receipts.group_by("part").agg(
        came=_QUANTITY.sum(), used=_QUANTITY.sum() - _QUANTITY.max(), receipts=pl.len()
    )
    issues = lines.filter(_QUANTITY > 0, pl.col("date") >= receipts["received_on"].min())
    went = issues.group_by("part").agg(went=_QUANTITY.sum(), lines=pl.len())
    parts = came.join(went, "part").filter(
        pl.col("receipts") >= _ENOUGH_RECEIPTS, pl.col("lines") >= _ENOUGH_LINES
    )
    ratio = pl.col("came") / pl.col("went")
    is_complete = ratio.is_between(1 / 2, 2).mean() >= _MOSTLY
    is_high = pl.col("used") >= _OUT_OF_BALANCE * pl.col("went")
    is_odd = is_high | (ratio <= 1 / _OUT_OF_BALANCE)
    odd = parts.filter((is_complete & is_odd) | (is_high & (is_high.mean() >= _MOSTLY)))
    if odd.is_empty():
        return None
    odd = odd.sort("lines", "part", descending=[True, False])
    text = (
        f"replenishments: for {odd.height:,} of the parts, the units received are over "
        f"{_OUT_OF_BALANCE} times more or fewer than those issued. Are the two in different units, "
        "or does order_lines lack some of the demand?"
    )
    examples = [
        f"part {quoted(part)}: {came:g} received, {went:g} issued"
        for part, came, went in odd.head(3).select("part", "came", "went").iter_rows()
    ]
    share, answers = float(odd["lines"].sum()) / lines.height, [as_it_should_be("units_received")]
    return Doubt(
        "replenishments", "units_received", text, share, odd.height, answers, examples, False
    )
