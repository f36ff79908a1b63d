from datetime import date, timedelta

import polars as pl
from pytest import approx

from quality.quantities.kits import explode_kits
from tests.quality.desk import HEADER, Desk, ago, daily, found
from warehouse.snapshot import Snapshot

AS_OF = date(2025, 6, 2)


def explode(components, lines=(), replaced=None, **tables):
    """`lines` are (days ago, part, quantity)."""
    names = ["grease", "kit", "old", "seal"]
    rows = [(AS_OF - timedelta(days), part, "DC", float(size), "A1") for days, part, size in lines]
    columns = ["date", "part", "location", "quantity", "order_id"]
    snapshot = Snapshot.of(
        parts=pl.DataFrame(
            {"part": names, "replaced_by": [(replaced or {}).get(n) for n in names]}
        ),
        components=pl.DataFrame(components, ["parent", "part", "quantity"], orient="row"),
        order_lines=pl.DataFrame(rows, columns, orient="row"),
        **{name: pl.DataFrame([{"location": "DC", **row}]) for name, row in tables.items()},
    )
    return explode_kits(snapshot, AS_OF)


def test_nested_kits_and_their_returns_become_lines_of_their_parts():
    components = [("kit", "grease", 0.1), ("kit", "seal", 1), ("kit", "set", 2), ("set", "seal", 3)]
    snapshot, _ = explode(components, [(9, "kit", 3), (8, "seal", 1), (7, "kit", -1)])
    assert snapshot.order_lines.select("part", "quantity", "order_id").rows() == [
        ("grease", 0.3, "A1"),
        ("seal", 21, "A1"),
        ("seal", 1, "A1"),
        ("grease", -0.1, "A1"),
        ("seal", -7, "A1"),
    ]


def test_a_kit_is_not_planned_and_its_stock_is_pointed_out():
    snapshot, findings = explode([("kit", "seal", 2)], stock={"part": "kit", "on_hand": 3})
    assert "kit" not in snapshot.parts["part"]
    assert [(finding.check, *finding.examples) for finding in findings] == [
        ("kits_exploded", "kit is 2 of seal"),
        ("kit_in_stock", "kit"),
    ]


def test_a_kit_in_other_letter_case_is_the_listed_one():
    snapshot, _ = explode([("KIT", "seal", 2)], [(9, "kit", 3)])
    assert snapshot.order_lines.select("part", "quantity").rows() == [("seal", 6)]


def test_a_loop_is_refused_by_name():
    _, [finding] = explode([("kit", "set", 1), ("set", "box", 1), ("box", "kit", 1)])
    assert finding.severity == "stop"
    assert "kit -> set" in finding.examples[0]


def test_the_history_of_a_part_that_a_kit_replaces_goes_to_the_kits_parts():
    snapshot, _ = explode([("kit", "seal", 2)], [(9, "old", 3)], {"old": "kit"})
    assert snapshot.order_lines.select("part", "quantity").rows() == [("seal", 6)]
    assert snapshot.parts["part"].to_list() == ["grease", "seal"]


def test_a_kits_rate_replaces_its_own_history_and_adds_to_its_parts():
    lines = [(800, "seal", 1), (500, "seal", 1), (90, "kit", 1), (50, "seal", 1)]
    rate = {"part": "kit", "lines_per_year": 5}
    snapshot, _ = explode([("kit", "seal", 2)], lines, demand_rates=rate)
    assert snapshot.demand_rates.select("part", "lines_per_year", "quantity").rows() == [
        ("seal", 5, 2),
        ("seal", approx(1, abs=0.01), 1),
    ]


def test_a_kit_need_not_be_listed_in_parts(tmp_path):
    inputs = (
        Desk(tmp_path)
        .write(
            order_lines=HEADER + daily() + f"{ago(1)},K,DC,2\n",
            components="parent,part,quantity\nK,P1,4\n",
        )
        .load()
    )
    assert inputs.snapshot.order_lines.select("part", "quantity").row(-1) == ("P1", 8)
    assert "1 kit (1 order line" in found(inputs, "kits_exploded")["message"]
