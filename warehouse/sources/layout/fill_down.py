"""Fills in the cells that a report shows only on the first row of a group.

A blank that is merely missing must stay blank, so the blanks have to follow a pattern.
"""

import polars as pl

from warehouse.sources.layout.marks import filter_column
from warehouse.sources.request import Request

# The columns that can belong to a group of rows. The first that a file has leads the others.
_OF_AN_ORDER = {
    "order_lines": ("date", "location", "status", "stream", "cancelled"),
    "replenishments": ("supplier", "ordered_on", "promised_on", "status"),
}
_OF_A_GROUP = {
    "order_lines": ("date", "location", "part"),
    "stock": ("part", "location"),
    "components": ("parent",),
    "demand_rates": ("part", "location"),
    "installed_base": ("part", "location"),
    "planned_demand": ("date", "location", "part"),
}
# All chosen by judgement. The share of an order's further rows that lack a cell of the order:
_HABIT = 0.95
# Without order numbers: the least share of rows blank in two columns at once, or in one.
_LEAST_TOGETHER = 0.1
_LEAST_ALONE = 0.2


def filled_down(cells: pl.DataFrame, request: Request) -> tuple[pl.DataFrame, list[str]]:
    """The cells with each group's values on all of its rows, and the columns that were filled."""
    table = request.table.name

    def with_blanks(names: tuple[str, ...]) -> list[str]:
        present = (name for name in names if name in cells and name not in request.source.defaults)
        gappy = (name for name in present if 0 < cells[name].null_count() < cells.height)
        return [name for name in gappy if not _marks_subtotals(cells, name)]

    filters = tuple(name for name in cells.columns if name.startswith(filter_column("")))

    filled: list[str] = []
    of_order = with_blanks(_OF_AN_ORDER.get(table, ()))
    is_ledger_of_receipts = "posted_on" in cells and not {"movement", "to_location"}.isdisjoint(
        cells.columns
    )
    if of_order and "order_id" in cells and not is_ledger_of_receipts:
        cells, filled = _within_orders(cells, of_order + with_blanks(filters), table)
    for name in _grouping(cells, with_blanks(_OF_A_GROUP.get(table, ())), table):
        # A row with none of the names is a total.
        named = [other for other in (*_OF_A_GROUP[table], "part") if other in cells]
        has_a_name = pl.any_horizontal(pl.col(other).is_not_null() for other in named)
        below = cells.filter(pl.col(name).is_null())
        along = [other for other in with_blanks(filters) if below[other].is_null().all()]
        head = pl.when(pl.col(name).is_not_null()).then(pl.int_range(pl.len())).forward_fill()
        cells = cells.with_columns(
            pl.when(has_a_name).then(pl.col(n).gather(head)) for n in (name, *along)
        )
        filled.append(name)
    return cells, [name for name in dict.fromkeys(filled) if name not in filters]


def _marks_subtotals(cells: pl.DataFrame, name: str) -> bool:
    """Whether the rows that lack `name` mostly repeat the part above, as its subtotal does."""
    if "part" not in cells or name not in ("date", "location"):
        return False
    repeats = (cells["part"] == cells["part"].shift()).filter(cells[name].is_null())
    return 2 * repeats.sum() > len(repeats)


def _within_orders(
    cells: pl.DataFrame, candidates: list[str], table: str
) -> tuple[pl.DataFrame, list[str]]:
    """An order's further rows have its number, or none."""
    number = cells["order_id"]
    order = number.forward_fill()
    follows = (order == order.shift()).fill_null(False)
    if "part" in cells:
        follows &= cells["part"].is_not_null()
    further, first = cells.filter(follows), cells.filter(~follows)
    names = [
        name
        for name in candidates
        if further.height
        and further[name].null_count() >= _HABIT * further.height
        and first[name].null_count() < first.height / 2
    ]
    leaders = [name for name in _OF_AN_ORDER[table][:2] if name in cells]
    if not set(names) & set(leaders):
        return cells, []
    if further["order_id"].has_nulls():
        # Rows without a number may belong to no order. Then more than their number must be blank.
        if leaders[0] not in names or (further.height < 3 and not set(leaders) <= set(names)):
            return cells, []
        follows &= number.is_not_null() | cells[leaders[0]].is_null()
        names.append("order_id")
    head = pl.when(~follows).then(pl.int_range(pl.len())).forward_fill()
    return cells.with_columns(pl.col(n).fill_null(pl.col(n).gather(head)) for n in names), names


def _grouping(cells: pl.DataFrame, candidates: list[str], table: str) -> list[str]:
    """Columns that are blank in the same rows, or that never show a value twice running."""
    grouping = []
    for name in candidates:
        column = cells[name]
        blank, shown = column.is_null(), column.drop_nulls()
        if blank[0] or blank.sum() < 2:
            continue
        if (table, name) == ("order_lines", "part") and shown.is_duplicated().any():
            continue  # lines for labour or freight have no part either
        share = blank.sum() / len(blank)
        together = any(
            other != name and blank.equals(cells[other].is_null()) for other in candidates
        )
        never_repeats = not (shown == shown.shift()).any()
        is_telling = table == "components" or (share >= _LEAST_ALONE and blank.sum() > 2)
        if (together and share >= _LEAST_TOGETHER) or (never_repeats and is_telling):
            grouping.append(name)
    return grouping
