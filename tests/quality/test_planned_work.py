"""Work that is known ahead, and the other tables and columns that look to the future."""

from datetime import date

import pytest

from tests.quality.desk import AS_OF, HEADER, PARTS, Desk, ago, daily, found
from warehouse.errors import InputError
from warehouse.store.loads import undo_loads

PLANNED = "date,part,location,quantity,order_id\n"
NUMBERED = PLANNED + daily().replace("\n", ",\n")


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def work(inputs):
    return inputs.snapshot.planned_demand.select("date", "part", "quantity", "done").rows()


def test_a_line_for_a_later_day_is_planned_work_and_is_known_once_it_has_happened(desk):
    lines = HEADER + daily() + f"{ago(-30)},P1,DC,40\n{ago(-3)},P2,DC,1\n"
    inputs = desk.write(order_lines=lines).load()
    assert work(inputs) == [(ago(-3), "P2", 1, None), (ago(-30), "P1", 40, None)]
    assert found(inputs, "ordered_ahead")["count"] == 2
    # Three days' notice is too short to buy for, so that line is ordinary demand.
    later = desk.write(order_lines=lines + daily(0, -34)).load(as_of=ago(-35))
    assert work(later) == [(ago(-30), "P1", 40, True)]


def test_a_history_that_goes_on_after_a_past_as_of_date_is_not_known_ahead(desk):
    desk.write(order_lines=HEADER + daily(40, -20) + f"{ago(-90)},P1,DC,40\n")
    assert work(desk.load()) == []


def test_a_job_in_both_tables_counts_once(desk):
    desk.write(
        order_lines=NUMBERED + f"{ago(-31)},P1,DC,40,J1\n{ago(-50)},P2,DC,5,J2\n",
        planned_demand=PLANNED + f"{ago(-30)},P1,DC,40,J1\n{ago(-50)},P2,DC,5,\n",
    )
    assert work(desk.load()) == [(ago(-30), "P1", 40, None), (ago(-50), "P2", 5, None)]


def test_work_that_leaves_the_list_is_remembered_as_last_listed_unless_it_was_far_off(desk):
    rest = f"{ago(-5)},P2,DC,6,\n{ago(-200)},P3,DC,7,\n"
    desk.write(planned_demand=PLANNED + f"{ago(-30)},P1,DC,40,J1\n" + rest).load()
    moved = desk.write(planned_demand=PLANNED + f"{ago(-60)},P1,DC,40,J1\n").load(as_of=ago(-7))
    assert work(moved) == [(ago(-5), "P2", 6, True), (ago(-60), "P1", 40, None)]
    over = desk.write(planned_demand=None).load(as_of=ago(-14))
    assert work(over) == [(ago(-5), "P2", 6, True), (ago(-60), "P1", 40, True)]
    undo_loads(desk.store, 1)
    assert work(desk.load()) == []


def test_planned_kits_and_boxes_become_parts_in_stock_units_and_equal_jobs_both_count(desk):
    desk.write(
        parts="part,price,lead_time_days,unit\n" + PARTS.split("\n", 1)[1].replace("\n", ",EA\n"),
        components="parent,part,quantity\nKIT,P4,2\n",
        units="unit,factor,part\nBOX,12,P3\n",
        planned_demand="date,part,location,quantity,unit\n"
        + f"{ago(-9)},KIT,DC,3,\n" * 2
        + f"{ago(-9)},P3,DC,2,BOX\n",
    )
    assert [row[1:3] for row in work(desk.load())] == [("P3", 24), ("P4", 6), ("P4", 6)]


def shipping(inputs):
    return inputs.snapshot.order_lines.select("shipped_on", "shipping_known").rows()


def test_a_later_export_fills_in_a_shipment_and_a_poorer_one_does_not_take_it_back(desk):
    header, line = HEADER.strip() + ",shipped_on\n", f"{ago(5)},P1,DC,1"
    assert shipping(desk.write(order_lines=HEADER + line).load()) == [(None, None)]
    assert shipping(desk.write(order_lines=f"{header}{line},").load()) == [(None, True)]
    for lines in (f"{header}{line},{ago(2)}", HEADER + line):
        assert shipping(desk.write(order_lines=lines).load()) == [(ago(2), True)]
    assert shipping(desk.load(as_of=ago(3))) == [(None, True)]


@pytest.mark.parametrize("cell", ["soon", "2099-01-01"])
def test_a_bad_shipping_date_is_not_known_and_its_line_stays(desk, cell):
    rows = f"{ago(6)},P1,DC,1,{ago(6)}\n{ago(5)},P1,DC,1,{cell}\n"
    inputs = desk.write(order_lines=HEADER.strip() + ",shipped_on\n" + rows).load()
    assert shipping(inputs) == [(ago(6), True), (None, None)]


def test_a_line_in_two_deliveries_is_shipped_with_the_last(desk):
    rows = [("A", 2, ago(9)), ("A", 3, ago(4)), ("B", 2, ago(9)), ("B", 3, "")]
    text = "".join(f"{ago(9)},P1,DC,{n},{order},1,{day}\n" for order, n, day in rows)
    inputs = desk.write(order_lines=HEADER.strip() + ",order_id,line,shipped_on\n" + text).load()
    assert shipping(inputs) == [(ago(4), True), (None, True)]


def test_an_erps_words_for_no_date_do_not_end_a_part(desk):
    ends = ["1970-01-01", "1900-01-01", "9999-12-31", *[""] * 17]
    rows = "".join(f"P{n},5,30,{end}\n" for n, end in enumerate(ends))
    parts = desk.write(parts="part,price,lead_time_days,End of life\n" + rows).load().snapshot.parts
    assert parts["discontinued_on"].drop_nulls().to_list() == [date.max]


@pytest.mark.parametrize(
    ("text", "base"),
    [
        ("since\nP1,DC,1,2020-01-01\nP1,DC,1,2020-01-01\nP1,DC,1,2021-01-01\n", [2, 3]),
        ("since\nP1,DC,10,2020-01-01\nP1,DC,30,2021-01-01\n", [10, 30]),
        ("Serial\nP1,DC,1,a\nP1,DC,1,b\nP1,DC,1,c\n", [3]),
        ("Customer\nP1,DC,10,a\nP1,DC,10,b\nP2,DC,4,a\n", [20, 4]),
    ],
)
def test_an_installed_base_is_counted_whether_it_lists_totals_or_units(desk, text, base):
    inputs = desk.write(installed_base="part,location,quantity," + text).load()
    assert inputs.snapshot.installed_base["quantity"].to_list() == base


def test_a_factor_that_ends_before_it_starts_stops_the_run(desk):
    desk.write(demand_factors=f"factor,starts_on,ends_on\n2,{AS_OF},{ago(9)}\n")
    with pytest.raises(InputError, match=r"ends_on .* is before starts_on"):
        desk.load()
