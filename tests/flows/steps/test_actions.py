"""What to do today, on warehouses small enough to work out by hand."""

from datetime import timedelta
from io import StringIO

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import poisson

from flows.convert.actions import today_of
from flows.convert.pairs import policy_from_rows
from flows.settings import Settings
from flows.steps.actions import with_actions
from flows.steps.optimise import outcome_of
from optimisation import evaluate
from reporting.analysis.review import review
from reporting.settings import ReportSettings
from tests.flows.warehouses import fitted, snapshot_of
from tests.forecasting.histories import TODAY
from tests.reporting.plans import level, plan_of

PART = "part,price,lead_time_days,supplier\nA,100,40,Acme\n"
BUSY = "A,DC,0\nA,East,2\nA,West,26"


def day(days):
    return TODAY + timedelta(days)


def decided(stock, rates="A,DC,12", parts=PART, settings=None, **tables):
    """`stock` has rows of part, location, on_hand, on_order, owed, reorder_point."""
    head = "part,location,on_hand,on_order,owed,reorder_point\n"
    rows = pl.read_csv(StringIO(head + stock)).with_columns(order_quantity=1)
    rates = "part,location,lines_per_year\n" + rates
    snapshot = snapshot_of(rows, parts, demand_rates=rates, **tables)
    settings = Settings(**settings or {})
    model, start = fitted(snapshot, settings)
    policy = policy_from_rows(model.network, snapshot.stock)
    outcome = outcome_of(model, policy, evaluate(model.network, policy, settings.plan))
    levels = [level(**row) for row in rows.drop("owed").cast({"on_hand": float}).to_dicts()]
    return with_actions(plan_of(*levels), today_of(snapshot, outcome, start, settings, TODAY))


def brief(plan):
    rows = plan.actions.select("action", "location", "quantity", "from_location", "order_id").rows()
    return sorted(tuple(cell for cell in row if cell is not None) for row in rows)


def transition(plan):
    rows = review(plan, ReportSettings()).advice.select("action", "part", "location", "quantity")
    return sorted(rows.rows())


def orders(*rows):
    """Open orders for A: number, quantity, and days until they are promised."""
    lines = [f"{name},A,Acme,{units},{day(due - 40)},{day(due)}" for name, units, due in rows]
    return "\n".join(["order_id,part,supplier,quantity,ordered_on,promised_on", *lines])


def work(*rows):
    lines = [f"{day(days)},A,{site},{units}" for days, site, units in rows]
    return "\n".join(["date,part,location,quantity", *lines])


def test_a_position_at_the_reorder_point_buys_and_one_above_does_not():
    assert brief(decided("A,DC,2,0,0,2")) == [("buy", "DC", 1)]
    assert brief(decided("A,DC,3,0,0,2")) == []


@pytest.mark.parametrize(("moq", "pack", "units"), [(1, 4, 8), (10, 4, 12), (9, 1, 9)])
def test_a_purchase_is_whole_packs_and_at_least_the_moq(moq, pack, units):
    parts = f"part,price,lead_time_days,supplier,moq,pack_size\nA,100,40,Acme,{moq},{pack}"
    row = decided("A,DC,2,0,0,7", parts=parts).actions.select("quantity", "supplier", "by")
    assert row.rows() == [(units, "Acme", TODAY)]


def test_a_purchase_gains_the_lines_of_poissons_formula_for_the_rest_of_the_year():
    fill = poisson(12 * 40 / 365.25).cdf
    gained = 12 * (fill(3) - fill(0)) * (1 - 40 / 365)
    assert decided("A,DC,1,0,0,3").actions["lines_gained"].item() == approx(gained, rel=0.01)


def test_central_buys_for_what_the_locals_draw_and_what_is_owed():
    plan = decided("A,DC,3,0,0,2\nA,West,1,0,0,1\nA,East,0,0,1,-1")
    assert brief(plan) == [("buy", "DC", 2)]
    assert transition(plan) == [
        ("Order now", "A", "DC", 2),
        ("Order now", "A", "East", 1),
        ("Order now", "A", "West", 1),
    ]


def test_a_pair_whose_stock_is_unknown_gets_no_action():
    assert brief(decided("A,DC,,0,0,2\nA,West,0,0,0,1", BUSY)) == []


def test_the_purchase_limit_keeps_the_most_lines_for_the_money():
    parts = PART + "B,100,40,Acme\nC,1000,40,Acme"
    stock, rates = "A,DC,0,0,0,1\nB,DC,0,0,0,1\nC,DC,0,0,0,1", "A,DC,4\nB,DC,12\nC,DC,12"
    assert decided(stock, rates, parts).actions["part"].to_list() == ["B", "A", "C"]
    plan = decided(stock, rates, parts, {"plan": {"purchase_limit": 350}})
    assert plan.actions.select("part", "quantity").rows() == [("B", 2), ("A", 1)]
    assert "cuts 2,100 from 2 purchases" in plan.notes[0]


def test_an_empty_shelf_gets_a_surplus_although_its_order_waits_at_an_empty_central():
    stock = "A,DC,0,0,3,-1\nA,East,40,0,0,0\nA,West,0,3,0,2"
    plan = decided(stock, BUSY)
    assert ("move", "West", 3, "East") in brief(plan)
    assert "buy" not in plan.actions["action"]
    assert "Take 3 off" in plan.actions.filter(location="West")["reason"].item()


def test_a_move_must_pay_for_its_lane():
    stock, lanes = "A,DC,0,0,0,-1\nA,East,4,0,0,0\nA,West,0,0,0,2", "{}\nEast,West,1,{}"
    head, dear = "from_location,to_location,days,cost", {"report": {"move_cost": 5000}}
    cheap = decided(stock, BUSY, settings=dear, lanes=lanes.format(head, 10))
    assert brief(cheap) == [("move", "West", 3, "East")]
    assert brief(decided(stock, BUSY, settings=dear, lanes=lanes.format(head, 5000))) == [
        ("buy", "DC", 3)
    ]


def test_a_move_lowers_the_purchase():
    assert brief(decided("A,DC,0,0,0,2\nA,East,1,0,0,-1")) == [
        ("buy", "DC", 2),
        ("move", "DC", 1, "East"),
    ]


def test_stock_that_another_site_uses_goes_back_to_central_and_is_not_sold():
    plan = decided("A,DC,3,0,0,2\nA,East,40,0,0,-1")
    assert brief(plan) == [("move", "DC", 12, "East")]
    assert "sell" not in "".join(review(plan, ReportSettings()).advice["why"])


@pytest.mark.parametrize("lines_at_east", [0, 20])
def test_customers_who_wait_at_central_get_a_surplus_although_an_order_is_coming(lines_at_east):
    rates, due = f"A,DC,0.3\nA,East,{lines_at_east}", orders(("PO-1", 2, 35))
    plan = decided("A,DC,0,2,2,-1\nA,East,10,0,0,2", rates, replenishments=due)
    assert ("move", "DC", 2, "East") in brief(plan)
    assert "chase" not in plan.actions["action"]


def test_a_surplus_that_planned_work_needs_soon_gains_that_line():
    plan = decided("A,DC,0,0,0,-1\nA,East,20,0,0,-1", "A,DC,0", planned_demand=work((30, "DC", 20)))
    assert brief(plan) == [("move", "DC", 20, "East")]
    assert plan.actions["lines_gained"].item() == 1
    assert "Planned work" in plan.actions["reason"].item()


def test_no_order_stands_for_a_part_that_is_disposed_of():
    stock, due = "A,DC,0,3,0,2\nA,East,300,0,0,0", orders(("PO-1", 3, 30))
    plan = decided(stock, "A,DC,2\nA,East,1", replenishments=due)
    assert ("cancel", "DC", 3, "PO-1") in brief(plan) and "dispose" in plan.actions["action"]


def test_a_short_central_serves_who_waits_and_then_the_busiest_site():
    stock = "A,DC,2,0,0,-1\nA,East,0,0,{},1\nA,West,0,0,0,1"
    moves = [brief(decided(stock.format(owed), BUSY))[1:] for owed in (0, 1)]
    assert moves[0] == [("move", "West", 2, "DC")]
    assert moves[1] == [("move", "East", 1, "DC"), ("move", "West", 1, "DC")]


def test_a_short_central_keeps_units_for_its_own_customers_before_a_well_stocked_local():
    plan = decided("A,DC,2,0,0,3\nA,East,6,0,0,9", "A,DC,26\nA,East,2\nA,West,0")
    assert brief(plan) == [("buy", "DC", 6)]
    assert "Keep 2 back" in plan.actions["reason"].item()


def test_a_closed_locations_stock_goes_where_it_is_used():
    sites = f"location,role,lead_time_days,closed_on\nDC,central,,\nEast,local,4,{day(-5)}"
    plan = decided("A,DC,0,0,0,2\nA,East,5,0,0,", locations=sites)
    assert brief(plan) == [("move", "DC", 5, "East")]


def test_an_order_is_chased_by_number_only_if_it_comes_too_late():
    late = decided("A,DC,0,8,0,7", "A,DC,52", replenishments=orders(("PO-7", 8, 30)))
    assert brief(late) == [("chase", "DC", 8, "PO-7")]
    # An empty shelf misses every line, and chasing saves half of the 30 days.
    assert late.actions["lines_gained"].item() == approx(52 * 15 / 365.25, rel=0.1)
    row = late.run_outs.row(0, named=True)
    assert (row["runs_out_on"], row["back_on"], row["order_id"]) == (TODAY, day(30), "PO-7")
    assert row["lines_at_risk"] == approx(52 * 30 / 365.25, rel=0.01)
    in_time = decided("A,DC,7,1,0,7", "A,DC,52", replenishments=orders(("PO-7", 1, 10)))
    assert brief(in_time) == [] and in_time.run_outs.is_empty()


def test_a_chase_and_the_empty_shelf_name_the_same_day():
    due = orders(("PO-1", 2, 300)).replace(str(day(260)), str(day(-3)))
    plan = decided("A,DC,1,2,0,2", replenishments=due)
    # One unit lasts a twelfth of a year.
    assert plan.run_outs["runs_out_on"].item() == day(30)
    assert f"runs out about {day(30):%-d %b %Y}" in plan.actions["reason"].item()


def test_a_shelf_runs_out_when_mean_demand_has_used_it():
    plan = decided("A,DC,10,0,0,50", "A,DC,365.25")
    out, back = plan.run_outs.select("runs_out_on", "back_on").row(0)
    assert day(9) <= out <= day(10) and back == day(40)


def test_the_latest_orders_that_are_not_needed_are_cancelled():
    plan = decided("A,DC,3,100,0,1", replenishments=orders(("PO-1", 40, 5), ("PO-2", 60, 20)))
    # The level of 2 and a quarter's demand of 3 stay.
    assert brief(plan) == [("cancel", "DC", 38, "PO-1"), ("cancel", "DC", 60, "PO-2")]


def test_an_order_without_a_number_is_cancelled_at_a_local_too():
    assert brief(decided("A,DC,2,100,0,1")) == [("cancel", "DC", 97)]
    assert ("cancel", "East", 99) in brief(decided("A,DC,2,0,0,1\nA,East,2,100,0,1", BUSY))


def test_central_does_not_buy_for_a_locals_order_that_is_not_needed():
    # East keeps 2 and a quarter's demand, so one unit of its order stays. Central keeps 2.
    plan = decided("A,DC,0,0,100,1\nA,East,2,100,0,1", BUSY)
    assert brief(plan) == [("buy", "DC", 3), ("cancel", "East", 99)]


def test_nothing_says_cancel_where_nothing_is_on_order():
    found = review(decided("A,DC,40,0,0,1"), ReportSettings())
    assert found.plan.actions.is_empty()
    assert found.advice["why"].to_list() == ["Demand uses the surplus up in 38 months."]


def test_only_what_the_network_will_not_use_in_five_years_is_disposed_of():
    parts = "part,price,lead_time_days,criticality\nA,100,40,vital"
    plan = decided("A,DC,2,0,0,1\nA,East,200,0,0,-1", parts=parts)
    row = plan.actions.filter(action="dispose").row(0, named=True)
    assert row["location"] == "East" and "vital" in row["reason"]
    assert row["quantity"] == approx(200 - poisson(60).ppf(0.95), abs=1)


@pytest.mark.parametrize(("use_up", "found"), [("true", []), ("false", ["buy", "dispose"])])
def test_a_replaced_part_is_used_up_unless_it_cannot_be(use_up, found):
    parts = f"part,price,lead_time_days,replaced_by,use_up\nA,100,40,,\nold,80,40,A,{use_up}"
    plan = decided("A,DC,0,0,0,1\nold,DC,20,0,0,-1", parts=parts)
    assert plan.actions["action"].to_list() == found


def test_a_move_names_the_number_that_lies_on_the_shelf():
    parts = "part,price,lead_time_days,replaced_by\nA,100,40,\nold,80,40,A"
    plan = decided("A,DC,3,0,0,2\nA,East,30,0,0,-1\nold,East,5,0,0,-1", parts=parts)
    assert sorted(plan.actions.select("part", "quantity", "value").rows()) == [
        ("A", 7, 700),
        ("old", 5, 400),
    ]


def test_dead_stock_is_aged_by_the_last_demand_anywhere():
    parts = PART + "B,10,40,Acme\nC,10,40,Acme"
    lines = (
        f"date,part,location,quantity\n{day(-800)},A,DC,1\n{day(-800)},B,DC,1\n{day(-9)},B,West,1"
    )
    stock = "A,DC,5,0,0,-1\nB,DC,5,0,0,-1\nC,DC,5,0,0,-1"
    rates = "\n".join(f"{part},{site},0" for part in "AC" for site in ("DC", "East", "West"))
    plan = decided(stock, rates, parts, order_lines=lines)
    assert plan.dead_stock.select("part", "age", "to_dispose").rows() == [
        ("A", "2 to 3 years", 5),
        ("C", "No demand on record", 5),
    ]


def test_planned_work_is_bought_a_lead_time_ahead():
    plan = decided("A,DC,3,0,0,2", planned_demand=work((100, "DC", 20), (200, "West", 7)))
    # Two days to spare, and six on the road to West.
    assert plan.actions.select("action", "quantity", "by").rows() == [
        ("buy", 20, day(100 - 42)),
        ("buy", 7, day(200 - 48)),
    ]
    assert transition(plan) == []


def test_planned_work_takes_a_surplus_first_and_keeps_it_from_disposal():
    plan = decided("A,DC,15,0,0,-1", "A,DC,0", planned_demand=work((100, "DC", 20)))
    assert brief(plan) == [("buy", "DC", 5)]


def test_work_within_the_lead_time_is_bought_today_and_shown_as_short():
    plan = decided("A,DC,3,0,0,2", planned_demand=work((20, "DC", 20)))
    assert plan.actions.select("quantity", "by").rows() == [(20, TODAY)]
    assert "rush" in plan.actions["reason"].item()
    assert plan.run_outs["runs_out_on"].to_list() == [day(20)]


def test_an_order_for_planned_work_is_not_cancelled_and_is_chased_if_late():
    def found(due):
        tables = {
            "planned_demand": work((20, "DC", 20)),
            "replenishments": orders(("PO-1", 20, due)),
        }
        return brief(decided("A,DC,3,20,0,2", **tables))

    assert found(10) == []
    assert found(30) == [("chase", "DC", 20, "PO-1")]


def test_central_sends_for_a_locals_work_when_it_is_time():
    stock = "A,DC,23,0,0,2\nA,West,0,0,0,-1"
    assert brief(decided(stock, planned_demand=work((10, "West", 20)))) == [
        ("move", "West", 20, "DC")
    ]


def ending(last_order, end):
    head = "part,price,lead_time_days,last_order_on,discontinued_on"
    return f"{head}\nA,100,40,{day(last_order)},{day(end)}"


def test_a_last_buy_covers_demand_and_planned_work_to_the_end():
    plan = decided("A,DC,5,0,0,2", parts=ending(30, 1096), planned_demand=work((400, "DC", 20)))
    needed = poisson(36).ppf(0.95) + 20 - 5
    assert plan.actions.select("action", "quantity", "by").rows() == [("last_buy", needed, day(30))]


def test_after_the_last_order_nothing_is_bought_and_what_is_needed_is_kept():
    empty = decided("A,DC,0,0,0,2", parts=ending(-1, 3000))
    assert brief(empty) == [] and empty.run_outs["back_on"].to_list() == [None]
    full = decided("A,DC,100,10,0,2", parts=ending(-1, 3000))
    assert brief(full) == [] and transition(full) == []


def test_an_ending_parts_order_is_cancelled_as_far_as_it_would_never_be_used():
    plan = decided("A,DC,5,100,0,2", parts=ending(10, 365), replenishments=orders(("P", 100, 30)))
    assert brief(plan) == [("cancel", "DC", 105 - 3 - poisson(12).ppf(0.95), "P")]


def test_a_blocked_part_is_used_up_and_work_that_needs_more_is_named():
    parts = "part,price,lead_time_days,blocked\nA,100,40,true"
    assert brief(decided("A,DC,30,0,0,-1", parts=parts)) == []
    plan = decided("A,DC,30,0,0,-1", parts=parts, planned_demand=work((200, "DC", 50)))
    assert brief(plan) == [] and "can no longer be bought" in plan.notes[0]


def test_on_random_shelves_the_actions_agree_and_overdraw_nothing():
    random, sites = np.random.default_rng(1), ("DC", "East", "West")
    pairs = [(f"P{part}", site) for part in range(150) for site in sites]
    held = {pair: int(random.choice([0, 0, 1, 3, 9, 60])) for pair in pairs}
    stock = "\n".join(
        f"{part},{site},{held[part, site]},{random.choice([0, 0, 0, 2, 30])},"
        f"{random.choice([0, 0, 0, 2])},{random.integers(-1, 4)}"
        for part, site in pairs
    )
    rates = "\n".join(f"{part},{site},{random.choice([0, 0.3, 2, 9])}" for part, site in pairs)
    parts = "part,price,lead_time_days\n" + "".join(f"P{k},{k * 5 + 1},40\n" for k in range(150))
    actions = decided(stock, rates, parts).actions
    of = {kind: set(rows["part"]) for (kind,), rows in actions.group_by("action")}
    assert len(of) == 5
    cancelled = set(actions.filter(action="cancel", location="DC")["part"])
    assert not of["buy"] & (of["dispose"] | cancelled)
    for row in actions.filter(pl.col("action").is_in(["move", "dispose"])).to_dicts():
        held[row["part"], row["from_location"] or row["location"]] -= row["quantity"]
    assert min(held.values()) >= 0
    ranked = actions.filter(pl.col("cost") > 0).select(pl.col("lines_gained") / pl.col("cost"))
    assert (ranked.to_series().pct_change().fill_nan(0) < 0.01).all()
