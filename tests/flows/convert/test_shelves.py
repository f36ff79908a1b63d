import numpy as np
import pytest
from pytest import approx

from flows.convert.simulator_days import simulator_day
from optimisation import Policy
from optimisation.simulation.records import DUE, OWED, REQUESTED
from tests.flows.warehouses import fitted, snapshot_of
from tests.forecasting.histories import TODAY
from tests.forecasting.purchases import bought, together

HEAD = "part,location,on_hand,on_order,owed\n"


def start_of(rows, **tables):
    return fitted(snapshot_of(HEAD + rows, **tables))[1]


def entries(start, kind):
    """Location and quantity, and for what is due the days until it comes."""
    all_ = start.known.outstanding
    columns = [all_.location, all_.quantity, all_.day - simulator_day(TODAY)][: 2 + (kind == DUE)]
    return sorted(map(tuple, np.column_stack(columns)[all_.kind == kind].round(1).tolist()))


def checks(start):
    return [finding.check for finding in start.findings]


def open_order(quantity, ago, quoted=40, **columns):
    return bought("A", [np.nan], ago, quoted, quantity=quantity, **columns)


def test_without_stock_on_hand_there_is_no_start():
    assert start_of("A,DC,,3,\n") is None


def test_the_position_is_on_hand_and_on_order_less_what_is_owed():
    start = start_of("A,DC,1,9,6\nA,East,0,3,2\nA,West,2,4,\n")
    assert start.known.position.tolist() == [[4, 1, 6]]
    assert checks(start) == []


def test_what_central_owes_is_first_the_locals_orders_and_the_rest_are_on_the_road():
    start = start_of("A,DC,0,,5\nA,East,0,3,\nA,West,0,4,\n")
    assert entries(start, REQUESTED) == [(1, 3), (2, 2)]
    assert (entries(start, DUE), entries(start, OWED)) == ([(2, 2, 3)], [])
    assert entries(start_of("A,DC,0,,5\nA,East,0,3,\n"), OWED) == [(0, 2)]


def test_negative_stock_is_an_empty_shelf_and_a_debt():
    start = start_of("A,DC,-3,,\n")
    assert (start.known.on_hand[0, 0], start.known.position[0, 0]) == (0, -3)
    assert checks(start) == ["negative_stock"]
    assert start.findings[0].examples == ("A at DC: -3.0",)


def test_unknown_stock_is_at_its_level_and_a_part_left_out_has_none():
    parts = "part,price,lead_time_days\nA,1,9\nB,1,9\nC,1,9\n"
    start = start_of("A,DC,1,,\nB,DC,,7,2\n", parts=parts)
    assert start.under(Policy.base_stock([[5, 0, 0]] * 3)).position[:, 0].tolist() == [1, 5, 0]
    assert checks(start) == ["blank_stock"]


def test_a_part_in_demand_that_the_stock_table_lacks_is_named():
    parts = "part,price,lead_time_days,replaced_by\nold,1,9,new\n"
    parts += "".join(f"{part},1,9,\n" for part in ("A", "B", "idle", "new"))
    asked = "".join(f"2024-06-01,{part},DC,1\n" for part in ("A", "B", "new"))
    start = start_of(
        "A,DC,1,,\nold,DC,4,,\n", parts=parts, order_lines=f"date,part,location,quantity\n{asked}"
    )
    assert (checks(start), start.findings[0].examples) == (["unlisted_stock"], ("B",))


def test_a_site_without_figures_is_unknown_if_it_has_had_demand_and_else_empty():
    lines = "date,part,location,quantity\n2024-06-01,A,East,1\n"
    start = start_of("A,DC,1,,\n", order_lines=lines)
    assert start.under(Policy.base_stock([[5, 5, 5]])).on_hand.tolist() == [[1, 5, 0]]
    assert (checks(start), start.findings[0].examples) == (["location_without_stock"], ("East",))


@pytest.mark.parametrize(("use_up", "positions"), [("true", [0, 0, 49]), ("false", [42, 0, 7])])
def test_a_replaced_part_serves_its_last_successor(use_up, positions):
    parts = f"part,price,lead_time_days,replaced_by,use_up\nA,1,9,B,{use_up}\nB,1,9,C,\nC,1,9,,\n"
    start = start_of("A,DC,40,2,\nB,DC,6,,\nC,DC,1,,\n", parts=parts)
    assert start.known.position[:, 0].tolist() == positions


@pytest.mark.parametrize(
    ("on_order", "due", "found"),
    [
        ("", [(0, 3, 10), (0, 5, 30)], []),
        (8, [(0, 3, 10), (0, 5, 30)], []),
        (6, [(0, 1, 10), (0, 5, 30)], ["on_order_disagrees"]),
        (0, [], ["on_order_disagrees"]),
        (12, [(0, 3, 10), (0, 4, 20), (0, 5, 30)], ["on_order_disagrees"]),
    ],
)
def test_on_order_gives_the_quantity_and_open_orders_the_dates(on_order, due, found):
    orders = together(open_order(3, ago=30), open_order(5, ago=10))
    start = start_of(f"A,DC,1,{on_order},\n", replenishments=orders)
    assert (entries(start, DUE), checks(start)) == (due, found)


def test_dead_and_closed_orders_do_not_arrive():
    closed = open_order(2, ago=5, status="Closed")
    orders = together(bought("A", [40] * 20, quantity=1), open_order(7, ago=900), closed)
    for on_order in ("", 7):
        start = start_of(f"A,DC,1,{on_order},\n", replenishments=orders)
        assert entries(start, DUE) == []


def test_an_overdue_order_comes_when_the_suppliers_late_orders_do():
    history = bought("A", [40, 40, 40, 70] * 25, quoted=40, quantity=1)
    start = start_of("A,DC,1,,\n", replenishments=together(history, open_order(4, ago=50)))
    assert entries(start, DUE) == [(0, 4, approx(20, abs=3))]


def test_an_order_without_a_promise_takes_the_parts_lead_time_and_its_handling():
    parts = "part,price,lead_time_days,handling_days\nA,1,40,3\n"
    order = open_order(4, ago=15).drop("promised_on")
    assert entries(start_of("A,DC,1,,\n", parts=parts, replenishments=order), DUE) == [(0, 4, 28)]
