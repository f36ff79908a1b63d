"""A ledger's receipts get the dates of their orders. Days count from the first receipt."""

from datetime import date, timedelta

import polars as pl

from quality.rows.receipts import join_receipts
from warehouse.snapshot import Snapshot, conform

START = date(2025, 1, 1)


def day(number):
    return None if number is None else START + timedelta(number)


def order(number, placed, promised, quantity, part="A", **more):
    dates = {"ordered_on": day(placed), "promised_on": day(promised)}
    return {"order_id": number, "part": part, "supplier": "V", "quantity": quantity} | dates | more


def receipt(number, came, quantity, part="A"):
    return {"order_id": number, "part": part, "received_on": day(came), "quantity": quantity}


def joined(*rows):
    table = conform("replenishments", pl.DataFrame([receipt(None, 0, 1), *rows]))
    table, findings = join_receipts(table)
    return table.drop_nulls("order_id"), [finding.check for finding in findings]


def test_receipts_fill_the_schedule_lines_in_turn_and_the_rest_stays_open():
    lines = [order("7", 1, 50, 10), order("7", 1, 20, 10), order("7", 1, 90, 10)]
    rows, _ = joined(*lines, receipt("0007", 55, 9), receipt("Order #7", 22, 6))
    assert rows.select("promised_on", "received_on", "quantity", "received_quantity").rows() == [
        (day(20), day(22), 6, None),
        (day(20), day(55), 4, None),
        (day(50), day(55), 10, 5),
        (day(90), None, 10, None),
    ]
    assert rows.select("supplier", "ordered_on").unique().rows() == [("V", day(1))]


def test_an_excess_goes_to_the_last_line_and_another_part_takes_nothing():
    rows, _ = joined(order("7", 1, 20, 10), order("7", 1, 40, 3, "B"), receipt("7", 22, 12))
    assert rows.select("part", "received_on", "quantity").rows() == [
        ("A", day(22), 12),
        ("B", None, 3),
    ]


def test_an_order_without_parts_dates_the_receipts_of_all():
    receipts = receipt("7", 22, 4), receipt("7", 25, 2, "B")
    rows, _ = joined(order("7", 1, 20, None, None), *receipts)
    assert rows.select("part", "ordered_on").rows() == [("A", day(1)), ("B", day(1))]


def test_an_order_from_before_the_ledger_is_not_late():
    rows, _ = joined(order("6", -90, -50, 10), order("7", 1, 20, 10), receipt("7", 22, 10))
    assert rows["order_id"].to_list() == ["7"]


def test_a_backtest_sees_the_order_open_before_its_receipt():
    rows, _ = joined(order("7", 1, 20, 10), receipt("7", 22, 6))
    then = Snapshot.of(replenishments=rows).before(day(21)).replenishments
    assert then.select("received_on", "quantity", "received_quantity").rows() == [(None, 10, None)]


def test_numbers_that_do_not_meet_are_a_warning():
    rows, checks = joined(order("7", 1, 20, 10), receipt("GR-1", 22, 10))
    assert (rows.height, checks) == (2, ["receipts_not_found"])
