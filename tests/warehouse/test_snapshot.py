from datetime import date

import polars as pl
import pytest

from warehouse import InputError
from warehouse.snapshot import Snapshot
from warehouse.tables import TABLES

EARLY, DAY, LATE = date(2025, 1, 1), date(2025, 2, 1), date(2025, 3, 1)


def test_missing_tables_and_columns_are_filled_in():
    snapshot = Snapshot.of(parts=pl.DataFrame({"part": ["A"], "price": [2]}))
    assert all(getattr(snapshot, name).schema == table.schema for name, table in TABLES.items())
    assert snapshot.parts["part", "price", "moq"].rows() == [("A", 2.0, None)]


def test_an_unknown_table_is_refused():
    with pytest.raises(InputError, match="no table part"):
        Snapshot.of(part=pl.DataFrame())


@pytest.mark.parametrize("dates", [[EARLY, DAY, LATE], [LATE, EARLY, DAY]])
def test_nothing_on_or_after_the_day_is_known(dates):
    snapshot = Snapshot.of(order_lines=pl.DataFrame({"date": dates})).before(DAY)
    assert snapshot.order_lines["date"].to_list() == [EARLY]


def test_later_receipts_reopen_and_later_orders_vanish():
    orders = [
        ("arrived", EARLY, EARLY, EARLY),
        ("on its way", EARLY, LATE, DAY),
        ("not placed", DAY, LATE, LATE),
        ("overdue", None, EARLY, LATE),
        ("perhaps not placed", None, LATE, LATE),
    ]
    names = ["order_id", "ordered_on", "promised_on", "received_on"]
    known = Snapshot.of(replenishments=pl.DataFrame(orders, names, orient="row")).before(DAY)
    assert known.replenishments["order_id", "received_on"].rows() == [
        ("arrived", EARLY),
        ("on its way", None),
        ("overdue", None),
    ]
