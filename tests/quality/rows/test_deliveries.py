from datetime import date, timedelta

import polars as pl
import pytest

from quality.rows.deliveries import join_deliveries
from warehouse.snapshot import conform

START = date(2024, 12, 28)


def row(day, quantity, **others):
    usual = {"part": "P1", "location": "DC", "order_id": "W1", "line": "1"}
    return usual | {"date": START + timedelta(day), "quantity": float(quantity)} | others


def joined(*rows):
    lines, findings = join_deliveries(conform("order_lines", pl.DataFrame(rows)))
    assert len(rows) == lines.height + sum(finding.count for finding in findings)
    return [((day - START).days, quantity) for day, quantity in lines["date", "quantity"].rows()]


def test_a_line_shipped_in_parts_is_one_on_its_first_day():
    assert joined(row(0, 5), row(2, 1, line="2"), row(9, 3)) == [(0, 8), (2, 1)]


def test_the_serial_numbers_of_one_order_and_day_are_one_line():
    rows = [row(day, 1, line=None, serial=f"S{n}") for n, day in enumerate([0, 0, 0, 0, 30])]
    assert joined(*rows) == [(0, 4), (30, 1)]


@pytest.mark.parametrize(
    "other", [{"order_id": "W2"}, {"line": "2"}, {"part": "P2"}, {"location": "N"}, {"stream": "x"}]
)
def test_separate_lines_stay_apart(other):
    assert joined(row(0, 5), row(0, 3, **other)) == [(0, 5), (0, 3)]


@pytest.mark.parametrize("blank", ["line", "order_id"])
def test_rows_without_a_whole_number_stay_apart(blank):
    rows = [row(0, 5, **{blank: None}), row(0, 3, **{blank: None}), row(1, 1, order_id="W2")]
    assert len(joined(*rows)) == 3


def test_a_return_is_no_delivery():
    assert joined(row(0, 5), row(1, -2), row(2, 3)) == [(0, 8), (1, -2)]


def test_an_order_number_may_come_round_again():
    assert joined(row(0, 5), row(5, 1), row(365, 3), row(370, 1)) == [(0, 6), (365, 4)]


def test_the_calls_on_a_standing_order_are_lines_of_their_own():
    assert len(joined(*(row(30 * month, 2) for month in range(12)))) == 12


def test_a_number_that_each_export_gives_out_again_joins_nothing():
    assert len(joined(row(0, 5), row(7, 1, part="P2"), row(14, 3))) == 3


def test_serial_numbers_on_lines_of_their_own_are_one_line():
    assert joined(*(row(0, 1, line=str(n), serial=f"S{n}") for n in range(4))) == [(0, 4)]


@pytest.mark.parametrize(
    ("quantities", "lines"), [((1, 1, 1, 1), [4]), ((1, 1), [1, 1]), ((1, 1, 2), [1, 1, 2])]
)
def test_three_single_units_of_an_order_and_day_are_a_set(quantities, lines):
    assert joined(*(row(0, units, line=None) for units in quantities)) == [(0, n) for n in lines]


@pytest.mark.parametrize(("days_apart", "size"), [(30, 2), (1, 1)])
def test_serial_numbers_without_an_order_are_a_set_unless_the_part_moves_daily(days_apart, size):
    rows = [
        row(n // 2 * days_apart, 1, order_id=None, line=None, serial=f"S{n}") for n in range(20)
    ]
    assert {quantity for _, quantity in joined(*rows)} == {size}


@pytest.mark.parametrize(
    ("later", "sizes", "verdict"),
    [(["P1"], {8}, "further deliveries"), (["P1", "P2"], {5, 3}, "lines of their own")],
)
def test_an_unnumbered_repeat_is_a_delivery_unless_orders_draw_new_parts_too(later, sizes, verdict):
    rows = []
    for n in range(12):
        order = {"order_id": f"W{n}", "line": None}
        rows += [row(9 * n, 5, **order), *(row(9 * n + 4, 3, part=p, **order) for p in later)]
    lines, (warning, *_) = join_deliveries(conform("order_lines", pl.DataFrame(rows)))
    assert set(lines["quantity"]) == sizes
    assert (warning.severity, warning.count) == ("warning", 12)
    assert verdict in warning.message


def test_a_few_unnumbered_repeats_prove_nothing():
    assert joined(row(0, 5, line=None), row(4, 3, line=None)) == [(0, 5), (4, 3)]


def test_an_unnumbered_standing_order_stays_apart():
    assert len(joined(*(row(30 * month, 2, line=None) for month in range(24)))) == 24
