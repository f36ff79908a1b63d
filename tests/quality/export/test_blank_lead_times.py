import pytest

from flows.steps.delays import fit_delays
from tests.quality.desk import AS_OF, PARTS, Desk, ago

RECEIPT = f"part,ordered_on,received_on,status\nP3,{ago(70)},{ago(20)},"


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def master(cell):
    return PARTS.replace("P3,4,30", f"P3,4,{cell}")


def test_a_blank_lead_time_with_a_receipt_is_planned_as_a_zero_is(desk):
    days = []
    for cell in ("", "0"):
        inputs = desk.write(parts=master(cell), replenishments=RECEIPT).load()
        parts = fit_delays(inputs.snapshot, desk.job().settings, AS_OF).parts
        days.append(parts.filter(part="P3")["lead_time_days"].item())
    assert days[0] == days[1] > 0


@pytest.mark.parametrize(
    ("cell", "orders", "settings"),
    [
        ("", RECEIPT.replace("P3", "P4"), []),
        ("", RECEIPT + "draft", []),
        ("", RECEIPT, ['forecast.lead_times="master"']),
        ("3x0", RECEIPT, []),
    ],
)
def test_any_other_gap_is_a_bad_row(desk, cell, orders, settings):
    verdict = desk.write(parts=master(cell), replenishments=orders).check(*settings)
    assert verdict.inputs.rows["parts"]["quarantined"] == 1
