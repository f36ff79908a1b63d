from datetime import date

import pytest

from quality.reconciliation import demand_totals, fates_of, history_of, reconcile
from tests.quality.desk import AS_OF, HEADER, Desk, ago, daily

LEDGER = "date,part,location,quantity,movement type,status,order,line,Company\n" + "".join(
    f"{row}\n"
    for row in (
        *(f"{ago(n)},P1,DC,-2,261,done,,,A" for n in range(1, 21)),
        "2024-12-30,P4,North,-5,261,done,7,1,A",
        "2024-12-31,P4,North,-3,261,done,7,1,A",
        f"{ago(3)},P1,DC,1,262,done,,,A",
        f"{ago(3)},P1,DC,50,101,done,,,A",
        f"{ago(3)},P1,DC,-4,311,done,,,A",
        f"{ago(3)},P1,DC,-9,261,cancelled,,,A",
        f"{ago(3)},P1,DC,-9,261,done,,,B",
        f"{ago(3)},P99,DC,-1,261,done,,,A",
        f"{AS_OF},P1,DC,-1,261,done,,,A",
    )
)
ONE_COMPANY = 'sources.order_lines.keep={Company = "A"}'


@pytest.mark.parametrize("is_skipped", [False, True])
def test_every_row_of_a_ledger_has_one_fate(tmp_path, is_skipped):
    desk = Desk(tmp_path).write(order_lines=LEDGER)
    if is_skipped:
        desk.load(ONE_COMPANY)
    verdict = desk.check(ONE_COMPANY)
    (file,) = [file for file in verdict.files if file.table == "order_lines"]
    others = ("cancelled", "quarantined", "receipts", "transfers", "filtered out")
    assert fates_of(file, verdict.inputs.quarantine) == {"used": 24, **dict.fromkeys(others, 1)}
    assert list(history_of(verdict).values()) == [24, -1, -1]
    assert demand_totals(verdict.inputs.snapshot).rows() == [
        (2024, "North", 1, 8, 40, 0, 0),
        (2025, "DC", 20, 40, 80, 1, 1),
    ]


def test_the_stores_older_history_is_shown_apart(tmp_path):
    desk = Desk(tmp_path)
    desk.load()
    steps = history_of(desk.write(order_lines=HEADER + daily(10, 1)).check())
    assert list(steps.values()) == [10, 30]
    assert "earlier exports" in list(steps)[1]


def test_seven_years_of_25_locations_fit_on_a_page(tmp_path):
    sites = "".join(f"L{n},local,2\n" for n in range(24))
    rows = (f"{date(2019 + y, 5, 20)},P1,L{n},1\n" for y in range(7) for n in range(24))
    desk = Desk(tmp_path).write(
        locations=f"location,role,lead_time_days\nDC,central,\n{sites}",
        order_lines=HEADER + "".join(rows),
    )
    lines = [" ".join(line.split()) for line in reconcile(desk.check(), AS_OF)]
    assert len(lines) < 50
    assert {"2019 all 24 24 48", "Total 168 168 336", "2024 L23 1 1 2"} <= set(lines)
