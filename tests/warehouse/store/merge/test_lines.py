from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from warehouse.snapshot import conform
from warehouse.store.merge.history import merge

START = date(2024, 1, 1)


class History:
    """Carries a history from one merge to the next, as the store does."""

    def __init__(self, table="order_lines"):
        self.table = table
        nothing = conform(table, None).with_columns(source=pl.lit(0, pl.UInt32), added_in=0)
        self.loads = 0
        self.held = nothing.with_row_index("entry")

    def load(self, rows=None, unchanged=(), mode="auto", again=None, **files):
        files = files or {"export": rows}
        files = {name: conform(self.table, rows) for name, rows in files.items()}
        rows, merged = merge(self.table, self.held.clone(), files, unchanged, mode, again)
        self.loads += 1
        added = merged.added.with_columns(added_in=self.loads)
        kept = self.held.join(merged.removed, "entry", how="anti").update(merged.moved, "entry")
        self.held = pl.concat([kept.drop("entry"), added]).with_row_index("entry")
        assert self.holds(rows)
        self.tally = merged.tallies[-1]
        return self

    def holds(self, rows):
        rows = conform(self.table, rows)
        return self.held.select(rows.columns).sort(rows.columns).equals(rows.sort(rows.columns))


def demand(count=600, days=200, parts=40, seed=1, numbers=("order_id", "line")):
    rng = np.random.default_rng(seed)
    lines = pl.DataFrame(
        {
            "date": [START + timedelta(int(day)) for day in np.sort(rng.integers(0, days, count))],
            "part": [f"P{n}" for n in rng.integers(0, parts, count)],
            "location": rng.choice(["A", "B"], count),
            "quantity": rng.integers(1, 6, count).astype(float),
            "order_id": [f"SO{n}" for n in range(count)],
            "line": "1",
        }
    )
    return lines.select("date", "part", "location", "quantity", *numbers)


def days(lines, first, last):
    return lines.filter(
        pl.col("date").is_between(START + timedelta(first), START + timedelta(last))
    )


def changed(lines, at, **values):
    here = pl.int_range(pl.len()) == at
    return lines.with_columns(
        pl.when(here).then(pl.lit(value)).otherwise(name).alias(name)
        for name, value in values.items()
    )


def without(lines, at):
    return lines.filter(pl.int_range(pl.len()) != at)


@pytest.fixture(params=[(), ("order_id",), ("order_id", "line")], ids=["bare", "order", "line"])
def numbers(request):
    return request.param


@pytest.fixture
def lines(numbers):
    return demand(numbers=numbers)


def test_a_full_export_adds_only_its_new_lines(lines):
    history = History().load(days(lines, 0, 150)).load(lines)
    assert history.holds(lines)
    assert history.tally.added == days(lines, 151, 200).height


def test_old_history_stays_when_the_export_moves_on(lines):
    assert History().load(days(lines, 0, 150)).load(days(lines, 100, 200)).holds(lines)


@pytest.mark.parametrize("overlap", [0, 1, 5, 100])
def test_exports_cut_in_the_middle_of_a_day(lines, overlap):
    assert lines["date"][300] == lines["date"][301]
    assert History().load(lines[:301]).load(lines[301 - overlap :]).holds(lines)


def test_identical_lines_stay_two_however_often_they_come(lines):
    twice = pl.concat([lines, lines[400]])
    assert History().load(twice).load(days(twice, 50, 200)).holds(twice)


def test_a_later_twin_of_a_held_line_is_added(lines):
    twice = pl.concat([lines, lines[400]])
    assert History().load(lines).load(twice).holds(twice)


@pytest.mark.parametrize(
    "values",
    [{"quantity": 77.0}, {"part": "P99"}, {"date": START + timedelta(120)}, {"quantity": -1.0}],
    ids=str,
)
def test_a_corrected_line_replaces_the_old(lines, values):
    mended = changed(lines, 400, **values)
    assert History().load(days(lines, 0, 150)).load(days(mended, 100, 200)).holds(mended)


@pytest.mark.parametrize("at", [1, 300, 499])
def test_a_line_missing_from_a_full_export_is_deleted(lines, at):
    assert History().load(lines[:500]).load(without(lines, at)).holds(without(lines, at))


@pytest.mark.parametrize(
    "values", [{"quantity": 9.0}, {"part": "P99"}, {"location": "C"}, {"date": START}], ids=str
)
def test_an_increment_corrects_an_old_line_by_its_number(values):
    lines = demand()
    mended = changed(lines, 100, **values)
    assert History().load(lines[:550]).load(pl.concat([mended[100], lines[550:]])).holds(mended)


def test_a_back_dated_line_in_an_increment_deletes_nothing(lines):
    week = pl.concat([lines[20], lines[540:]])
    assert History().load(without(lines, 20)[:549]).load(week).holds(lines)


def test_one_old_line_in_a_rolling_export_does_not_delete_the_years_between(lines):
    assert History().load(lines[:550]).load(pl.concat([lines[3], lines[200:]])).holds(lines)


def test_a_return_with_the_number_of_its_issue_is_no_correction():
    lines = demand()
    back = lines[590].with_columns(-pl.col("quantity"))
    assert History().load(lines).load(back).holds(pl.concat([lines, back]))


def test_a_later_call_on_the_same_order_is_a_new_line():
    lines = demand(numbers=["order_id"])
    again = lines[590].with_columns(date=START + timedelta(205))
    assert History().load(lines).load(again).holds(pl.concat([lines, again]))


@pytest.mark.parametrize("parts", [1, 40])
@pytest.mark.parametrize("second", [(100, 200), (80, 200)])
def test_exports_that_each_count_from_one(parts, second):
    def numbered(lines):
        return lines.with_columns(order_id=pl.int_range(pl.len()).cast(pl.String))

    lines = demand(parts=parts)
    history = History().load(numbered(days(lines, 0, 99))).load(numbered(days(lines, *second)))
    assert (history.held.height, history.held["quantity"].sum()) == (600, lines["quantity"].sum())


def test_an_export_that_gains_or_loses_its_numbers():
    lines = demand()
    bare = lines.drop("order_id", "line")
    assert History().load(bare).load(lines).holds(lines)
    assert History().load(lines).load(bare).holds(lines)


def test_an_export_that_gains_a_stream(lines):
    streamed = lines.with_columns(stream=pl.lit("repair"))
    assert History().load(lines).load(streamed).holds(streamed)


def test_a_location_missing_from_an_export_keeps_its_history(lines):
    assert History().load(lines).load(lines.filter(location="A")).holds(lines)


def test_an_export_filtered_by_part_deletes_nothing(lines):
    assert History().load(lines).load(lines.filter(pl.col("part") > "P18")).holds(lines)


def test_history_moved_to_other_part_numbers_is_not_counted_twice(lines):
    renamed = lines.with_columns(pl.col("part").str.replace("P1", "Q1"))
    assert History().load(lines).load(renamed).holds(renamed)


@pytest.mark.parametrize("shares", [[0.5, 0.5], [0.95, 0.05], [0.25] * 4], ids=str)
def test_files_that_share_out_the_same_days_keep_their_equal_lines(shares):
    lines = demand(count=2000, parts=2, numbers=())
    owner = np.random.default_rng(0).choice(len(shares), lines.height, p=shares)
    files = {f"customer_{n}": lines.filter(owner == n) for n in range(len(shares))}
    history = History().load(**{name: days(rows, 0, 180) for name, rows in files.items()})
    assert history.holds(days(lines, 0, 180))
    assert history.load(**files).holds(lines)
    assert history.tally.doubtful == 0


@pytest.mark.parametrize("overlap", [0, 4])
def test_a_busy_day_cut_in_two_keeps_its_equal_lines(overlap):
    lines = demand(count=600, days=5, numbers=())
    assert History().load(lines[:300]).load(lines[300 - overlap :]).holds(lines)


def test_equal_lines_that_may_be_chance_are_reported():
    lines = demand(count=8000, parts=1, numbers=())
    assert History().load(a=lines[::2], b=lines[1::2]).tally.doubtful > 0
    assert History().load(a=lines[:4800], b=lines[3200:]).tally.doubtful == 0


@pytest.mark.parametrize(
    ("at", "values"),
    [
        (0, {"date": START - timedelta(9)}),
        (-1, {"date": START + timedelta(400)}),
        (5, {"location": "C"}),
    ],
    ids=["first", "last", "site"],
)
def test_a_mended_line_that_lay_outside_the_rest_counts_once(numbers, at, values):
    lines = demand(count=12, numbers=numbers)
    assert History().load(changed(lines, at % 12, **values)).load(lines).holds(lines)


def test_a_full_export_withdraws_its_last_line_but_one_cut_short_does_not(numbers):
    lines = demand(count=30, numbers=numbers)
    assert History().load(lines).load(lines[:29]).holds(lines[:29])
    assert History().load(lines).load(lines[:20]).holds(lines)


def test_lines_that_may_be_corrections_are_reported():
    lines = demand(numbers=())
    assert History().load(lines).load(changed(lines, 300, quantity=77.0)[300]).tally.back_dated == 1
    assert History().load(lines[:500]).load(lines[500:]).tally.back_dated == 0


def test_overlapping_files_of_one_export_count_each_line_once(lines):
    assert History().load(b=lines[:400], a=lines[250:]).holds(lines)
    by_part = lines.sort("part")
    assert History().load(a=by_part[:500], b=by_part[100:]).holds(lines)


def test_the_file_that_ends_last_has_the_last_word(lines):
    mended = changed(lines, 300, quantity=77.0)
    assert History().load(week_10=mended[250:], week_9=lines[:400]).holds(mended)


def test_files_that_divide_a_period_leave_each_other_alone(lines):
    large, small = lines.filter(pl.col("quantity") > 1), lines.filter(pl.col("quantity") == 1)
    history = History().load(large=large, small=small)
    assert history.holds(lines)
    history.load(large=without(large, 200), unchanged=["small"])
    assert history.holds(pl.concat([without(large, 200), small]))


def test_a_file_told_afresh_replaces_its_earlier_version(numbers):
    other = demand(seed=2, numbers=numbers)
    assert History().load(demand(numbers=numbers)).load(other).held.height <= other.height + 3


def test_all_quantities_in_another_unit(lines):
    tenfold = lines.with_columns(pl.col("quantity") * 10)
    assert History().load(lines).load(tenfold).holds(tenfold)


def test_the_smallest_history_is_corrected(numbers):
    lines = demand(count=3, numbers=numbers)
    mended = changed(lines, 1, quantity=77.0)
    assert History().load(lines).load(mended).holds(mended)


def test_append_takes_every_line_as_new(lines):
    assert History().load(lines).load(lines[5], mode="append").held.height == 601


@pytest.mark.parametrize("seed", range(4))
def test_weekly_exports_end_at_what_the_erp_holds(numbers, seed):
    """Each week the ERP corrects one recent line and deletes one, and exports some last weeks."""
    rng = np.random.default_rng(seed)
    erp, history = demand(count=1500, seed=seed, numbers=numbers), History()
    history.load(days(erp, 0, 100))
    for today in range(107, 206, 7):
        recent = days(erp, 0, today - 14).height, days(erp, 0, today - 7).height
        erp = changed(erp, rng.integers(*recent), quantity=float(rng.integers(10, 20)))
        erp = without(erp, rng.integers(*recent))
        export = days(erp, today - int(rng.choice([21, 60, 300])), today)
        history.load(**{f"week_{today}" if seed % 2 else "export": export})
    assert history.holds(erp)
