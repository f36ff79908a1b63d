from datetime import date, timedelta

import polars as pl
import pytest

from forecasting import fit_delays

AS_OF = date(2025, 6, 2)
PARTS = pl.DataFrame({"part": [*"ABC"], "lead_time_days": [14.0, 28.0, 42.0], "supplier": "V"})


def orders(days, **columns):
    placed = [AS_OF - timedelta(100 + 10 * n) for n in range(30)]
    received = [day + timedelta(days) for day in placed]
    return pl.DataFrame({"supplier": "V", "ordered_on": placed, "received_on": received} | columns)


def test_orders_without_a_part_that_contradict_unlike_figures_get_a_note():
    parts = PARTS.with_columns(lead_time_days=pl.Series([7.0, 14.0, 60.0]))
    delays = fit_delays(orders(90), AS_OF, parts=parts)
    assert delays.parts["lead_time_days"].to_list() == [7, 14, 60]
    (note,) = delays.warnings
    assert all(words in note for words in ("take 90 calendar days", "7 to 60", "`part`"))


@pytest.mark.parametrize("days", [14, 30, 45])
def test_orders_without_a_part_within_the_figures_get_none(days):
    assert fit_delays(orders(days), AS_OF, parts=PARTS).warnings == ()


def test_a_return_to_the_supplier_measures_nothing():
    rows = pl.concat([orders(60, part="A", quantity=5.0)[:8], orders(7, part="A", quantity=-1.0)])
    delays = fit_delays(rows, AS_OF, parts=PARTS[:1])
    assert delays.parts["orders"].item() == 8
    assert delays.parts["lead_time_days"].item() == pytest.approx(60, abs=2)


def test_an_order_dated_on_its_receipt_is_still_late():
    rows = orders(0, part="A").with_columns(promised_on=pl.col("received_on") - timedelta(10))
    suppliers = fit_delays(rows, AS_OF, parts=PARTS).suppliers
    assert suppliers["mean_delay_days"].item() == pytest.approx(10, abs=1)
