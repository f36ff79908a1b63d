import numpy as np
import polars as pl

from tests.reporting.plans import level, reviewed

QUIET = {"lines_per_year": 0.0, "reorder_point": -1}


def advice(*levels):
    rows = reviewed(*levels).advice.select("action", "location", "quantity", "from_location")
    return sorted(tuple(cell for cell in row if cell is not None) for row in rows.rows())


def test_without_stock_figures_there_is_no_advice():
    assert advice(level()) == []


def test_a_position_at_the_reorder_point_orders_and_one_above_does_not():
    assert advice(level(on_hand=1.0, on_order=1.0)) == [("Order now", "DC", 1)]
    assert advice(level(on_hand=1.0, on_order=2.0)) == []


def test_orders_are_whole_lots():
    short_by_six = level(reorder_point=7, order_quantity=5, on_hand=2.0)
    assert advice(short_by_six) == [("Order now", "DC", 10)]


def test_a_newly_stocked_part_is_ordered_at_once_however_slow_it_is():
    new = {"reorder_point": 0, "in_force_reorder_point": -1, "on_hand": 0.0}
    assert advice(level(**new, lines_per_year=0.2)) == [("Order now", "DC", 1)]


def test_what_is_owed_is_ordered_even_for_a_part_that_is_not_stocked():
    owing = level(location="East", **QUIET, on_hand=0.0, usable=0.0, position=-2.0)
    assert advice(level(on_hand=5.0), owing) == [
        ("Order now", "East", 2),
    ]


def test_a_replaced_parts_stock_is_used_up_and_its_successor_is_not_bought():
    old = level("old", **QUIET, on_hand=4.0, usable=0.0, position=0.0, serves="new")
    found = reviewed(old, level("new", reorder_point=1, on_hand=0.0, usable=4.0, position=4.0))
    assert found.advice.select("action", "part", "quantity").rows() == [("Use up", "old", 4)]
    assert found.exceptions.filter(kind="Empty shelf").is_empty()


def test_a_part_that_is_no_longer_stocked_is_run_down():
    rows = reviewed(level(reorder_point=-1, on_hand=3.0, lines_per_year=6.0)).advice
    assert rows.select("action", "quantity", "value").row(0) == ("Run down", 3, 300)
    assert "6 months" in rows["why"].item()


def test_a_surplus_fills_a_shortage_elsewhere_before_anything_is_bought():
    assert advice(
        level(**QUIET, on_hand=0.0),
        level(location="East", **QUIET, on_hand=5.0),
        level(location="West", on_hand=0.0),
    ) == [("Move", "West", 3, "East"), ("Run down", "East", 2)]


def test_a_site_keeps_the_surplus_that_it_will_soon_use():
    assert advice(
        level(on_hand=6.0),
        level(location="East", on_hand=5.0),
        level(location="West", on_hand=0.0),
    ) == [("Order now", "West", 3), ("Run down", "East", 2)]


def test_central_orders_for_what_the_locals_draw():
    assert advice(level(on_hand=3.0), level(location="West", on_hand=1.0)) == [
        ("Order now", "DC", 2),
        ("Order now", "West", 2),
    ]


def test_a_local_surplus_goes_back_to_a_central_that_is_short():
    assert advice(level(on_hand=0.0), level(location="East", **QUIET, on_hand=1.0)) == [
        ("Move", "DC", 1, "East"),
        ("Order now", "DC", 2),
    ]


def test_following_the_advice_lifts_every_local_and_overdraws_none():
    random = np.random.default_rng(1)
    levels = [
        level(
            f"P{part}",
            site,
            reorder_point=int(random.integers(-1, 4)),
            order_quantity=int(random.integers(1, 4)),
            on_hand=float(random.integers(0, 12)),
            lines_per_year=float(random.integers(1, 5)),
        )
        for part in range(60)
        for site in ("DC", "East", "North", "West")
    ]
    rows = reviewed(*levels).advice.filter(pl.col("action") != "Run down")
    position = {(each["part"], each["location"]): each["on_hand"] for each in levels}
    for row in rows.to_dicts():
        position[row["part"], row["location"]] += row["quantity"]
        if row["location"] != "DC" or row["from_location"]:
            position[row["part"], row["from_location"] or "DC"] -= row["quantity"]
    assert rows.filter(action="Move").height > 10
    assert all(position[e["part"], e["location"]] > e["reorder_point"] for e in levels)


def test_a_pair_whose_stock_is_unknown_gets_no_advice_but_one_left_out_has_none():
    levels = level("A", on_hand=3.0), level("B", stock_unknown=True), level("C")
    found = reviewed(*levels)
    assert found.advice.select("action", "part").rows() == [("Order now", "C")]
    assert found.exceptions.filter(kind="Stock unknown")["part"].to_list() == ["B"]


def test_units_that_are_moved_away_are_not_run_down_as_well():
    assert advice(
        level(**QUIET, on_hand=0.0),
        level(location="East", **QUIET, on_hand=5.0, on_order=10.0),
        level(location="West", on_hand=0.0),
    ) == [("Move", "West", 3, "East"), ("Run down", "East", 2)]
