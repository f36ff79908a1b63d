from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx

from flows.settings import Settings
from flows.steps.optimise import make_levels
from flows.studies.backtest import known_on
from tests.flows.commands import AS_OF, write_tables
from tests.forecasting.histories import TODAY, ago, lines, names, poisson_lines
from warehouse.snapshot import Snapshot

SITES = pl.DataFrame(
    {"location": ["DC", "N"], "role": ["central", "local"], "lead_time_days": [None, 5]}
)


def planned(part, order_lines=None, plan=None, **tables):
    parts = pl.DataFrame([{"part": "A", "price": 5, "lead_time_days": 60, **part}])
    history = lines(range(3, 730, 7), location="N") if order_lines is None else order_lines
    snapshot = Snapshot.of(parts=parts, locations=SITES, order_lines=history, **tables)
    settings = Settings(plan=plan or {}, forecast={"method": "weighted_history"})
    return make_levels(snapshot, settings, TODAY).policy


@pytest.mark.parametrize("end", [{"blocked": True}, {"discontinued_on": TODAY}])
def test_a_blocked_or_discontinued_part_is_stocked_nowhere(end):
    assert planned(end).reorder_point.tolist() == [[-1, -1]]


@pytest.mark.parametrize("end", [{"last_order_on": ago(1)}, {"discontinued_on": ago(-50)}])
def test_when_it_is_too_late_to_order_only_the_locals_keep_a_level(end):
    minimum = pl.DataFrame({"part": ["A"], "location": "DC", "min_reorder_point": 3})
    policy = planned(end, overrides=minimum)
    # Demand in transport is Poisson(0.71): P(at most 1) = 0.84 and P(at most 2) = 0.96.
    assert policy.reorder_point.tolist() == [[-1, 2]]


@pytest.mark.parametrize(
    "end",
    [
        {"last_order_on": TODAY, "discontinued_on": ago(-2000)},
        {"discontinued_on": date(9999, 12, 31)},
        {"last_order_on": ago(1), "repairable": True},
    ],
)
def test_a_part_that_can_still_be_had_is_planned_as_usual(end):
    usual = planned({"repairable": end.get("repairable")})
    assert planned(end).reorder_point.tolist() == usual.reorder_point.tolist()


def test_the_last_lot_is_no_more_than_will_be_used():
    plan = {"order_cost": 100}
    assert planned({}, plan=plan).order_quantity[0, 0] == 13  # A quarter's demand.
    # Ten weeks are left when it comes, at one unit a week.
    assert planned({"discontinued_on": ago(-133)}, plan=plan).order_quantity[0, 0] == 10


def test_a_part_that_never_moved_needs_no_target_of_its_own():
    parts = pl.DataFrame({"part": names(21), "price": 50, "lead_time_days": 45})
    history = poisson_lines(np.geomspace(2, 25, 20), 1095)
    snapshot = Snapshot.of(parts=parts, locations=SITES[0], order_lines=history)
    settings = Settings(plan={"approach": "item"}, forecast={"self_check": False})
    outcome = make_levels(snapshot, settings, TODAY)
    assert outcome.policy.reorder_point[-1, 0] == -1
    assert outcome.evaluation.service[0] >= 0.95


def test_a_past_plan_knows_nothing_of_later_ends_bases_or_empty_shelves():
    later = {"blocked": True, "discontinued_on": ago(50), "last_order_on": ago(99)}
    snapshot = Snapshot.of(
        parts=pl.DataFrame([{"part": "A", "price": 5, "lead_time_days": 60, **later}]),
        locations=SITES,
        order_lines=lines(range(300, 1000, 7), location="N"),
        installed_base=pl.DataFrame(
            {"part": "A", "location": "N", "quantity": [10, 90], "since": [None, ago(95)]}
        ),
        stock=pl.DataFrame({"part": ["A"], "location": "N", "on_hand": 0, "on_order": 5}),
    )
    bare = Snapshot.of(
        parts=snapshot.parts.drop(*later), locations=SITES, order_lines=snapshot.order_lines
    )
    settings = Settings(forecast={"method": "weighted_history"})
    rates = [
        make_levels(known_on(each, ago(100)), settings, ago(100)).network.lines_per_year
        for each in (snapshot, bare)
    ]
    assert rates[0] == approx(rates[1])


@pytest.mark.slow
def test_a_last_time_buy_lasts_as_often_as_it_says_and_leaves_what_it_says(volplan, tmp_path):
    """Each of 400 parts is one trial: its true rate is drawn, and so are its past and future."""
    random, today = np.random.default_rng(3), date.fromisoformat(AS_OF)
    rates = random.gamma(2, 4, 400)
    past = [
        poisson_lines(
            rates / 2, 1095, seed=seed, size=lambda r, p: r.geometric(0.5, len(p)), location=site
        )
        for seed, site in enumerate(["DC", "N"])
    ]
    ends = {"last_order_on": today + timedelta(5), "discontinued_on": today + timedelta(1461)}
    tables = {
        "parts": pl.DataFrame({"part": names(400), "price": 50, "lead_time_days": 20, **ends}),
        "locations": SITES,
        "order_lines": pl.concat(past).with_columns(pl.col("date") + (today - TODAY)),
        "stock": pl.DataFrame({"part": names(400), "on_hand": 4}).join(SITES[:, :1], how="cross"),
    }
    write_tables(tmp_path / "exports", **{name: rows.write_csv() for name, rows in tables.items()})
    result = volplan("replan", "--dry-run", "--set", "forecast.self_check=false")
    actions = pl.read_csv(result.out / "actions.csv")
    buys = actions.filter(pl.col("action").is_in(["buy", "last_buy"])).group_by("part")
    bought = buys.agg(pl.col("quantity").sum(), pl.col("reason").str.join(" "))
    bought = tables["parts"].join(bought, "part", how="left", maintain_order="left")

    count = random.poisson(4 * rates, (200, 400))
    demand = count + random.negative_binomial(count + 1e-9, 0.5)
    left = 8 + bought["quantity"].fill_null(0).to_numpy() - demand
    assert 0.94 < (left >= 0).mean() < 0.975
    said = bought["reason"].str.extract(r"about (\d+) unit").cast(pl.Int64).fill_null(0)
    assert said.sum() == approx(left.clip(0).mean(axis=0).sum(), rel=0.1)


@pytest.mark.slow
def test_the_planner_is_told_of_new_blocked_and_ending_parts(volplan, tmp_path):
    write_tables(
        tmp_path / "exports",
        parts="part,price,lead_time_days,Item status,introduced_on,last_order_on,discontinued_on\n"
        "new,9,30,Active,2025-05-20,,\nold,9,30,OBSOLETE,,,\n"
        "last,9,30,Active,,2025-01-01,2028-01-01\n",
        locations="location,role\nDC,central\n",
        demand_rates="part,location,lines_per_year\nold,DC,12\nlast,DC,12\n",
        stock="part,location,on_hand,reorder_point\nold,DC,20,5\nlast,DC,6,5\n",
    )
    result = volplan("replan", "--set", "guard.enabled=false")
    assert result.levels["reorder_point"].to_list() == [-1, -1, -1]
    found = pl.read_excel(result.out / "plan.xlsx", sheet_name="Exceptions")
    told = {(row[1], row[2]) for row in found.iter_rows()}
    assert told >= {("New part", "new"), ("Runs out", "last")}
    assert pl.read_csv(result.out / "actions.csv").is_empty()
    for part, why in (
        ("old", "is blocked"),
        ("last", "order was 2025-01-01"),
        ("new", "no forecast"),
    ):
        assert why in " ".join(volplan("explain", part).printed.split())
