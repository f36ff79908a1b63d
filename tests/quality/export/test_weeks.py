"""One export after another, through the store."""

import shutil
from dataclasses import fields

import pytest

from flows.steps.ingest import ingest
from flows.steps.validate import read_inputs
from quality.gx import expectations
from tests.quality.desk import HEADER, LOCATIONS, PARTS, Desk, ago, daily, found
from warehouse import InputError
from warehouse.store.loads import list_loads, undo_loads
from warehouse.store.onboarding import onboard

UNKNOWN = f"{ago(2)},P99,DC,7\n"


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def same(one, other):
    tables = (field.name for field in fields(one.snapshot))
    return all(getattr(one.snapshot, name).equals(getattr(other.snapshot, name)) for name in tables)


@pytest.mark.slow
def test_the_same_export_again_changes_nothing_and_is_accounted_for_unread(desk, monkeypatch):
    desk.write(order_lines=HEADER + daily() + UNKNOWN, parts=PARTS + "free,0,1\n")
    first, stored = desk.load(), desk.store.path.read_bytes()
    monkeypatch.setattr(expectations, "_validate", None)
    assert all(file.skipped for file in ingest(desk.job()).files)
    second = desk.load()
    assert desk.store.path.read_bytes() == stored
    assert same(first, second)
    assert (second.rows, second.fingerprints) == (first.rows, first.fingerprints)
    assert second.quarantine.equals(first.quarantine)
    assert second.findings.equals(first.findings)


def test_a_weekly_file_is_all_that_is_read_and_old_files_may_go(desk):
    desk.write(order_lines=None, order_lines__old=HEADER + daily(40, 8)).load()
    desk.write(order_lines__new=HEADER + daily(10, 1))
    assert [f.name for f in ingest(desk.job()).files if not f.skipped] == ["order_lines/new.csv"]
    assert desk.load().rows["order_lines"]["read"] == 43
    assert desk.write(order_lines__old=None).load().snapshot.order_lines.height == 40


@pytest.mark.slow
def test_a_stop_or_a_dry_run_leaves_the_store_as_it_was(desk):
    desk.load()
    stored = desk.store.path.read_bytes()
    desk.write(order_lines=HEADER + daily(50))
    assert desk.load(dry_run=True).snapshot.order_lines.height == 50
    assert read_inputs(desk.job()).snapshot.order_lines.height == 50
    with pytest.raises(InputError, match=r"parts is missing.*store\.carry_over"):
        desk.write(parts=None).load()
    assert desk.store.path.read_bytes() == stored
    assert desk.load('store.carry_over=["parts"]').snapshot.parts.height == 20


def test_a_quarantined_line_comes_in_when_its_part_does(desk):
    desk.write(order_lines=HEADER + daily() + UNKNOWN).load()
    desk.write(parts=PARTS + "P99,5,30\n")
    assert [file.table for file in ingest(desk.job()).files if not file.skipped] == ["parts"]
    inputs = desk.load()
    assert inputs.snapshot.order_lines.filter(part="P99")["quantity"].to_list() == [7]
    assert inputs.rows["order_lines"] == {"read": 41, "accepted": 41, "quarantined": 0}


@pytest.mark.slow
def test_a_dropped_part_is_not_planned_and_returns_with_its_history(desk):
    first = desk.load()
    inputs = desk.write(parts=PARTS.replace("P0,1,30\n", "")).load()
    assert "P0" not in inputs.snapshot.order_lines["part"]
    assert found(inputs, "lost_history")["examples"] == "P0"
    assert same(desk.write(parts=PARTS).load(), first)


@pytest.mark.slow
@pytest.mark.parametrize(
    "cut", [{"parts": PARTS[: PARTS.index("P8")]}, {"locations": "location,role\nDC,central\n"}]
)
def test_a_master_file_cut_short_stops_the_run(desk, cut):
    desk.load()
    with pytest.raises(InputError, match="no longer listed"):
        desk.write(**cut).load()


def test_an_export_that_deletes_much_history_stops_the_run(desk):
    desk.write(order_lines=HEADER + daily(100) * 3).load()
    with pytest.raises(InputError, match="lacks 100 of the 300 lines"):
        desk.write(order_lines=HEADER + daily(100) * 2).load()


def test_an_export_that_deletes_some_history_says_so(desk):
    desk.write(order_lines=HEADER + daily() + daily(30, 26)).load()
    finding = found(desk.write(order_lines=HEADER + daily()).load(), "lost_history")
    assert finding["severity"] == "warning"
    assert "lacks 5 of the 45 lines" in finding["message"]


def test_a_replaced_part_stays_for_its_successor(desk):
    rest = "".join(f"P{n},1,30,\n" for n in range(2, 20))
    header = "part,price,lead_time_days,replaced_by\n"
    first = desk.write(parts=header + "P0,1,30,P1\nP1,1,30,P2\n" + rest).load()
    assert same(desk.write(parts=header + rest).load(), first)


def test_a_part_with_a_bad_row_keeps_its_last_good_one(desk):
    first = desk.load()
    desk.write(parts=PARTS.replace("P0,1,", "P0,,"))
    for inputs in (desk.load(), desk.load()):
        assert same(inputs, first)
        assert inputs.rows["parts"] == {"read": 20, "accepted": 19, "quarantined": 1}
        assert found(inputs, "kept_row")["examples"] == "P0"


@pytest.mark.slow
def test_a_price_that_moved_a_hundredfold(desk):
    desk.load()
    desk.write(parts=PARTS.replace("P0,1,", "P0,100,").replace("P1,2,", "P1,0.02,"))
    assert found(desk.check().inputs, "price_move")["count"] == 2
    assert desk.load("quality.price_move=quarantine").snapshot.parts["price"][:2].to_list() == [
        1,
        2,
    ]
    assert desk.load().snapshot.parts["price"][:2].to_list() == [100, 0.02]


def test_removed_overrides_no_longer_apply(desk):
    rows = "part,location,min_reorder_point\nP1,,2\nP1,DC,3\n"
    assert desk.write(overrides=rows).load().snapshot.overrides.height == 2
    inputs = desk.write(overrides=None).load()
    assert inputs.snapshot.overrides.is_empty()
    assert found(inputs, "table_left_out")["severity"] == "warning"
    assert desk.load().snapshot.overrides.is_empty()


def test_a_header_without_rows_clears_overrides_even_if_they_carry_over(desk):
    desk.write(overrides="part,min_reorder_point\nP1,2\n").load()
    inputs = desk.write(overrides="part,min_reorder_point\n").load('store.carry_over=["overrides"]')
    assert inputs.snapshot.overrides.is_empty()
    assert found(inputs, "table_emptied")["count"] == 1


def test_a_week_without_order_lines_plans_from_the_history(desk):
    first = desk.load()
    inputs = desk.write(order_lines=HEADER).load()
    assert same(inputs, first)
    assert found(inputs, "table_left_out")["severity"] == "warning"


def test_of_two_master_files_the_later_name_wins(desk):
    desk.write(parts=None, parts__1=PARTS).load()
    inputs = desk.write(parts__2="part,price,lead_time_days\nP0,3,30\n").load()
    assert (inputs.snapshot.parts.height, inputs.snapshot.parts["price"][0]) == (20, 3)
    assert found(inputs, "overruled_row")["examples"] == "P0"


@pytest.mark.slow
def test_an_older_export_loaded_again_takes_back_no_correction(desk):
    older = HEADER + daily(40, 8)
    desk.write(order_lines=older).load()
    newer = desk.write(order_lines=HEADER + daily().replace("P5,North,1", "P5,North,4")).load()
    again = desk.write(order_lines=older).load()
    assert same(again, newer)
    assert found(again, "older_export")["severity"] == "warning"
    assert same(desk.load(), newer)


@pytest.mark.slow
def test_an_export_of_the_same_period_can_be_put_back(desk):
    first = desk.load()
    desk.write(order_lines=HEADER + daily().replace(",1\n", ",100\n")).load()
    assert same(desk.write(order_lines=HEADER + daily()).load(), first)


@pytest.mark.slow
def test_undo_restores_every_table_and_the_load_can_be_made_again(desk):
    first = desk.load()
    bad = HEADER + daily(50, 21) + daily(19, 1).replace(",1\n", ",9\n") + UNKNOWN
    second = desk.write(order_lines=bad, parts=PARTS.replace(",30", ",3")).load()
    assert undo_loads(desk.store) == [2]
    shutil.move(desk.root / "exports", desk.root / "aside")
    assert same(desk.load(), first)
    shutil.move(desk.root / "aside", desk.root / "exports")
    assert same(desk.load(), second)
    assert [load.undone_at is None for load in list_loads(desk.store)] == [True, False, True]
    assert undo_loads(desk.store, 1) == [1, 3]
    with pytest.raises(InputError, match="no load to undo"):
        undo_loads(desk.store)


@pytest.mark.slow
def test_an_onboarded_location_survives_until_an_export_lists_it(desk):
    def east(inputs):
        return inputs.snapshot.locations.filter(location="East")["lead_time_days", "like"].rows()

    onboard(desk.store, {"location": "East", "lead_time_days": 5, "like": "North"})
    inputs = desk.write(order_lines=HEADER + daily() + f"{ago(1)},P1,East,1\n").load()
    assert (east(inputs), inputs.snapshot.order_lines.height) == ([(5, "North")], 41)
    assert east(desk.write(locations=LOCATIONS + "East,local,2\n").load()) == [(2, "North")]
    assert east(desk.write(locations=LOCATIONS).load()) == []


def test_a_location_on_trial_must_be_like_a_known_one(desk):
    with pytest.raises(InputError, match="Did you mean North"):
        read_inputs(desk.job(), locations=[{"location": "E", "lead_time_days": 1, "like": "nort"}])


def test_only_the_tables_needed_are_required(desk):
    desk.write(order_lines=None)
    assert read_inputs(desk.job(), needs=["parts", "locations"]).snapshot.parts.height == 20
    with pytest.raises(InputError, match=r"order_lines is missing.*or demand_rates"):
        read_inputs(desk.job())


def test_a_study_says_what_was_set_aside(desk, capsys):
    read_inputs(desk.write(order_lines=HEADER + daily() + UNKNOWN).job())
    assert 'row 42: part "P99" is not in parts' in capsys.readouterr().err


def test_a_broken_table_stops_only_the_work_that_reads_it(desk):
    desk.write(order_lines="broken\n", lanes="broken\n", stock="part,location\nP1,DC\n")
    assert read_inputs(desk.job(), needs=["parts", "locations"]).snapshot.stock.height == 1


def test_append_never_takes_a_file_twice(desk):
    desk.load("store.merge=append")
    inputs = desk.load("store.merge=append", "quality.impossible_date=warn")
    assert inputs.snapshot.order_lines.height == 40


def test_append_does_not_take_a_file_again_when_it_is_read_with_other_settings(desk):
    desk.load("store.merge=append")
    inputs = desk.load("store.merge=append", "sources.date_order=dmy")
    assert inputs.snapshot.order_lines.height == 40
