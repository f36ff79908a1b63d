"""What would strike a planner in the order lines themselves, whatever columns they came with."""

import re
from collections.abc import Sequence
from datetime import date

import polars as pl

from quality.suspicion.asking import FEWEST_ROWS, MUCH, Answer, Doubt, as_it_should_be
from quality.suspicion.evidence import Unread
from quality.suspicion.splits import sign_codes
from warehouse.sources import SourceFile
from warehouse.sources.request import quoted
from warehouse.sources.settings import TableSource
from warehouse.sources.vocabulary import plain

# All are chosen by judgement.
_MOSTLY, _NEARLY_ALL = 0.7, 0.85
_ENOUGH_LINES = 10  # of one part
_ENOUGH_PARTS = 5
_ENOUGH_CASES = 30
_SOME_RETURNS, _MANY_RETURNS = 0.2, 0.5
_FAR_LARGER = 3
_CROWDED = 4  # times the lines of a usual day
_OTHER_UNIT, _FAR_OTHER_UNIT = 8, 40  # between the sizes before and after a day, or side by side

_QUANTITY = pl.col("quantity")
_RETURN = re.compile("^r$|ret|rma|ruck|rueck|devol|reso|zwrot|credit|gutschr|storn|revers|unused")
_LINES = ("sources", "order_lines")


def returns(
    lines: pl.DataFrame, parts: pl.DataFrame, unread: Sequence[Unread], source: TableSource
) -> Doubt | None:
    """Negative lines cancel nearly all of some parts' demand, or are larger than any issue."""
    if (lines["quantity"] < 0).sum() < FEWEST_ROWS:
        return None
    lines = lines.select("part", "quantity").join(parts.filter("repairable"), "part", how="anti")
    out, back = _QUANTITY.filter(_QUANTITY > 0), -_QUANTITY.filter(_QUANTITY < 0)
    sums = lines.group_by("part").agg(
        lines=out.len(),
        negative=back.len(),
        issued=out.sum(),
        returned=back.sum(),
        oversize=back.filter(back > out.max()).sum(),
        oversize_lines=(back > out.max()).sum(),
    )
    sums = sums.filter(pl.col("lines") > 0).sort("lines", "part", descending=[True, False])
    if sums["negative"].sum() < FEWEST_ROWS:
        return None

    def share(of_part: pl.Expr) -> float:
        return sums.select((of_part * pl.col("lines")).sum() / pl.col("lines").sum()).item()

    cancelled = (pl.col("returned") / pl.col("issued")).clip(0, 1)
    wiped_out = (cancelled >= _NEARLY_ALL) & (pl.col("negative") >= _ENOUGH_LINES)
    oversize = (pl.col("oversize") / pl.col("issued")).clip(0, 1)
    overall = share(cancelled)
    unlike_returns = share(pl.max_horizontal(wiped_out.cast(pl.Float64), oversize))
    in_lots = share(oversize * (pl.col("oversize_lines") >= 3))
    telling = [(column, codes) for column in unread if (codes := sign_codes(column))]
    is_unexplained = telling and not any(
        _RETURN.search(plain(text)) for column, codes in telling for text in (column.header, *codes)
    )
    is_plain = overall >= (_SOME_RETURNS if is_unexplained else _MOSTLY)
    is_plain |= unlike_returns >= 2 * MUCH or in_lots >= MUCH / 2
    if not is_plain and overall < _MANY_RETURNS:
        return None
    text = (
        f"order_lines: negative lines cancel {overall:.0%} of the demand. Are they unused parts "
        "that came back? Receipts are not, nor broken units: mark those parts `repairable`."
    )
    answers = [
        column.read_as("movement", f"{quoted(column.header)} is the movement type")
        for column, _ in telling
        if not column.numbered
    ][:2]
    side = "keep" if source.sign == "issues_negative" else "drop"
    answers += [
        Answer("none is a return", (*_LINES, side, "quantity"), ["*-*", "(*"]),
        as_it_should_be("returns"),
    ]
    worst = sums.filter(cancelled >= min(overall, _NEARLY_ALL)).head(3)
    examples = [
        f"part {quoted(part)}: {issued:g} issued, {returned:g} back"
        for part, issued, returned in worst.select("part", "issued", "returned").iter_rows()
    ]
    rows = int(sums["negative"].sum())
    sure = is_plain and "return" not in source.movements.values()  # else the user has said so
    return Doubt("order_lines", "returns", text, overall, rows, answers, examples, sure, much=0)


def stock_counts(lines: pl.DataFrame, parts: int, files: Sequence[SourceFile]) -> Doubt | None:
    """A day on which most parts have one line, far larger than their others.

    `lines` is sorted by date, and `parts` is the number of them that move.
    """
    days = lines["date"].rle().struct.unnest().select(date="value", lines="len")
    usual = days.select(pl.col("lines").median()).item()
    crowded = days.filter(pl.col("lines") >= max(_CROWDED * usual, _ENOUGH_PARTS, parts / 3))
    if crowded.is_empty() or crowded.height > days.height / 10:
        return None
    on_day = pl.col("date").is_in(crowded["date"].implode())
    issues = lines.select("date", "part", "quantity").filter(_QUANTITY > 0)
    others = (
        issues.filter(~on_day).group_by("part").agg(size=_QUANTITY.mean(), units=_QUANTITY.sum())
    )
    rows = issues.filter(on_day).join(others, "part", maintain_order="left")
    is_large = (_QUANTITY / pl.col("size")).median().over("date") >= _FAR_LARGER
    rows = rows.filter(is_large, pl.len().over("date") >= _ENOUGH_PARTS)
    if rows.is_empty():
        return None
    found = rows["date"].unique().sort().to_list()
    each = rows.group_by("part").agg(
        share=_QUANTITY.sum() / (_QUANTITY.sum() + pl.col("units").first())
    )
    share = float(each["share"].sum()) / max(others.height, 1)
    text = (
        f"order_lines: on {', '.join(map(str, found[:5]))} most parts have a line, far larger than "
        "their others. Are those opening balances or stock counts? They count as demand."
    )
    written = [text for day in found for text in _as_written(day, files)]
    answers = [
        Answer("they are", (*_LINES, "drop", "date"), written),
        as_it_should_be("stock_counts"),
    ]
    examples = [
        f"part {quoted(part)}: {quantity:g} on {day}, and usually {size:.3g}"
        for day, part, quantity, size in rows.head(3)
        .select("date", "part", "quantity", "size")
        .rows()
    ]
    # In the middle of a year, it may as well be an overhaul.
    turns = [(day.month, day.day) in ((12, 31), (1, 1)) for day in found]
    sure = found[0] == days["date"][0] or all(turns)
    return Doubt("order_lines", "stock_counts", text, share, rows.height, answers, examples, sure)


def _as_written(day: date, files: Sequence[SourceFile]) -> list[str]:
    """A filter goes by the text of a cell. The time of day is left open."""
    texts: set[str] = set()
    for file in files:
        if file.table == "order_lines" and "date" in file.unread.cells:
            rows = file.unread.cells.join(file.rows.filter(date=day), "row", how="semi")
            texts.update(rows["date"].drop_nulls().str.replace(r"([ T])\d\d?:.*", "${1}*"))
    return sorted(texts) or [str(day)]


def values_as_quantities(lines: pl.DataFrame, parts: pl.DataFrame) -> Doubt | None:
    """Dear parts go out in larger numbers, and never fewer than their price: those are amounts."""
    sizes = lines.filter(_QUANTITY > 0).group_by("part").agg(least=_QUANTITY.min(), lines=pl.len())
    price, least = pl.col("price"), pl.col("least")
    sizes = sizes.join(parts.select("part", "price").filter(price > 0), "part").sort(
        "price", "part"
    )
    dear = sizes.filter(price >= 5)
    if dear.height < _ENOUGH_PARTS or dear.select((least >= price / 2).mean()).item() < _NEARLY_ALL:
        return None
    if not sizes.select(pl.corr(price.log(), least.log()).fill_nan(0)).item() >= _MOSTLY:
        return None
    text = (
        "order_lines: the dearer a part, the larger its lines. Is the column that is read as "
        "quantity an amount of money? Then set sources.order_lines.columns.quantity to the header "
        "of the number of units."
    )
    examples = [
        f"part {quoted(part)}: price {cost:g}, smallest line {size:g}"
        for part, cost, size in dear.tail(3).select("part", "price", "least").iter_rows()
    ]
    answers = [as_it_should_be("values_as_quantities")]
    return Doubt("order_lines", "values_as_quantities", text, 1, lines.height, answers, examples)


def running_totals(lines: pl.DataFrame) -> Doubt | None:
    """Nearly every line of a part is larger than the one before."""
    steps = lines.select(_QUANTITY.diff().over("part", "location")).to_series().drop_nulls()
    if len(steps) < 3 * _ENOUGH_CASES or (steps > 0).sum() < _NEARLY_ALL * len(steps):
        return None
    text = (
        "order_lines: nearly every line of a part is larger than the one before. Is the column "
        "that is read as quantity a running total? Then set sources.order_lines.columns.quantity "
        "to the header of each line's own units."
    )
    answers = [as_it_should_be("running_totals")]
    return Doubt("order_lines", "running_totals", text, 1, len(steps), answers)


def two_units(lines: pl.DataFrame) -> Doubt | None:
    """A part's lines are of two sizes far apart, from some day on or side by side."""
    issues = lines.select("part", "date", "quantity").filter(_QUANTITY > 0)
    wide = (_QUANTITY.max() >= _OTHER_UNIT * _QUANTITY.min()) & (pl.len() >= 2 * _ENOUGH_LINES)
    rows = issues.filter(wide.over("part"))
    at, count = pl.int_range(1, pl.len() + 1), pl.len()

    def widest_gap(sizes: pl.Expr, fewest: pl.Expr) -> pl.Expr:
        """The most by which all sizes after some place exceed all before it."""
        gap = sizes.cum_min(reverse=True).shift(-1) / sizes.cum_max()
        return gap.filter(at >= fewest, count - at >= fewest).max()

    def swing(sizes: pl.Expr) -> pl.Expr:
        return sizes.quantile(0.85) / sizes.quantile(0.15)

    fewest = pl.lit(_ENOUGH_LINES)
    parts = rows.group_by("part").agg(
        lines=count,
        small=_QUANTITY.min(),
        large=_QUANTITY.max(),
        in_time=pl.max_horizontal(
            widest_gap(_QUANTITY, fewest), widest_gap(_QUANTITY.reverse(), fewest)
        ),
        beside=widest_gap(_QUANTITY.sort(), pl.max_horizontal(count // 5, 5)),
        swing=swing(_QUANTITY),
    )
    changed = (pl.col("in_time") >= _FAR_LARGER) & (pl.col("swing") >= _OTHER_UNIT)
    parts = parts.filter(changed | (pl.col("beside") >= _FAR_OTHER_UNIT))
    if parts.is_empty():
        return None
    parts = parts.sort("lines", "part", descending=[True, False])
    text = (
        f"order_lines: {parts.height:,} of the parts go out in two sizes that lie far apart. Are "
        "they in two units? Then export the unit of each line, or the quantity in the stock unit."
    )
    examples = [
        f"part {quoted(part)}: lines from {small:g} to {large:g}, and none in between the two sizes"
        for part, small, large in parts.head(3).select("part", "small", "large").iter_rows()
    ]
    rows_at_stake = int(parts["lines"].sum())
    share, answers = rows_at_stake / issues.height, [as_it_should_be("two_units")]
    return Doubt("order_lines", "two_units", text, share, rows_at_stake, answers, examples)
