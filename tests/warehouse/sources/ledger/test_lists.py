"""Lists of orders, whose headers may mean something else in a ledger."""

from datetime import date

import pytest

from tests.warehouse.sources.reading import LINES, PARTS, read, refusal


@pytest.mark.parametrize(("posted", "received"), [("03-01", date(2024, 3, 1)), ("01-15", None)])
def test_a_posting_date_is_the_receipt_unless_it_is_the_orders(tmp_path, posted, received):
    text = f"part,Order Date,promised_on,Posting Date\nP1,2024-01-15,2024-02-20,2024-{posted}"
    assert read(tmp_path, "replenishments", text).rows["received_on"].item() == received


def test_a_bare_date_before_promise_and_receipt_is_that_of_the_order(tmp_path):
    text = "part,Date,Due Date,Receipt Date\nP1,2024-01-15,2024-02-20,2024-03-01"
    assert read(tmp_path, "replenishments", text).rows["ordered_on"].item() == date(2024, 1, 15)


@pytest.mark.parametrize(
    ("cells", "lines"), [(("10", "20"), ["10", "20"]), (("1", "1"), [None] * 2), ("LR", [None] * 2)]
)
def test_a_position_is_a_line_if_it_numbers_the_parts_of_an_order(tmp_path, cells, lines):
    rows = [f"2024-01-15,P{n},A,1,W1,{cell}" for n, cell in enumerate(cells)]
    text = "\n".join([f"{LINES},Auftrag,Position", *rows])
    assert read(tmp_path, "order_lines", text).rows["line"].to_list() == lines


def test_orders_beside_their_shipments_are_asked_about(tmp_path):
    rows = [f"2024-01-15,P1,A,1,{kind}" for kind in ("Sales Order", "Item Fulfillment")]
    assert '"Sales Order"' in refusal(tmp_path, "order_lines", "\n".join([f"{LINES},Type", *rows]))


@pytest.mark.parametrize("formula", ["3T", "3J"])
def test_handling_never_takes_quarters_or_years(tmp_path, formula):
    text = f"{PARTS},handling_days\nP1,1,1,{formula}"
    assert read(tmp_path, "parts", text).rows["handling_days"].item() == 3


def test_a_line_that_sap_leaves_at_zero_is_not_read(tmp_path):
    rows = [f"2024-01-15,P{n},A,1,261,W1,000000" for n in range(2)]
    text = "\n".join([f"{LINES},BWART,AUFNR,KDPOS", *rows])
    assert read(tmp_path, "order_lines", text).rows["line"].null_count() == 2
