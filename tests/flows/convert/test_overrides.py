from datetime import date

import polars as pl
import pytest

from flows.convert.overrides import override_limits
from warehouse.errors import InputError
from warehouse.snapshot import Snapshot


def test_an_order_quantity_for_a_pair_that_may_hold_no_stock_is_refused():
    rows = pl.DataFrame(
        {
            "part": ["relay", "relay"],
            "location": [None, "North"],
            "max_reorder_point": [-1, None],
            "order_quantity": [None, 5],
        }
    )
    overrides = Snapshot.of(overrides=rows).overrides
    with pytest.raises(InputError, match="relay at North: no stock, and an order quantity of 5"):
        override_limits(overrides, ["relay"], ["DC", "North"], date(2025, 6, 2))
