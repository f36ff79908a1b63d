"""Each system's ordering rule, restated from its documentation, run on the published values."""

import math

import polars as pl
import pytest

from warehouse.targets.presets import PRESETS

RULES = [(-1, 1), (-1, 5), (0, 1), (0, 5), (3, 1), (3, 5)]


def odoo(rounding):
    def order(row, position):
        if position >= int(row["product_min_qty"]):
            return 0
        multiple = int(row["qty_multiple"])
        return rounding((int(row["product_max_qty"]) - position) / multiple) * multiple

    return order


def sap(row, position):
    shortage = (int(row["MINBE"]) if row["DISMM"] == "VB" else 0) - position
    lot = int(row["BSTFE"]) if row["DISLS"] == "FX" else 1
    return max(0, math.ceil(shortage / lot) * lot)


def business_central(row, position):
    multiple = int(row["Order Multiple"])
    if row["Reordering Policy"] == "Lot-for-Lot":
        return max(0, math.ceil(-position / multiple) * multiple)
    return int(row["Reorder Quantity"]) if position <= int(row["Reorder Point"]) else 0


def erpnext(orders_at_level):
    def order(row, position):
        level, quantity = int(row["warehouse_reorder_level"]), int(row["warehouse_reorder_qty"])
        due = position <= level if orders_at_level else position < level
        return max(quantity, level - position) if (level or quantity) and due else 0

    return order


SYSTEMS = [
    ("odoo_17", odoo(math.ceil)),
    ("odoo", odoo(math.floor)),
    ("sap", sap),
    ("business_central", business_central),
    ("erpnext", erpnext(orders_at_level=True)),
    ("erpnext_older", erpnext(orders_at_level=False)),
]


def encode(preset, *rules, part="P", location="C"):
    rows = [(part, location, *rule, True) for rule in rules]
    names = ["part", "location", "reorder_point", "order_quantity", "central"]
    return PRESETS[preset].encode(pl.DataFrame(rows, schema=names, orient="row"))


@pytest.mark.parametrize(("preset", "order"), SYSTEMS)
def test_the_system_orders_at_the_reorder_point_and_not_one_above(preset, order):
    for point, quantity in RULES[1:]:
        (row,) = encode(preset, (point, quantity)).to_dicts()
        assert (order(row, point), order(row, point + 1)) == (quantity, 0)


@pytest.mark.parametrize(("preset", "order"), SYSTEMS)
def test_an_empty_shelf_is_refilled_at_reorder_point_zero_but_not_when_unstocked(preset, order):
    zero, unstocked = encode(preset, (0, 1), (-1, 1)).to_dicts()
    assert (order(zero, 0), order(unstocked, 0)) == (1, 0)
    assert None not in [*zero.values(), *unstocked.values()]


@pytest.mark.parametrize(("preset", "order"), SYSTEMS)
def test_a_shortage_of_four_orders_one_pack_of_five(preset, order):
    (row,) = encode(preset, (3, 5)).to_dicts()
    assert order(row, 0) == 5  # Four units would lift the position above the reorder point.


def test_the_plain_odoo_preset_also_orders_in_a_version_that_rounds_up():
    (row,) = encode("odoo", (3, 5)).to_dicts()
    assert [odoo(math.ceil)(row, position) for position in (4, 3, 0)] == [0, 5, 10]


@pytest.mark.parametrize("preset", PRESETS)
def test_published_values_read_back_as_the_same_rule(preset):
    found = PRESETS[preset].decode(encode(preset, *RULES))
    assert found.select("reorder_point", "order_quantity").rows() == RULES


def test_odoo_ids_tell_apart_pairs_that_read_alike_when_joined():
    ids = [
        encode("odoo", (1, 1), part=p, location=at)["id"][0]
        for p, at in [("a_b", "c"), ("a", "b_c")]
    ]
    assert ids[0] != ids[1]
