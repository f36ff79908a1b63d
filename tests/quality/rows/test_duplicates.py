import pytest

from quality.rows.duplicates import VERSIONS, with_versions
from tests.quality.rows.frames import file_rows
from warehouse.tables import TABLES

LINES = "date,part,location,quantity,order_id,line\n"


def judged(name, text, unread=""):
    rows, remarks = with_versions(TABLES[name], file_rows(name, text), unread)
    return rows[VERSIONS].to_list(), {remark["check"]: remark["count"] for remark in remarks}


@pytest.mark.parametrize(
    ("rows", "unread", "expected"),
    [
        ("2025-01-06,P1,DC,4,W1,1\n" * 2, "", ([1], {"repeated_row": 1})),
        ("2025-01-06,P1,DC,4,W1,1\n" * 2, '"Description"', ([1], {"repeated_row": 1})),
        ("2025-01-06,P1,DC,4,W1,1\n" * 2, '"Lieferschein"', ([1, 1], {"equal_deliveries": 1})),
        ("2025-01-06,P1,DC,8,W1,1\n" * 2, '"Qty Shipped", "Note"', ([1], {"repeated_row": 1})),
        ("2025-01-06,P1,DC,8,W1,1\n" * 2, '"Liefermenge"', ([1], {"repeated_row": 1})),
        ("2025-01-06,P1,DC,8,W1,1\n" * 2, '"Qty Ordered"', ([1, 1], {"equal_deliveries": 1})),
        ("2025-01-06,P1,DC,1,W1,1\n" * 3, "", ([1] * 3, {"equal_deliveries": 2})),
        ("2025-01-06,P1,DC,1,W1,\n" * 2, "", ([1, 1], {})),
        ("2025-01-06,P1,DC,1,W1,\n" * 2, '"Tag"', ([1, 1], {"serial_rows": 2})),
        ("2025-01-06,P1,DC,5,W1,1\n2025-01-09,P1,DC,3,W1,1\n", "", ([1, 1], {})),
        ("2025-01-06,P1,DC,5,W1,1\n2025-01-06,P2,DC,5,W1,1\n", "", ([2, 2], {})),
    ],
)
def test_rows_of_one_order_line(rows, unread, expected):
    assert judged("order_lines", LINES + rows, unread) == expected


@pytest.mark.parametrize(
    ("second", "unread", "expected"),
    [
        (4, "", ([1], {"repeated_row": 1})),
        (4, '"Vendor"', ([1], {"repeated_row": 1})),
        (4, '"Regal"', ([1, 1], {"unnamed_bins": 2})),
        (7, "", ([2, 2], {})),
        (7, '"Snapshot date"', ([2, 2], {})),
    ],
)
def test_stock_rows_are_bins_only_if_something_tells_them_apart(second, unread, expected):
    assert judged("stock", f"part,location,on_hand\nP1,DC,4\nP1,DC,{second}\n", unread) == expected


def test_a_part_may_have_a_row_for_each_supplier_but_not_two_for_one():
    rows = "part,price,supplier\nP1,4,A\nP1,5,B\nP2,4,A\nP2,5,A\n"
    assert judged("parts", rows) == ([1, 1, 2, 2], {})
