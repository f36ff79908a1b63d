import numpy as np
import polars as pl
import pytest
from pytest import approx

from forecasting import fit_delays
from tests.forecasting.histories import TODAY
from tests.forecasting.purchases import bought, master, means, together

PUNCTUAL = bought("A", [45] * 30, 50 + 20 * np.arange(30))


def fit(*orders, **figures):
    return fit_delays(together(*orders), TODAY, parts=master(**figures or {"A": 45}))


def reasons(delays):
    return dict(delays.set_aside["reason"].value_counts().rows())


@pytest.mark.parametrize("lacking", [(), ("part",), ("promised_on",), ("ordered_on",)])
def test_orders_that_never_came_are_listed_and_do_not_count(lacking):
    dead = bought("A", [np.nan] * 4, [705, 405, 205, 75], quoted=45)
    delays = fit(together(PUNCTUAL, dead).drop(lacking))
    assert means(delays) == {"A": 45}
    assert delays.set_aside["overdue_days"].to_list() == [660, 360, 160, 30]


def test_a_supplier_whose_latest_orders_are_all_stuck_is_late_and_not_dead():
    earlier = bought("A", [45] * 30, 250 + 20 * np.arange(30))
    delays = fit(earlier, bought("A", [np.nan] * 4, [220, 190, 160, 130], quoted=45))
    assert reasons(delays) == {}
    assert means(delays)["A"] > 70


def test_an_order_is_not_dead_where_others_have_come_as_late():
    slow = bought("A", [200] * 3, [301, 401, 501], quoted=45)
    assert reasons(fit(PUNCTUAL, slow, bought("A", [np.nan], 221, quoted=45))) == {}


def test_a_split_delivery_counts_by_quantity():
    ago = 200 + 20 * np.arange(10)
    delays = fit(
        bought("A", [45] * 10, ago, quantity=90), bought("A", [105] * 10, ago, 45, quantity=10)
    )
    assert means(delays)["A"] == approx(0.9 * 45 + 0.1 * 105)
    assert delays.suppliers.select("deliveries", "on_time").row(0) == (10, approx(0.9))


@pytest.mark.parametrize(
    ("columns", "on_time"),
    [
        ({"received_quantity": 60}, 0.6),
        ({"received_quantity": 60, "closed": True}, 1),
        ({"received_quantity": 95}, 1),
    ],
)
def test_the_rest_of_an_order_is_open_unless_it_is_closed_short(columns, on_time):
    delays = fit(bought("A", [45], 65, quantity=100, **columns))
    assert delays.suppliers["on_time"].item() == approx(on_time)


def test_receipt_rows_that_repeat_the_ordered_quantity_leave_no_rest():
    receipts = bought("A", [45, 45], 65, quantity=100, received_quantity=50)
    assert fit(receipts).suppliers.select("open_orders", "on_time").row(0) == (0, 1)


def test_a_rest_that_never_came_is_closed_short():
    delays = fit(PUNCTUAL, bought("A", [45], 405, quantity=10, received_quantity=6))
    assert delays.set_aside.select("reason", "quantity").rows() == [("closed short", 4)]


@pytest.mark.parametrize("lacking", [(), ("part",), ("promised_on",)])
def test_a_blanket_order_is_not_a_slow_supplier(lacking):
    blankets = [bought("A", range(45, 400, 30), ago, order_id=str(ago)) for ago in (800, 420)]
    delays = fit(together(*blankets).drop(lacking))
    assert means(delays) == {"A": 45}
    assert reasons(delays) == {"call-off": 22}


def test_far_dated_call_offs_are_told_from_a_slow_part_with_a_stale_master():
    called_off = bought("B", [45, 200, 300, 45, 150, 250, 45, 180], range(1000, 200, -100))
    delays = fit(PUNCTUAL, called_off, bought("slow", [200] * 4), A=45, B=45, slow=45)
    assert means(delays) == approx({"A": 45, "B": 45, "slow": 200}, rel=0.02)
    assert delays.set_aside["part"].to_list() == ["B"] * 5


def test_a_late_call_off_still_counts_as_late():
    delays = fit(PUNCTUAL, bought("A", [260] * 10, 305 + 20 * np.arange(10), quoted=240))
    late = delays.spreads.filter(pl.col("days") > 0)
    assert late["days"].to_list() == [20]


def test_a_wide_spread_of_kept_promises_holds_no_call_offs():
    took = np.random.default_rng(0).lognormal(4.3, 0.6, 200).round()
    delays = fit(bought("A", took, 500 + np.arange(200)), A=75)
    assert delays.set_aside.height <= 2
    assert means(delays)["A"] == approx(took.mean(), rel=0.05)
