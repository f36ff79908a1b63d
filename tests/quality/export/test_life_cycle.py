from datetime import date

import polars as pl
import pytest

from quality.export.life_cycle import added_parts, with_life_cycle
from quality.quantities.kits import explode_kits
from warehouse.snapshot import Snapshot

TODAY = date(2025, 6, 2)


def judged(parts, **tables):
    snapshot, findings = with_life_cycle(Snapshot.of(parts=pl.DataFrame(parts), **tables), TODAY)
    return snapshot.parts, {finding.check: finding for finding in findings}


@pytest.mark.parametrize(
    ("status", "blocked"),
    [
        *((text, True) for text in ("OBSOLETE", "PENDOBS", "Not active", "Gesperrt", "Bloqué")),
        *((text, True) for text in ("Blocked for procment/whse", "Blocked for sales and purchase")),
        *((text, None) for text in ("Active", "Not blocked", "Last time buy", "Blocked for sales")),
        *((text, None) for text in ("Blocked for task list/BOM", "Gesperrt für Kalkulation")),
        *((text, None) for text in ("EOL announced", "To be discontinued", "Active (EOL 2030)")),
        *((text, None) for text in ("Obsolescence risk", "Discontinued, spares only")),
    ],
)
def test_a_status_can_end_a_part(status, blocked):
    assert judged({"part": ["A"], "status": status})[0]["blocked"].item() is blocked


def test_a_status_code_that_is_not_known_is_named():
    _, found = judged({"part": ["A", "B"], "status": ["Active", "Z3"]})
    assert list(found["unknown_part_status"].examples) == ["Z3"]


def test_what_cannot_be_true_is_blanked_and_reported():
    dates = {"introduced_on": date(2025, 1, 1), "discontinued_on": date(2020, 1, 1)}
    parts, found = judged({"part": ["A"], "like": "nowhere", **dates})
    assert parts.select("like", "discontinued_on").row(0) == (None, None)
    assert found.keys() == {"unknown_like", "end_before_start"}


def test_a_part_in_use_is_not_yet_to_come():
    soon = date(2026, 1, 1)
    lines = {"date": date(2025, 5, 1), "part": ["used", "used", "used", "tried"], "quantity": 1}
    parts, found = judged(
        {"part": ["used", "tried", "blank"], "introduced_on": [soon, soon, date(9999, 12, 31)]},
        order_lines=pl.DataFrame(lines),
    )
    assert parts["introduced_on"].to_list() == [None, soon, None]
    assert list(found["used_before_start"].examples) == ["used: 2026-01-01"]


def test_a_part_that_appears_with_nothing_to_go_on_is_named():
    parts = {
        "part": ["old", "bare", "alike", "asked", "heir"],
        "like": [None, None, "old", None, None],
        "replaced_by": ["heir", None, None, None, None],
    }
    lines = pl.DataFrame({"date": [TODAY], "part": "asked", "quantity": 1})
    snapshot = Snapshot.of(parts=pl.DataFrame(parts), order_lines=lines)
    (finding,) = added_parts(snapshot, pl.Series(["old"]))
    assert list(finding.examples) == ["bare"]
    assert added_parts(snapshot, pl.Series([], dtype=pl.String)) == []


def test_a_blocked_part_that_is_still_wanted_gets_a_warning():
    _, found = judged(
        {"part": ["A", "B"], "blocked": [True, False]},
        order_lines=pl.DataFrame({"date": date(2025, 5, 1), "part": ["A", "B"], "quantity": 1}),
        overrides=pl.DataFrame({"part": ["A"], "min_reorder_point": 2}),
    )
    assert "50.0% of the order lines" in found["running_down"].message
    assert found["running_down"].severity == found["override_of_ended"].severity == "warning"


def test_a_failure_rate_that_looks_like_a_percentage_gets_a_warning():
    base = pl.DataFrame({"part": ["A"], "quantity": 100, "failures_per_year": 2})
    assert "failure_rate" in judged({"part": ["A"]}, installed_base=base)[1]


def test_a_repairable_assembly_in_an_asset_stays_a_part_with_its_own_demand():
    snapshot = Snapshot.of(
        parts=pl.DataFrame({"part": ["bearing", "motor"], "repairable": [False, True]}),
        components=pl.DataFrame(
            {"parent": ["train", "motor"], "part": ["motor", "bearing"], "quantity": 2}
        ),
        installed_base=pl.DataFrame({"part": ["train"], "quantity": 10}),
        order_lines=pl.DataFrame({"date": [TODAY], "part": "motor", "quantity": 1}),
    )
    planned, findings = explode_kits(snapshot, TODAY)
    assert (planned.parts.height, planned.order_lines["part"].item(), findings) == (2, "motor", [])
