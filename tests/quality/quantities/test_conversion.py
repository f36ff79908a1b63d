from datetime import date, timedelta

import polars as pl
import pytest

from quality.quantities.conversion import to_stock_units, with_whole_packs
from tests.quality.desk import HEADER, Desk, ago, daily
from warehouse.errors import InputError
from warehouse.snapshot import Snapshot


def convert(lines, own=None, units=(), others=0, **tables):
    """`lines` of the part "oil" as (quantity, unit), and `others` lines of another part."""
    rows = [("oil", *line) for line in lines] + [("nut", 1, None)] * others
    rows = [(date(2025, 1, 1) + timedelta(day), *row) for day, row in enumerate(rows)]
    schema = {"date": pl.Date, "part": pl.String, "quantity": pl.Float64, "unit": pl.String}
    listed = {"unit": pl.String, "factor": pl.Float64, "part": pl.String}
    snapshot = Snapshot.of(
        parts=pl.DataFrame({"part": ["nut", "oil"], "unit": [None, own]}),
        order_lines=pl.DataFrame(rows, schema, orient="row"),
        units=pl.DataFrame(list(units), listed, orient="row"),
        **{name: pl.DataFrame([{"part": "oil", **row}]) for name, row in tables.items()},
    )
    snapshot, findings = to_stock_units(snapshot)
    return snapshot, [finding for finding in findings if finding.severity != "note"]


def quantities(*arguments, **options):
    snapshot, alarms = convert(*arguments, **options)
    assert not alarms
    return snapshot.order_lines["quantity"].to_list()


@pytest.mark.parametrize("own", ["EA", None])
def test_names_of_one_unit_in_five_languages_are_one_unit(own):
    names = ["EA", "pcs", "ST", "Stk.", "Stück", "stuks", "Pièce(s)", "ud", "UN", None]
    assert quantities([(2, name) for name in names], own) == [2] * len(names)


@pytest.mark.parametrize(
    ("line", "own", "expected"),
    [
        ((250, "g"), "KG", 0.25),
        ((0.3, "Liter"), "ml", 300),
        ((-1500, "mm"), "mètre", -1.5),
        ((2, "Dutzend"), "ST", 24),
        ((10, "ft"), "m", 3.048),
        ((3, "Doos"), "box", 3),
    ],
)
def test_fixed_conversions_are_known(line, own, expected):
    assert quantities([line], own) == [expected]


@pytest.mark.parametrize(
    ("own", "units", "line", "expected"),
    [
        ("EA", [("BOX", 12, None)], (2, "box"), 24),
        ("EA", [("BOX", 12, None), ("BOX", 50, "oil")], (2, "BOX"), 100),
        ("EA", [("BOX", 12, None), ("DOOS", 6, None)], (2, "Doos"), 12),
        ("BOX", [("BOX", 12, None)], (2, "BOX"), 2),
        ("BOX", [("BOX", 12, None), ("EA", 1, None)], (6, "EA"), 0.5),
        ("EA", [("kg", 40, "oil")], (500, "g"), 20),
        ("t", [("g", 0.001, None)], (1e6, "g"), 1),
        (None, [("kg", 1, "oil")], (500, "g"), 0.5),
    ],
)
def test_the_closest_row_of_units_gives_the_factor(own, units, line, expected):
    assert quantities([line], own, units) == [expected]


@pytest.mark.parametrize(
    ("lines", "options", "row"),
    [
        ([(1, "EA"), (1, "BOX12")], {}, "BOX12,?,oil"),
        ([(1, "BOX")], {"own": "EA"}, "BOX,?,oil"),
        ([(1, "kg")], {"own": "l"}, "kg,?,oil"),
        ([(1, "g"), (1, "kg")], {}, "kg,?,oil"),
        ([(1, "BOX"), (1, None)], {}, "BOX,?,oil"),
        ([(1, "BOX")], {"stock": {"on_hand": 5, "unit": "EA"}}, "BOX,?,oil"),
        ([(1, "EA")], {"own": "EA", "stock": {"on_hand": 5, "unit": "BOX"}}, "BOX,?,oil"),
        ([(1, "EA")], {"own": "kg", "units": [("EA", 1, None)]}, "EA,?,oil"),
        ([(1, "a,b")], {"own": "EA"}, '"a,b",?,oil'),
    ],
)
def test_a_missing_factor_stops_with_the_row_to_add(lines, options, row):
    [alarm] = convert(lines, **options)[1]
    assert alarm.severity == "stop"
    assert f"    {row}" in alarm.message.splitlines()


def test_one_unit_after_exports_that_named_none_is_the_stock_unit():
    assert quantities([(1, None), (2, "kg"), (3, "KG")]) == [1, 2, 3]


@pytest.mark.parametrize(
    "options",
    [
        {"lines": [(1, "EA"), (1, "BOX")], "others": 1000},
        {"lines": [(1, "EA")] * 200 + [(1, "BOX")]},
        {"lines": [(1, "EA")], "replenishments": {"quantity": 5, "unit": "BOX"}},
    ],
)
def test_a_missing_factor_on_which_little_depends_is_a_warning(options):
    assert [alarm.severity for alarm in convert(own="EA", **options)[1]] == ["warning"]


def test_stock_without_a_factor_is_unknown():
    snapshot, _ = convert([], "EA", others=5, stock={"on_hand": 5, "unit": "BOX"})
    assert snapshot.stock["on_hand"].to_list() == [None]


@pytest.mark.parametrize(("rule", "expected"), [((2, 1), (24, 12)), ((-1, 1), (-1, 1))])
def test_stock_levels_and_purchase_orders_are_converted_too(rule, expected):
    stock = {"on_hand": 3, "on_order": 1, "reorder_point": rule[0], "order_quantity": rule[1]}
    order = {"quantity": 5, "received_quantity": 2, "unit": "dz"}
    snapshot, _ = convert([], "EA", stock=stock | {"unit": "dz"}, replenishments=order)
    assert snapshot.stock.select(*stock).row(0) == (36, 12, *expected)
    assert snapshot.replenishments.select("quantity", "received_quantity").row(0) == (60, 24)


@pytest.mark.parametrize(
    ("units", "complaint"),
    [
        ([("BOX", 0, None)], "has factor 0"),
        ([("ea", 12, "oil")], "is the part's unit"),
        ([("BOX", 12, None), ("box", 10, None)], "factors 12 and 10"),
    ],
)
def test_a_factor_that_cannot_be_right_stops(units, complaint):
    [alarm] = convert([(1, "EA")], "EA", units)[1]
    assert alarm.severity == "stop"
    assert complaint in str(alarm)


def test_a_fractional_pack_is_ordered_in_the_fewest_that_make_a_whole_number():
    parts = pl.DataFrame({"pack_size": [2.5, 0.75, 0.2, 6, 3.785, None]})
    packs = with_whole_packs(Snapshot.of(parts=parts)).parts["pack_size"]
    assert packs.to_list() == [5, 3, 1, 6, 3.785, None]


@pytest.mark.slow
def test_a_mended_factor_mends_the_stored_history(tmp_path):
    header = HEADER.replace("\n", ",unit\n")
    lines = header + daily().replace("\n", ",EA\n") + f"{ago(1)},P1,DC,2,BOX\n"
    desk = Desk(tmp_path).write(order_lines=lines)
    with pytest.raises(InputError, match=r"BOX,\?,P1"):
        desk.load()
    for factor in (10, 12):
        snapshot = desk.write(units=f"unit,factor\nBOX,{factor}\n").load().snapshot
        assert snapshot.order_lines["quantity"].max() == 2 * factor
