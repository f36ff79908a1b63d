from datetime import date

import pytest

from flows.publishing.publish import published_levels
from tests.flows.publishing.desk import NO_GUARD, read_rows, told
from warehouse.errors import InputError
from warehouse.store import Store

RULES = {(f"P{number}", location): (number, 1) for number in range(5) for location in "CA"}
NEXT = RULES | {("P1", "A"): (7, 2)}


def test_a_first_plan_is_published_however_large(desk):
    publication = desk.publish(RULES, "guard.max_changed_share=0", stock_value=1e12)
    assert publication.status == "published"
    assert desk.published() == RULES
    assert desk.published_file.read_bytes() == desk.plan_file(publication.run_id).read_bytes()


def test_the_file_has_the_documented_columns_sorted_by_part_and_location(desk):
    desk.publish({("b", "C"): (1, 1), ("a", "C"): (0, 5), ("a", "A"): (-1, 1)})
    assert desk.published_file.read_bytes().decode().split("\n") == [
        "part,location,reorder_point,order_quantity,expected_fill_rate,expected_wait_days,"
        "expected_on_hand,yearly_cost,supply",
        "a,A,-1,1,0.5,0.25,0,12.5,regular",
        "a,C,0,5,0.666667,0.25,1,12.5,regular",
        "b,C,1,1,0.75,0.25,2,12.5,regular",
        "",
    ]


def test_identifiers_are_published_and_remembered_exactly(desk):
    parts = ["000123", "123", "2.3010", "2.301", "1E5", "NA", "=A1", 'a,"b"', "é\nß", " x", "-5"]
    rules = {(part, "C"): (number, 1) for number, part in enumerate(parts)}
    desk.publish(rules)
    assert desk.published() == rules
    assert published_levels(desk.job())["part"].to_list() == sorted(parts)


def test_the_run_is_recorded_with_its_settings_inputs_and_publisher(desk, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "planner")
    publication = desk.publish(RULES, "plan.target=0.9", fingerprints={"parts.csv": "abc"})
    run = desk.ledger.in_force()
    assert (run.run_id, run.published_by) == (publication.run_id, "planner")
    assert run.settings["plan"]["target"] == 0.9
    assert run.fingerprints == {"parts.csv": "abc"}
    assert run.published_at >= run.made_at


def test_the_store_grows_by_the_changes_alone(desk):
    desk.publish(RULES)
    desk.publish(RULES)
    desk.publish(NEXT)
    with Store(desk.root / "volplan.duckdb").connect(read_only=True) as connection:
        assert connection.sql("SELECT count(*) FROM run_changes").fetchall() == [(len(RULES) + 1,)]


@pytest.mark.slow
def test_every_plan_can_be_rebuilt_though_pairs_leave_and_return(desk):
    without = {pair: rule for pair, rule in NEXT.items() if pair[0] != "P2"}
    plans = [RULES, without, NEXT | {("P9", "B"): (0, 1)}, without, RULES]
    ids = [desk.publish(rules, NO_GUARD).run_id for rules in plans]
    for run_id, rules in zip(ids, plans, strict=True):
        assert {row[:2]: row[2:4] for row in desk.ledger.levels(run_id).rows()} == rules


def test_a_dry_run_leaves_only_its_plan_file(desk, tmp_path):
    job = desk.job("publish.file.preset=sap", dry_run=True, out=tmp_path / "out")
    assert desk.publish(RULES, job=job).status == "dry_run"
    assert len(read_rows(tmp_path / "out" / "reorder_points.csv")) == len(RULES)
    assert not (desk.root / "published").exists()
    assert not (desk.root / "volplan.duckdb").exists()


def test_a_dry_run_is_never_held_but_says_that_a_real_one_would_be(desk):
    desk.publish(RULES)
    publication = desk.publish(NEXT, job=desk.job(dry_run=True), stock_value=9000)
    assert (publication.status, publication.reasons) == ("dry_run", ())
    assert "would be held: Stock value rises" in told(publication)
    assert desk.published() == RULES


def test_an_evaluation_publishes_nothing(desk):
    publication = desk.publish(RULES, kind="evaluate")
    assert publication.status == "evaluated"
    assert desk.plan_file(publication.run_id).exists()
    assert published_levels(desk.job()) is None
    assert not desk.published_file.exists()


def test_a_held_plan_changes_nothing_in_force(desk):
    desk.publish(RULES)
    publication = desk.publish(NEXT, stock_value=2000)
    assert publication.status == "held"
    assert "from 1,000 to 2,000" in publication.reasons[0]
    assert desk.published() == RULES
    assert published_levels(desk.job())["reorder_point"].max() == 4


def test_running_again_does_not_get_a_plan_past_the_guard(desk):
    desk.publish(RULES)
    desk.publish(NEXT, stock_value=2000)
    assert desk.publish(NEXT, stock_value=2000).status == "held"


def test_a_late_run_for_an_earlier_date_is_held(desk):
    desk.publish(RULES)
    assert desk.publish(NEXT, job=desk.job(as_of=date(2026, 2, 23))).status == "held"


def test_a_retry_of_the_same_run_records_it_once(desk):
    job = desk.job()
    desk.publish(RULES, job=job)
    assert desk.publish(RULES, job=job).status == "published"
    assert desk.statuses() == ["published"]


def test_a_broken_plan_is_not_published_even_without_the_guard(desk):
    with pytest.raises(RuntimeError, match=r"order quantity below 1 .* P1 at C"):
        desk.publish(RULES | {("P1", "C"): (3, 0)}, NO_GUARD)
    assert not desk.published_file.exists()
    assert desk.statuses() == []


def test_a_hand_edit_of_the_published_file_is_reported_and_kept_aside(desk):
    desk.publish(RULES)
    edited = desk.published_file.read_text().replace("P3,A,3,1", "P3,A,30,1")
    desk.published_file.write_text(edited)
    publication = desk.publish(NEXT)
    assert "P3 at A (found R = 30, Q = 1; planned R = 3, Q = 1)" in told(publication)
    assert (
        desk.plan_file(publication.run_id, "hand_edited_reorder_points.csv").read_text() == edited
    )
    assert desk.published() == NEXT


def test_an_untouched_published_file_is_replaced_without_remark(desk):
    desk.publish(RULES)
    assert desk.publish(NEXT).notes == ()


def test_an_older_plan_copied_over_the_published_file_is_a_hand_edit(desk):
    first = desk.publish(RULES).run_id
    desk.publish(NEXT)
    desk.published_file.write_bytes(desk.plan_file(first).read_bytes())
    assert "P1 at A (found R = 1" in told(desk.publish(NEXT | {("P0", "A"): (1, 1)}))


def test_out_is_no_back_door_to_the_published_folder(desk):
    with pytest.raises(InputError, match="--out cannot be"):
        desk.publish(RULES, job=desk.job(dry_run=True, out=desk.root / "published"))
    assert not desk.published_file.exists()
