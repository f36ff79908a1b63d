"""Weeks of exports under each mode of merging, and files that are read a second time."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.warehouse.store.merge.test_lines import START, History, changed, days, demand, without
from tests.warehouse.store.merge.test_orders import known_on
from warehouse.store.merge.rereading import Earlier

MODES = ["auto", "append", "replace_period", "update_by_key"]


def weeks(erp, seed):
    """Each week: the day, the ERP's lines after one was corrected and one cancelled, and those."""
    rng = np.random.default_rng(seed)
    erp = erp.with_columns(cancelled=pl.lit(None, pl.String))
    for today in range(107, 206, 7):
        recent = np.arange(days(erp, 0, today - 14).height, days(erp, 0, today - 7).height)
        mended, dropped = map(int, rng.choice(recent, 2, replace=False))
        erp = changed(changed(erp, mended, quantity=77.0), dropped, cancelled="yes")
        yield today, erp, erp[[mended, dropped]]


@pytest.mark.parametrize("mode", ["auto", "replace_period", "update_by_key"])
def test_rolling_windows_end_at_what_the_erp_holds(mode):
    history = History().load(days(demand(1500), 0, 100), mode=mode)
    for today, erp, _ in weeks(demand(1500), 1):
        history.load(days(erp, today - 21, today), mode=mode)
    assert history.holds(erp)


@pytest.mark.parametrize("mode", ["auto", "update_by_key"])
def test_exports_of_changes_alone_end_at_what_the_erp_holds(mode):
    history = History().load(days(demand(1500), 0, 100), mode=mode)
    for today, erp, changes in weeks(demand(1500), 2):
        history.load(**{f"w{today}": pl.concat([changes, days(erp, today - 6, today)])}, mode=mode)
    assert history.holds(erp)


def test_a_period_is_replaced_though_none_of_its_lines_is_repeated():
    first, second = demand(numbers=()), days(demand(2000, seed=2, numbers=()), 50, 55)
    history = History().load(first).load(later=second, mode="replace_period")
    assert history.holds(pl.concat([days(first, 0, 49), second, days(first, 56, 200)]))


def test_replacing_a_period_spares_the_file_of_another_location():
    lines = demand(numbers=())
    files = {name: lines.filter(location=name) for name in "AB"}
    assert History().load(**files, mode="replace_period").holds(lines)


def test_updating_by_key_deletes_nothing_and_follows_any_change():
    lines = demand()
    mended = changed(lines, 9, part="P99", quantity=50.0, date=START + timedelta(300))
    assert History().load(lines).load(without(mended, 20), mode="update_by_key").holds(mended)


def test_a_cancelled_row_cancels_its_line_without_any_number():
    lines = demand(numbers=()).with_columns(cancelled=pl.lit(None, pl.String))
    later = changed(lines, 590, cancelled="yes")
    assert History().load(lines).load(later[550:]).holds(later)


@pytest.mark.parametrize("mode", MODES[:3])
def test_a_delivery_in_next_weeks_file_is_no_correction(mode):
    lines = demand()
    rest = lines[590].with_columns(date=START + timedelta(205), quantity=30.0)
    assert History().load(lines).load(rest, mode=mode).holds(pl.concat([lines, rest]))


@pytest.mark.parametrize(("quantity", "standing"), [(30.0, 600), (None, 599)])
def test_cancelling_the_rest_of_a_line_leaves_what_was_delivered(quantity, standing):
    lines = demand()
    row = lines[590].with_columns(date=START + timedelta(205), cancelled=pl.lit("yes"))
    row = row.with_columns(quantity=quantity) if quantity else row
    assert History().load(lines).load(row).held["cancelled"].null_count() == standing


def test_an_equal_delivery_is_one_where_lines_are_known_to_be_split():
    lines = demand()
    moved = lines[590].with_columns(date=START + timedelta(205))
    assert History().load(lines).load(moved).held.height == 600
    split = pl.concat([lines, lines[500].with_columns(pl.col("date") + timedelta(3))])
    assert History().load(split).load(moved).holds(pl.concat([split, moved]))


@pytest.mark.parametrize("mode", ["auto", "replace_period", "update_by_key"])
def test_a_first_delivery_stays_when_the_window_moves_past_it(mode):
    lines = demand()
    rest = lines[280].with_columns(pl.col("date") + timedelta(30), quantity=30.0)
    lines = pl.concat([lines, rest]).sort("date")
    history = History().load(days(lines, 0, 150)).load(days(lines, 110, 200), mode=mode)
    assert history.holds(lines)


@pytest.mark.parametrize("mode", MODES)
def test_further_serial_numbers_are_further_units(mode):
    first = demand(1).with_columns(serial=pl.lit("S1"))
    second = first.with_columns(pl.col("date") + timedelta(4), serial=pl.lit("S2"))
    assert History().load(first).load(second, mode=mode).held.height == 2


@pytest.mark.parametrize("mode", ["auto", "replace_period", "update_by_key"])
@pytest.mark.parametrize("selected_by", ["ordered_on", "received_on"])
def test_weeks_of_purchase_orders_end_at_what_the_erp_holds(mode, selected_by):
    history = History("replenishments").load(known_on(100), mode=mode)
    for today in range(107, 200, 7):
        recent = pl.col(selected_by) >= START + timedelta(today - 80)
        history.load(known_on(today).filter(recent.fill_null(True)), mode=mode)
    assert history.holds(known_on(today))


@pytest.mark.parametrize("mode", ["auto", "replace_period", "update_by_key"])
def test_receipts_with_only_a_date_and_a_part_count_once(mode):
    receipts = demand().select("part", "quantity", received_on="date")
    history = History("replenishments").load(receipts[:400]).load(receipts[:550], mode=mode)
    assert history.load(receipts[:600], mode=mode).holds(receipts)


def ledger(numbers):
    """Issues, and the same with every third row a receipt that was taken for a return."""
    rows = demand(numbers=numbers)
    is_receipt = pl.int_range(pl.len()) % 3 == 0
    misread = rows.with_columns(pl.when(is_receipt).then(-50.0).otherwise("quantity").name.keep())
    return rows.filter(~is_receipt), misread


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("numbers", [(), ("order_id", "line")])
def test_a_file_read_again_replaces_its_own_rows_and_no_others(mode, numbers):
    issues, misread = ledger(numbers)
    old, week = days(misread, 0, 150), days(misread, 151, 200)
    history = History().load(old).load(week, mode="append")
    again = {"export": Earlier((("export", 2),), week.height)}
    history.load(days(issues, 151, 200), mode=mode, again=again)
    assert history.holds(pl.concat([old, days(issues, 151, 200)]))
    receipts = week.filter(quantity=-50).height
    assert (history.tally.withdrawn, history.tally.unmended) == (receipts, old.height)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("start", [0, 100])
def test_a_file_read_again_mends_the_rows_that_it_only_repeated(mode, start):
    issues, misread = ledger(())
    window = days(misread, start, 200)
    history = History().load(days(misread, 0, 150)).load(window)
    again = {"export": Earlier((("export", 2),), window.height)}
    history.load(days(issues, start, 200), mode=mode, again=again)
    assert history.holds(pl.concat([days(misread, 0, start - 1), days(issues, start, 200)]))


@pytest.mark.parametrize("mode", ["auto", "replace_period"])
def test_next_weeks_full_export_drops_misread_receipts_without_alarm(mode):
    issues, misread = ledger(())
    history = History().load(days(misread, 0, 190)).load(issues, mode=mode)
    assert history.holds(pl.concat([issues, misread.filter(pl.col("date") < issues["date"][0])]))
    assert history.tally.lost == 0


@pytest.mark.parametrize("mode", MODES)
def test_overlapping_files_read_again_count_each_line_once(mode):
    issues, misread = ledger(())
    spans = {"a": (0, 150), "b": (100, 200)}
    history, again = History(), {}
    for load, (name, span) in enumerate(spans.items(), 1):
        history.load(**{name: days(misread, *span)})
        again[name] = Earlier(((name, load),), days(misread, *span).height)
    files = {name: days(issues, *span) for name, span in spans.items()}
    assert history.load(**files, mode=mode, again=again).holds(issues)


@pytest.mark.parametrize("mode", MODES)
def test_a_file_read_again_takes_back_nothing_of_a_later_one(mode):
    lines = demand(numbers=())
    mended = without(changed(lines, 400, quantity=77.0), 410)
    history = History().load(a=lines[:450]).load(b=days(mended, 100, 200))
    again = {"a": Earlier((("a", 1),), 450, superseded=True)}
    assert history.load(a=lines[:450], mode=mode, again=again).holds(mended)
