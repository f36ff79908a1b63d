from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.warehouse.store.merge.test_lines import START, History, changed, without

BARE = ["supplier", "promised_on", "received_on"]
COLUMNS = {
    "bare": BARE,
    "dated": [*BARE, "ordered_on", "part", "quantity"],
    "numbered": [*BARE, "ordered_on", "part", "quantity", "order_id"],
}


def day(number):
    return START + timedelta(int(number))


def orders():
    rng = np.random.default_rng(3)
    placed = np.arange(200)
    return pl.DataFrame(
        {
            "supplier": rng.choice(["S1", "S2", "S3"], 200),
            "ordered_on": map(day, placed),
            "promised_on": map(day, placed + 30),
            "received_on": map(day, placed + 30 + rng.choice([-2, 0, 0, 0, 5, 40], 200)),
            "order_id": [f"PO{n}" for n in placed],
            "part": "P1",
            "quantity": 5.0,
        }
    )


def known_on(today):
    received = pl.when(pl.col("received_on") <= day(today)).then("received_on")
    return orders().filter(pl.col("ordered_on") <= day(today)).with_columns(received)


@pytest.fixture(params=COLUMNS)
def columns(request):
    return COLUMNS[request.param]


@pytest.mark.parametrize("kind", ["full", "open_and_received", "changes"])
def test_open_orders_are_received_week_after_week(columns, kind):
    history = History("replenishments").load(known_on(100)[columns])
    for today in range(107, 200, 7):
        just_in = pl.col("received_on") > day(today - 7)
        wanted = {
            "full": pl.lit(True),
            "open_and_received": just_in | pl.col("received_on").is_null(),
            "changes": just_in | (pl.col("ordered_on") > day(today - 7)),
        }[kind]
        assert history.load(known_on(today).filter(wanted)[columns]).holds(known_on(today)[columns])


def test_a_list_of_open_orders_alone_replaces_the_last_however_few_it_repeats(columns):
    history = History("replenishments")
    for today in (100, 128, 190):
        listed = known_on(today).filter(pl.col("received_on").is_null())[columns]
        assert history.load(listed).holds(listed)


def test_a_cancelled_order_does_not_stay_open_for_ever(columns):
    later = without(known_on(107), 95)[columns]
    assert History("replenishments").load(known_on(100)[columns]).load(later).holds(later)


@pytest.mark.parametrize("at", [40, 95])
def test_a_moved_promise_replaces_the_old(columns, at):
    later = changed(known_on(107), at, promised_on=day(150))[columns]
    assert History("replenishments").load(known_on(100)[columns]).load(later).holds(later)


def test_an_older_export_reopens_nothing(columns):
    history = History("replenishments").load(known_on(150)[columns]).load(known_on(100)[columns])
    assert history.holds(known_on(150)[columns])


def test_open_and_received_orders_in_files_of_their_own(columns):
    history = History("replenishments")
    for today in (100, 107, 114):
        rows, is_open = known_on(today)[columns], pl.col("received_on").is_null()
        assert history.load(open=rows.filter(is_open), done=rows.filter(~is_open)).holds(rows)


def test_a_second_delivery_on_an_order_is_a_delivery_of_its_own():
    first = known_on(100)
    second = first[60].with_columns(received_on=day(104))
    assert History("replenishments").load(first).load(second).holds(pl.concat([first, second]))


def test_a_receipt_date_is_corrected_by_order_number():
    mended = changed(known_on(100), 10, received_on=day(55))
    assert History("replenishments").load(known_on(100)).load(mended[10]).holds(mended)


def test_the_only_order_is_received(columns):
    history = History("replenishments").load(known_on(0)[columns])
    assert history.load(orders()[0][columns]).holds(orders()[0][columns])
