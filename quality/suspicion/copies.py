"""Demand that is in the history twice."""

from collections.abc import Sequence

import polars as pl

from quality.suspicion.asking import Answer, Doubt, as_it_should_be
from quality.suspicion.evidence import Unread
from warehouse.sources.request import quoted

# All are chosen by judgement.
_FEWEST_TOTALS, _SHARE_OF_TOTALS = 20, 0.9  # by chance, under half of small lines add up so
_NEARLY_ALL = 0.85
_ENOUGH_LINES = 10  # of one part
_ENOUGH_PARTS = 5
_ENOUGH_CASES = 30

_LINES = ("sources", "order_lines")


def doubled_lines(lines: pl.DataFrame, unread: Sequence[Unread]) -> Doubt | None:
    """Months in which every line has a twin: an export made twice, or a join that fans out."""
    key = ["date", "part", "location", "quantity"]
    alike = lines.group_by(key).agg(rows=pl.len())
    is_twin, month = pl.col("rows") > 1, pl.col("date").dt.truncate("1mo")
    # Chance makes equal lines too, but in any number.
    in_step = pl.any_horizontal(
        (pl.col("rows") % n == 0).mean().over(month) >= 0.95 for n in (2, 3)
    )
    twins = alike.filter(in_step, pl.len().over(month) >= _ENOUGH_LINES / 2, is_twin)
    if twins.height < _ENOUGH_CASES or twins["part"].n_unique() < _ENOUGH_PARTS:
        return None
    twins = twins.sort(key)
    text = (
        f"order_lines: from {twins['date'][0]} to {twins['date'][-1]} nearly every line is there "
        "twice or more. Was that history exported again? Then keep one copy, and take back a "
        "load that brought it with `volplan undo`."
    )
    answers = [
        column.dropping([[*column.counts][1]], f"{quoted(column.header)} tells the copies apart")
        for column in unread
        if len(column.counts) == 2 and _parts_twins(column, key)
    ][:1]
    examples = [
        f"{day}: part {quoted(part)} at {quoted(location)}, quantity {quantity:g}"
        for day, part, location, quantity in twins.head(3).select(key).iter_rows()
    ]
    share = float(twins["rows"].sum()) / lines.height
    answers.append(as_it_should_be("doubled_lines"))
    sure = _is_irregular(twins)
    return Doubt("order_lines", "doubled_lines", text, share, twins.height, answers, examples, sure)


def _parts_twins(column: Unread, key: list[str]) -> bool:
    pairs = column.rows.group_by(key).agg(pl.col("code").n_unique(), pl.len())
    return (pairs.filter(pl.col("len") > 1).select(pl.col("code").eq(2).mean()).item() or 0) > 0.95


def twin_locations(lines: pl.DataFrame, locations: pl.DataFrame) -> Doubt | None:
    """One location's lines are at another too: a second name, a total, or the transfer to it."""
    if locations.height < 2:
        return None
    key = ["part", "day", "quantity"]
    day = pl.col("date").rank("dense").cast(pl.Int64)
    rows = lines.select("part", "quantity", "location", "date", day=day).unique([*key, "location"])
    elsewhere = pl.len().over(key) > 1
    sites = (
        rows.select("location", twin=elsewhere).group_by("location").agg(pl.mean("twin"), pl.len())
    )
    sites = sites.filter(pl.col("twin") >= _NEARLY_ALL, pl.col("len") >= _ENOUGH_CASES)
    for location in sites.sort("len", "location", descending=True)["location"].head(3):
        own, rest = rows.filter(location=location), rows.filter(pl.col("location") != location)
        copies = rest.join(own, key, how="semi")
        # Busy parts coincide by chance, but then also with the lines of other days.
        later = (own.with_columns(pl.col("day") + shift) for shift in (1, 5, 7))
        chance = max(other.join(rest, key, how="semi").height for other in later)
        if chance > own.height / 2 or not _is_irregular(own):
            continue
        names = copies["location"].value_counts().sort("count", "location", descending=True)
        twin = names["location"][0]
        text = (
            f"order_lines: nearly every line of {quoted(location)} is at another location too, "
            f"such as {quoted(twin)}, with the same day, part and quantity. Is that demand counted "
            "twice? If one is the transfer to the other, export the issues only."
        )
        answers = [
            Answer(f"{quoted(name)} has only copies", (*_LINES, "drop", "location"), [name])
            for name in sites["location"].sort()
            if name in (location, twin)
        ]
        answers.append(as_it_should_be("twin_locations"))
        share = own.height / rows.height
        return Doubt("order_lines", "twin_locations", text, share, own.height, answers)
    return None


def _is_irregular(lines: pl.DataFrame) -> bool:
    """Deliveries by a timetable coincide without being copies."""
    days = lines.select("part", "date").unique().sort("part", "date")
    return days.select(pl.col("date").diff().over("part").n_unique()).item() > _ENOUGH_LINES


def subtotals(lines: pl.DataFrame) -> Doubt | None:
    """In nearly every month or year, one line of a part is the sum of its two or more others."""
    quantity = pl.col("quantity")
    for name, length in (("month", "1mo"), ("year", "1y")):
        for key in (["part", "location"], ["part"]):
            periods = lines.group_by(*key, start=pl.col("date").dt.truncate(length)).agg(
                rows=pl.len(), total=quantity.max(), rest=quantity.sum() - quantity.max()
            )
            periods = periods.filter(pl.col("rows") > 2)
            summed = periods.filter((pl.col("total") - pl.col("rest")).abs() < 1e-6)
            if summed.height < max(_FEWEST_TOTALS, _SHARE_OF_TOTALS * periods.height):
                continue
            text = (
                f"order_lines: in nearly every {name}, one line of a part is the sum of its "
                "others. Are those subtotals? They double the demand: export it without them."
            )
            cases = summed.sort("rows", *key, "start").tail(3)
            examples = [
                f"part {quoted(part)}, {name} from {start}: {total:g} beside {rows - 1} lines"
                for part, start, total, rows in cases["part", "start", "total", "rows"].rows()
            ]
            answers = [as_it_should_be("running_totals")]
            return Doubt("order_lines", "running_totals", text, 1, summed.height, answers, examples)
    return None
