"""An ERP's rows, from the files through the store to the snapshot."""

import pytest

from tests.quality.desk import HEADER, PARTS, Desk, ago, daily, found

NUMBERED = "date,part,location,quantity,order_id,line,status\n"


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def numbered(first, last):
    return "".join(f"{ago(n)},P{n % 20},DC,1,W{n},1,Done\n" for n in range(first, last - 1, -1))


def test_cancelled_rows_are_counted_and_take_their_stored_line_along(desk):
    drafts = f",P1,DC,1,Q1,1,Draft\n{ago(9)},P99,DC,1,Q2,1,Offerte\n" * 5
    inputs = desk.write(order_lines=NUMBERED + numbered(40, 8) + drafts).load()
    assert inputs.rows["order_lines"] == {"read": 43, "accepted": 43, "quarantined": 0}
    assert (found(inputs, "cancelled")["count"], inputs.snapshot.order_lines.height) == (10, 33)
    week = f"{ago(10)},P10,DC,,W10,1,Storniert\n{ago(1)},P9,DC,3,W9,1,Done\n" + numbered(7, 1)
    lines = desk.write(order_lines=NUMBERED + week).load().snapshot.order_lines
    assert (lines.height, "W10" in lines["order_id"]) == (39, False)
    assert lines.filter(order_id="W9")["date", "quantity"].rows() == [(ago(9), 4)]


def test_sub_locations_add_up_and_a_bad_bin_leaves_the_stock_unknown(desk):
    stock = "part,location,on_hand,on_order,reorder_point\np1,DC/A,1,,5\nP1,dc/B,30,,5\n"
    stock += "P2,DC/A,4,,-7\nP3,DC/A,2,,6\nP3,DC/B,2,-1,6\nP4,DC,2,-1,6\n"
    desk.write(stock=stock)
    for inputs in (desk.load(), desk.load()):
        assert inputs.snapshot.stock["part", "on_hand", "reorder_point"].rows() == [
            ("P1", 31, 5),
            ("P2", 4, None),
            ("P3", None, 6),
            ("P4", None, None),
        ]
        assert found(inputs, "unknown_stock")["count"] == 2


def test_stored_lines_follow_a_part_that_is_listed_later_in_another_case(desk):
    desk.write(order_lines=HEADER + daily() + f"{ago(2)},p99,DC,7\n").load()
    inputs = desk.write(parts=PARTS + "P99,5,30\n").load()
    assert inputs.snapshot.order_lines.filter(part="P99")["quantity"].to_list() == [7]
    assert inputs.quarantine.is_empty()


def test_a_bad_cell_costs_neither_the_part_nor_its_supplier(desk):
    rest = "".join(f"P{n},1,30,A,\n" for n in range(2, 20))
    parts = (
        "part,price,lead_time_days,supplier,moq\nP0,{},10,A,\nP0,1,60,B,\nP1,{},30,A,{}\n" + rest
    )
    orders = f"part,supplier,received_on\np0,a,{ago(9)}\n"
    desk.write(parts=parts.format(1, 1, 6), replenishments=orders).load()
    inputs = desk.write(parts=parts.format(-1, 2, -6)).load()
    assert inputs.snapshot.parts["price", "lead_time_days", "moq"].rows()[:2] == [
        (1, 10, None),
        (2, 30, 6),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["auto", "append"])
def test_a_new_setting_mends_a_file_that_is_loaded(desk, mode):
    rows = daily().replace("\n", ",Z1\n") + daily(30, 11).replace(",1\n", ",50,Z2\n")
    desk.write(order_lines="date,part,location,quantity,movement\n" + rows)
    setting = 'sources.order_lines.movements={{Z1="issue",Z2="{}"}}'
    desk.load(f"store.merge={mode}", setting.format("return"))
    inputs = desk.load(f"store.merge={mode}", setting.format("ignore"))
    assert inputs.snapshot.order_lines["quantity"].to_list() == [1] * 40
    assert found(inputs, "read_again")["count"] == 20


def test_updating_by_key_refuses_lines_without_one(desk):
    assert [stop.check for stop in desk.check("store.merge=update_by_key").stops] == ["no_key"]


def test_a_kit_need_not_be_a_part(desk):
    inputs = (
        desk.write(
            components="parent,part,quantity\nKIT,P1,3\n",
            order_lines=HEADER + daily() + f"{ago(1)},kit,DC,2\n",
            demand_rates="part,location,lines_per_year\nKIT,North,4\n",
        )
        .check()
        .inputs
    )
    assert inputs.quarantine.is_empty()
    assert inputs.snapshot.order_lines.filter(quantity=6)["part"].to_list() == ["P1"]
