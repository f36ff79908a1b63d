"""Approving in part, rejecting, and publishing decided levels, on real plans."""

import polars as pl
import pytest
from pytest import approx

from flows.decisions import record
from flows.decisions.effects import Level, effect_of
from flows.publishing import approval
from reporting.outputs import archive
from tests.flows.commands import write_tables
from tests.flows.decisions.planner import HIGHER, TABLES, Planner
from warehouse.errors import InputError
from warehouse.store.decisions import StaleError


def test_kept_levels_stay_and_all_others_go_out_as_seen(planner):
    first, held, kept = planner.first, planner.held, planner.changes()[1:11:2]
    old, seen = planner.levels(first), planner.levels(held)
    effect = effect_of(planner.at[0], held, [Level(*pair, *old[pair]) for pair in kept])
    new = planner.approve(keep=kept, reason="no room").run_id

    assert len(kept) == 5
    assert planner.levels() == seen | {pair: old[pair] for pair in kept}
    assert [(run.status, run.amends) for run in planner.runs[1:]] == [
        ("amended", None),
        ("published", held),
    ]
    before, after = planner.summary(held), planner.summary(new)
    assert (before["status"], after["status"]) == ("amended", "published")
    assert after["changed"] == before["changed"] - 5
    assert after["yearly_cost"] == approx(planner.table()["yearly_cost"].sum())
    assert after["outlook"]["buy_now"] < before["outlook"]["buy_now"]
    # What one part's model foretold is what the whole network's evaluation finds.
    assert after["yearly_cost"] == approx(before["yearly_cost"] + effect.extra_cost)
    assert {site.location: site.after for site in effect.locations} == approx(
        {name: site["expected"] for name, site in after["locations"].items()}
    )
    assert {(each.part, each.location, each.reason) for each in planner.standing()} == {
        (*pair, "no room") for pair in kept
    }
    with pytest.raises(StaleError, match=f"approved in part by Ann, as run {new}"):
        planner.approve()
    approval.rollback(*planner.at)
    assert planner.levels() == old


@pytest.mark.slow
def test_keeping_works_with_shipments_and_fractions_and_gives_new_actions(tmp_path):
    planner = Planner(tmp_path)
    metres = "".join(
        f"2025-{1 + n % 5:02}-{1 + n:02},CABLE,North,{n % 4 + 0.5}\n" for n in range(24)
    )
    tables = TABLES | {
        "parts": TABLES["parts"] + "CABLE,30,30,,1\n",
        "order_lines": "date,part,location,quantity\n" + metres,
        "lanes": "from_location,to_location,days,cost\nNorth,South,0,1\nSouth,North,0,1\n",
    }
    write_tables(tmp_path / "exports", **tables)
    planner.replan("plan.target=0.85", "plan.supply=lateral")
    held = planner.replan(HIGHER, "plan.supply=lateral", hold=True)
    assert "lateral" in planner.table(planner.held)["supply"]
    old, seen = planner.levels(planner.first), planner.levels(planner.held)
    kept = {pair: old[pair] for pair in planner.changes() if pair[0] in ("CABLE", "P0")}
    assert {part for part, _ in kept} == {"CABLE", "P0"}
    new = planner.approve(keep=[("CABLE", None), ("P0", None)]).run_id

    assert planner.levels() == seen | kept
    bought = pl.read_csv(planner.folder(new) / "actions.csv").filter(action="buy", part="P0")
    # Three units are on the shelves, and each level is topped up to one above its reorder point.
    needed = sum(max(old["P0", site][0] + 1, 1) for site in ("DC", "North", "South")) - 3
    assert needed <= bought["quantity"].item() < needed + old["P0", "DC"][1]
    assert bought["reason"].item() != held.actions.filter(action="buy", part="P0")["reason"].item()


@pytest.mark.slow
def test_the_plan_that_makes_up_for_kept_levels_waits_once(planner):
    old = planner.levels(planner.first)
    planner.approve(keep=[("P0", None)])
    published = planner.levels()

    plan = planner.replan(HIGHER)
    assert plan.status == "held" and "To make up for" in plan.status_reasons[0]
    assert planner.levels() == published
    assert all(planner.levels(plan.run_id)[pair] == old[pair] for pair in old if pair[0] == "P0")
    approval.approve(*planner.at, plan.run_id)
    assert planner.replan(HIGHER).status == "published"


@pytest.mark.slow
def test_the_command_tells_a_part_with_an_at_sign_from_a_location(planner, volplan):
    old = planner.levels(planner.first)
    wrong = volplan("approve", planner.held, "--keep", "P0@Nort")
    assert wrong.status == 2 and "Did you mean North?" in wrong.messages
    result = volplan("approve", planner.held, "--keep", "LOT@1", "--keep", "P0@North")
    assert result.status == 0, result.messages
    assert all(planner.levels()[pair] == old[pair] for pair in [("P0", "North"), ("LOT@1", "DC")])
    assert "P0 at North: level kept" in volplan("decisions").printed
    assert "level kept" in volplan("explain", "P0", "North").printed
    for decision in planner.standing():
        assert volplan("decisions", "--withdraw", decision.id).status == 0
    assert "No decisions stand" in volplan("decisions").printed


def test_a_rejected_plan_never_goes_out(planner, volplan):
    old, held = planner.levels(), planner.held
    assert volplan("reject", held, "--reason", "half the export").status == 0
    assert planner.summary(held)["status"] == planner.runs[1].status == "rejected"
    assert "half the export" in volplan("runs", held).printed
    with pytest.raises(StaleError, match="was rejected by"):
        planner.approve()
    with pytest.raises(StaleError, match="only a held plan"):
        approval.reject(*planner.at, planner.first)
    assert planner.levels() == old


@pytest.mark.slow
def test_a_plan_whose_data_has_changed_is_not_amended(planner):
    old = planner.levels()
    (planner.root / "exports/parts.csv").write_text(TABLES["parts"].replace("P0,7,", "P0,8,"))
    planner.replan(hold=True)
    with pytest.raises(StaleError, match="other data"):
        planner.approve(keep=[("P0", None)])
    assert planner.levels() == old and not planner.standing()


def test_approval_stops_at_a_decision_that_the_approver_has_not_seen(planner):
    decision = planner.set("P2", "North", 9, planner.held, by="Bob")
    with pytest.raises(StaleError, match="by Bob"):
        planner.approve(seen=[])
    record.withdraw(*planner.at, decision.id, by="Bob")
    with pytest.raises(StaleError, match="withdrawn"):
        planner.approve(seen=[decision.id])
    assert planner.runs[1].status == "held"


@pytest.mark.slow
def test_a_decided_level_is_published_alone(planner):
    old = planner.levels()
    planner.set("P2", "North", 9)
    approval.publish_decisions(*planner.at)
    assert planner.levels() == old | {("P2", "North"): (9, 1)}
    with pytest.raises(InputError, match="has every decided level"):
        approval.publish_decisions(*planner.at)


@pytest.mark.slow
def test_an_amended_plan_still_knows_what_the_purchase_limit_holds_back(planner):
    limited = planner.replan(HIGHER, "plan.purchase_limit=6000", hold=True)
    lower = limited.levels.drop_nulls("full_reorder_point")
    part, location = lower.row(0)[:2]
    planner.set(part, location, 30, limited.run_id)
    new = approval.approve(*planner.at, limited.run_id).run_id
    assert planner.levels() == planner.levels(limited.run_id) | {(part, location): (30, 1)}
    rows, _ = archive.held_back(planner.folder(new))
    assert rows.rows() == lower.select(rows.columns).rows()[1:]


@pytest.mark.slow
def test_small_changes_go_out_while_large_ones_wait(planner):
    old = planner.levels()
    plan = planner.replan(HIGHER, "guard.max_part_value_change=500")
    full = planner.levels(plan.run_id)
    moves = pl.DataFrame(
        {"part": part, "value": abs(point - old[part, site][0]) * 7 * 2 ** int(part[1])}
        for (part, site), (point, _) in full.items()
        if part[0] == "P"
    )
    large = set(moves.group_by("part").sum().filter(pl.col("value") > 500)["part"])
    assert 0 < len(large) < 8
    assert planner.levels() == {pair: (old if pair[0] in large else full)[pair] for pair in full}
    assert [run.status for run in planner.runs[2:]] == ["published", "held"]
    assert set(plan.levels.filter("changed")["part"]) == large
    approval.approve(*planner.at, plan.run_id)
    assert planner.levels() == full


@pytest.mark.slow
def test_nothing_goes_out_first_from_a_plan_that_the_guard_doubts(planner):
    old = planner.levels()
    plan = planner.replan(HIGHER, "guard.max_part_value_change=500", "guard.max_changed_share=0.5")
    assert plan.status == "held" and planner.levels() == old


@pytest.mark.slow
def test_a_hand_edit_shows_in_the_report_and_in_explain(planner, volplan):
    target = "publish.file.preset=sap", 'publish.file.locations={North="1100"}'
    planner.replan(HIGHER, *target)
    path = planner.root / "published/sap.csv"
    rows = pl.read_csv(path, infer_schema=False)
    edited = (pl.nth(0) == "P3") & (pl.nth(1) == "1100")
    rows.with_columns(MINBE=pl.when(edited).then(pl.lit("77")).otherwise("MINBE")).write_csv(path)
    run = planner.replan(HIGHER, *target).run_id

    found = pl.read_parquet(planner.folder(run) / "details/exceptions.parquet")
    assert found.filter(kind="Changed by hand")["part", "location"].rows() == [("P3", "North")]
    assert '"keep 77"' in volplan("explain", "P3").printed
    volplan("approve", run, "--force", "--set", target[0], "--set", target[1])
    assert "overwritten" in volplan("explain", "P3", "North").printed
