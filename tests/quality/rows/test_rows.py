"""Bad rows, and the problems that stop a run."""

import polars as pl
import pytest

from quality.gx import expectations
from quality.rows.rules import BETWEEN, Rule
from tests.quality.desk import HEADER, LOCATIONS, PARTS, Desk, ago, daily, found
from warehouse import InputError

ORDERS = "supplier,ordered_on,promised_on,received_on\n" + f"S,{ago(50)},{ago(20)},{ago(19)}\n" * 20


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def stops(desk, *settings):
    return "\n".join(map(str, desk.check(*settings).stops))


def test_each_bad_row_is_quarantined_with_its_file_row_and_reason(desk):
    bad = {
        f"{ago(3)},P99,DC,1": 'part "P99" is not in parts',
        f"{ago(3)},P1,Mars,1": 'location "Mars" is not in locations',
        f"{ago(3)},,DC,1": "part is blank",
        f"{ago(3)},P1,DC,many": 'quantity "many" is not a number',
        f"{ago(3)},P1,DC,8712345678906": "quantity 8712345678906 is above 1,000,000,000,000",
        "1970-01-01,P1,DC,1": "date 1970-01-01 is before 1980-01-01",
        "2205-01-01,P1,DC,1": "date 2205-01-01 is too far in the future",
        f"{ago(3)},P99,DC,": 'part "P99" is not in parts; quantity is blank',
    }
    inputs = desk.write(order_lines=HEADER + daily(100) + "\n".join(bad)).load()
    assert inputs.quarantine["file", "row", "reason"].rows() == [
        ("order_lines.csv", row, reason) for row, reason in enumerate(bad.values(), 102)
    ]
    assert inputs.quarantine["values"][0] == f"date={ago(3)}; part=P99; location=DC; quantity=1"
    assert inputs.rows["order_lines"] == {"read": 108, "accepted": 100, "quarantined": 8}
    assert inputs.snapshot.order_lines.height == 100


def test_one_bad_row_in_twenty_passes_and_its_lines_are_not_held_against_the_export(desk):
    lines = HEADER + daily() + f"{ago(1)},P0,DC,1\n" * 5
    desk.write(parts=PARTS.replace("P0,1,", "P0,-1,"), order_lines=lines)
    for inputs in (desk.load(), desk.load()):
        assert inputs.quarantine["reason"].unique(maintain_order=True).to_list() == [
            "price -1 is negative",
            'part "P0" has a bad row in parts',
        ]
        assert found(inputs, "unplanned_part")["examples"] == "P0"


def test_a_part_with_much_of_the_demand_is_not_left_out_for_a_bad_row(desk):
    lines = HEADER + daily() + f"{ago(1)},P0,DC,1\n" * 20
    desk.write(parts=PARTS.replace("P0,1,", "P0,-1,"), order_lines=lines)
    with pytest.raises(InputError, match=r"(?s)left out of the plan.*row 2: price -1 is negative"):
        desk.load()


def test_a_run_says_what_it_set_aside_and_kept(desk, capsys):
    desk.load()
    desk.write(parts=PARTS.replace("P0,1,", "P0,-1,")).load()
    said = capsys.readouterr().err
    assert "parts.csv, row 2: price -1 is negative" in said
    assert "1 row kept from an earlier load" in said


@pytest.mark.slow
def test_a_small_file_may_have_two_slips_but_not_three(desk):
    slip = "soon,P1,DC,1\n"
    desk.write(stock="part,location\nP1,DC\nP2,DC\nP99,DC\n")
    assert stops(desk.write(order_lines=HEADER + daily(10) + slip * 2)) == ""
    assert "2 of 12 rows" in stops(desk, "quality.max_bad_share=0.05")
    assert "3 of 13 rows" in stops(desk.write(order_lines=HEADER + daily(10) + slip * 3))


def test_a_name_that_is_spelt_otherwise_is_shown_as_listed(desk):
    meant = {"123": "000123", "2.301": "2.3010", "ab 7": "AB-7", "P1.0": "P1"}
    parts = "".join(f"{name},1,1\n" for name in ("000123", "2.3010", "AB-7"))
    lines = "".join(f"{ago(1)},{name},DC,1\n" for name in meant) + f"{ago(1)},P1,North.,1\n"
    desk.write(parts=PARTS + parts, order_lines=HEADER + daily(60) + lines)
    assert desk.check().inputs.quarantine["reason"].to_list() == [
        *(f'part "{name}" is not in parts, which has "{to}"' for name, to in meant.items()),
        'location "North." is not in locations, which has "North"',
    ]


def test_a_supplier_that_is_spelt_otherwise_is_flagged(desk):
    parts = PARTS.replace("days\n", "days,supplier\n").replace(",30\n", ",30,Acme\n")
    inputs = desk.write(parts=parts, suppliers="supplier\nAC-ME\nOther\n").check().inputs
    assert found(inputs, "supplier_spelling")["examples"] == (
        '"AC-ME" is not in parts, which has "Acme"'
    )


def test_a_holding_rate_in_per_cent_among_shares_is_refused(desk):
    rows = "DC,central,,25\nNorth,local,3,0.2\n"
    desk.write(locations="location,role,lead_time_days,holding_rate\n" + rows)
    assert "write 25% as 0.25" in stops(desk)
    assert len(desk.check().stops) == 1


def test_too_many_bad_rows_stop_the_run_and_create_no_store(desk):
    desk.write(order_lines=HEADER + daily() + f"{ago(1)},P99,DC,1\n" * 10)
    with pytest.raises(InputError, match=r"(?s)10 of 50 rows.*max_bad_share.*row 42: part \"P99"):
        desk.load()
    assert [path.name for path in desk.root.iterdir()] == ["exports"]
    assert desk.load("quality.max_bad_share=0.2").rows["order_lines"]["quarantined"] == 10


def test_good_old_files_do_not_hide_a_bad_new_one(desk):
    bad_week = HEADER + f"{ago(1)},P99,DC,1\n" * 3
    desk.write(order_lines=None, order_lines__old=HEADER + daily(300), order_lines__new=bad_week)
    assert "order_lines/new.csv: 3 of 3 rows" in stops(desk)


@pytest.mark.parametrize("parts", ["part,price\nP1,2\n", "part,price,lead_time_days\nP1,-2,1\n"])
def test_unusable_parts_are_one_problem_and_not_a_lack_of_demand_too(desk, parts):
    rates = "part,location,lines_per_year\nP1,DC,4\n"
    (stop,) = desk.write(parts=parts, order_lines=None, demand_rates=rates).check().stops
    assert "parts.csv" in stop.message


def test_all_problems_are_reported_at_once(desk):
    desk.write(
        parts="part,price\nP1,2\n",
        locations=LOCATIONS + "South,local,\n",
        order_lines=HEADER + daily(100, 42),
    )
    said = stops(desk)
    assert "parts.csv" in said
    assert 'row 4: local location "South" needs lead_time_days' in said
    assert "stale" in said
    assert len(desk.check().stops) == 3


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("DC,central,,\nNorth,central,,", "exactly one row with role central, and has 2"),
        ("DC,local,1,\nNorth,local,3,", "exactly one row with role central, and has none"),
        ("DC,central,,1\nNorth,local,3,", "target 1 must be below 1"),
        ("DC,central,,high\nNorth,local,3,", 'target "high"'),
        ("DC,central,,\nNorth,depot of sorts,3,", "role"),
        ("DC,central,,\nNorth,local,-3,", "lead_time_days -3 is negative"),
        ("DC,central,,\nNorth,local,3,\nNorth,local,4,", '"North" is listed in 2 different ways'),
    ],
)
def test_a_flaw_in_locations_stops_the_run_whatever_the_share(desk, rows, cause):
    desk.write(locations=f"location,role,lead_time_days,target\n{rows}\n")
    assert cause in stops(desk, "quality.max_bad_share=1")


def test_zero_is_a_value_and_a_price_of_zero_is_flagged(desk):
    inputs = desk.write(parts=PARTS.replace("P0,1,30", "P0,0,0")).check().inputs
    assert inputs.snapshot.parts["part", "price", "lead_time_days"].row(0) == ("P0", 0, 0)
    assert found(inputs, "zero_price")["examples"] == 'parts.csv, row 2: part "P0" has price 0'


def test_reorder_points_zero_blank_and_not_stocked_stay_apart(desk):
    desk.write(stock="part,location,reorder_point\nP1,DC,0\nP2,DC,\nP3,DC,-1\n").load()
    assert desk.load().snapshot.stock["reorder_point"].to_list() == [0, None, -1]


def test_odd_identifiers_come_back_from_the_store_as_they_went_in(desk):
    names = ["000123", "123", "2.3010", "2.301", "1E5", "NA", "x'); DROP TABLE loads; --"]
    desk.write(
        parts=PARTS + "".join(f"{name},1,1\n" for name in names),
        order_lines=None,
        **{"order_lines__o'clock": HEADER + "".join(f"{ago(1)},{name},DC,1\n" for name in names)},
    ).load()
    assert desk.load().snapshot.order_lines["part"].to_list() == names


def test_a_loop_of_successors_is_refused_by_name(desk):
    successors = {0: "P1", 1: "P2", 2: "P3", 3: "P1", 4: "P4", 5: "P6", 6: "P7", 8: "P99"}
    rows = "".join(f"P{n},1,30,{successors.get(n, '')}\n" for n in range(20))
    verdict = desk.write(parts="part,price,lead_time_days,replaced_by\n" + rows).check()
    assert [stop.examples for stop in verdict.stops] == [("P1 -> P2 -> P3 -> P1", "P4 -> P4")]
    assert (
        found(verdict.inputs, "unknown_successor")["examples"]
        == 'P8: replaced_by "P99" is not in parts'
    )


def test_identical_rows_are_two_lines_unless_they_have_a_line_number(desk):
    lines = "date,part,location,quantity,order_id,line\n" + f"{ago(1)},P1,DC,1,SO1,\n" * 2
    lines += f"{ago(1)},P1,DC,1,SO2,1\n" * 2
    inputs = desk.write(order_lines=lines, parts=PARTS + "P1,2,30\n").check().inputs
    assert (inputs.snapshot.order_lines.height, inputs.snapshot.parts.height) == (3, 20)
    assert inputs.findings.filter(check="repeated_row")["count"].to_list() == [1, 1]
    assert inputs.quarantine.is_empty()


def test_conflicting_duplicates_follow_their_setting(desk):
    rows = "".join(f"{ago(1)},P1,DC,1,SO{n},1\n" for n in range(30))
    rows += f"{ago(1)},P2,DC,5,SO0,1\n{ago(1)},P1,DC,-1,SO1,1\n"
    desk.write(order_lines="date,part,location,quantity,order_id,line\n" + rows)
    assert desk.check().inputs.quarantine["row"].to_list() == [2, 32]
    assert desk.check("quality.conflicting_duplicate=warn").inputs.snapshot.order_lines.height == 32
    assert '"SO0"' in stops(desk, "quality.conflicting_duplicate=stop")


def test_a_receipt_before_its_order_is_quarantined_and_an_early_one_is_not(desk):
    rows = f"S,{ago(50)},{ago(20)},{ago(60)}\nS,{ago(50)},{ago(20)},{ago(30)}\n"
    quarantine = desk.write(replenishments=ORDERS + rows).check().inputs.quarantine
    assert quarantine["row", "reason"].rows() == [
        (22, f"received_on {ago(60)} is before ordered_on {ago(50)}")
    ]


def test_text_in_an_optional_date_quarantines_nothing_and_opens_no_order(desk):
    rows = f"S,Date not captured,{ago(20)},{ago(19)}\nS,{ago(50)},{ago(20)},Date not captured\n"
    inputs = desk.write(replenishments=ORDERS + rows).check().inputs
    assert inputs.rows["replenishments"] == {"read": 22, "accepted": 22, "quarantined": 0}
    assert inputs.snapshot.replenishments["received_on"].to_list() == [ago(19)] * 21
    assert found(inputs, "unreadable_receipt")["count"] == 1


def test_a_stale_export_is_refused_but_can_be_planned_at_its_own_date(desk):
    desk.write(order_lines=HEADER + daily(200, 42))
    assert f"--as-of {ago(41)}" in stops(desk)
    assert desk.check(as_of=ago(41)).findings == []


def test_lines_after_the_as_of_date_are_stored_but_not_used(desk):
    inputs = desk.load(as_of=ago(10))
    assert (inputs.snapshot.order_lines.height, inputs.quarantine.height) == (30, 0)
    assert desk.load().snapshot.order_lines.height == 40
    with pytest.raises(InputError, match="no usable order line before"):
        desk.load(as_of=ago(40))


def test_batches_find_the_same_rows(monkeypatch):
    monkeypatch.setattr(expectations, "BATCH_ROWS", 4)
    rows = pl.DataFrame({"x": [5, -1, None, 3, -2, 8, -1, 9, 0, 7, -3]})
    rule = Rule("bad_value", pl.col("x"), BETWEEN, pl.lit(""), {"min_value": 0})
    [(_, positions)] = expectations.failing_rows(rows, [rule])
    assert positions.to_list() == [1, 4, 6, 10]


def test_an_expectation_that_crashes_is_not_taken_for_a_verdict():
    rule = Rule("bad_value", pl.col("x"), BETWEEN, pl.lit(""), {"min_value": 0})
    with pytest.raises(RuntimeError, match="could not run"):
        expectations.failing_rows(pl.DataFrame({"x": ["text"]}), [rule])
