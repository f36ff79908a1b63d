import pytest

from quality.export.part_rows import one_row_each
from tests.quality.rows.frames import table

LOCATIONS = table("locations", "location,role\nMAIN,central\nEAST,local\n")


def test_centrals_row_is_used_and_the_difference_is_named():
    parts = table("parts", "part,site,lead_time_days\nP1,EAST,60\nP1,Main,45\nP2,EAST,7\n")
    used, (finding,) = one_row_each(parts, LOCATIONS, table("replenishments", "part\n"))
    assert (used["lead_time_days"].to_list(), finding.severity) == ([45, 7], "warning")
    assert finding.examples == ("P1: lead_time_days 45, not 60 as at EAST",)


@pytest.mark.parametrize(
    ("preferred", "orders", "days", "check"),
    [
        ("", "", 30, "part_in_doubt"),
        ("B", "", 20, "part_suppliers"),
        ("B", "P1,A,2025-01-01\nP1,A,2025-02-01\nP1,C,2025-03-01\n", 10, "part_suppliers"),
        ("", "P1,C,2020-01-01\nP1,C,2020-02-01\nP1,A,2025-03-01\n", 10, "part_suppliers"),
        ("B", "P1,A,2020-01-01\nP9,A,2025-03-01\n", 20, "part_suppliers"),
        ("", "P1,A,2020-01-01\nP9,A,2025-03-01\n", 10, "part_suppliers"),
    ],
)
def test_a_part_is_planned_on_the_supplier_that_it_is_bought_from(preferred, orders, days, check):
    parts = table("parts", "part,supplier,lead_time_days\nP1,A,10\nP1,B,20\nP1,C,30\n")
    parts = parts.with_columns(preferred=parts["supplier"] == preferred)
    orders = table("replenishments", "part,supplier,ordered_on\n" + orders)
    used, (finding,) = one_row_each(parts, LOCATIONS, orders)
    assert (used["lead_time_days"].to_list(), finding.check, finding.count) == ([days], check, 2)
