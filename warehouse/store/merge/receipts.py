"""Keeps purchase orders and a ledger's receipts apart while either is merged."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import polars as pl

from warehouse.receipts import IS_BARE, order_number
from warehouse.store.merge.working_set import Pool, Rows


@contextmanager
def among_their_kind(pool: Pool, new: Rows) -> Iterator[None]:
    """Hides the held rows that a file says nothing of: receipts and orders are joined later.

    An order that has a receipt is not cancelled when it drops off a list of open orders.
    """
    hidden = np.zeros(len(pool.alive), bool)
    if "received_on" in pool.rows and (bare := pool.rows.select(IS_BARE).to_series()).any():
        is_new = np.zeros_like(hidden)
        is_new[new] = True
        rows = pool.rows.with_columns(
            bare=bare, new=is_new, number=order_number(pl.col("order_id"))
        )
        is_bare, key = pl.col("bare"), ("number", "part")
        came = is_bare.any().over(key) | (pl.col("part").is_null() & is_bare.any().over("number"))
        fulfilled = came & pl.col("number").is_not_null() & pl.col("received_on").is_null()
        if bare.gather(new).all():
            other = ~is_bare
        else:
            other = fulfilled & ~pl.col("new").any().over(key)
            other |= is_bare & (rows["received_on"].gather(new).count() == 0)
        hidden = rows.select(other).to_series().to_numpy() & pool.alive
    pool.alive[hidden] = False
    try:
        yield
    finally:
        pool.alive[hidden] = True
