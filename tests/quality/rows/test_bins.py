import pytest

from quality.rows.bins import add_bins
from tests.quality.rows.frames import table


def added(columns, *rows):
    text = f"part,location,{columns}\n" + "".join(f"P1,DC,{row}\n" for row in rows)
    stock, findings = add_bins(table("stock", text))
    assert findings[0].count == len(rows) - 1
    return stock.row(0, named=True), [finding.check for finding in findings[1:]]


def test_stock_adds_up_and_what_is_repeated_on_each_bin_does_not():
    pair, said = added("bin,on_hand,on_order,reorder_point", *(f"{bin},4,6,9" for bin in "ABC"))
    assert (pair["on_hand"], pair["on_order"], pair["reorder_point"], said) == (12, 6, 9, [])


@pytest.mark.parametrize(("orders", "total"), [((5, 0, 5), 5), ((5, 3, ""), 8), (("", ""), None)])
@pytest.mark.parametrize("column", ["on_order", "owed"])
def test_orders_add_up_only_if_they_differ(column, orders, total):
    pair, _ = added(f"bin,{column}", *(f"B{n},{units}" for n, units in enumerate(orders)))
    assert (pair[column], pair["on_hand"]) == (total, None)


@pytest.mark.parametrize(("own", "total"), [(31, 31), (2, 33), ("", 31)])
def test_the_row_of_the_location_itself_may_be_the_total(own, total):
    assert added("bin,on_hand", f",{own}", "A,1", "B,30")[0]["on_hand"] == total


def test_bins_with_different_levels_are_named():
    pair, said = added("bin,reorder_point", "A,3", "B,7")
    assert (pair["reorder_point"], said) == (7, ["bin_levels"])


def test_what_lies_in_a_bin_for_scrap_is_not_on_hand():
    pair, _ = added("bin,on_hand", "A,12", "Sperrlager,30")
    assert pair["on_hand"] == 12
