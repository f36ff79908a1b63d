"""Counts an installed base that lists its units one by one, or project by project."""

import polars as pl

from quality.rows.remarks import Remark, remark
from warehouse.levels import PAIR

_KEY = [*PAIR, "since"]
_NAMED = pl.format('part "{}" at "{}"', *PAIR)


def counted_up(rows: pl.DataFrame, told_apart: bool) -> tuple[pl.DataFrame, list[Remark]]:
    """One file's rows, with each pair's whole base on them.

    In a register, every row is one unit and `since` its first day. Otherwise the rows of one day
    add up if they are `told_apart` by a column that is not read.
    """
    quantity = pl.col("quantity")
    sound = pl.all_horizontal(pl.col(*PAIR).is_not_null(), quantity >= 0).fill_null(False)
    good = rows.filter(sound)
    is_register = (good["quantity"] == 1).all() and (told_apart or good["since"].n_unique() > 1)
    shared = good.filter(pl.struct(PAIR if is_register else _KEY).is_duplicated())
    if shared.is_empty() or not (is_register or told_apart):
        return rows, []
    rate = pl.col("failures_per_year")
    whole = good.group_by(_KEY, maintain_order=True).agg(
        pl.col("row").first(),
        quantity.sum(),
        ((rate * quantity).sum() / quantity.filter(rate.is_not_null()).sum()).fill_nan(None),
    )
    if is_register:
        whole = whole.with_columns(quantity.cum_sum().over(PAIR, order_by="since"))
    counted = pl.concat([whole.select(rows.columns), rows.filter(~sound)]).sort("row")
    return counted, remark("base_added_up", shared, _NAMED)
