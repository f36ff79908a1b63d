"""The outlook against calculations that share no code with it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import poisson

from flows.convert.correction import Correction
from flows.steps.optimise import solve
from flows.steps.outlook import look_ahead
from flows.steps.surplus import Positions
from optimisation import PlanSettings, Policy
from optimisation.ahead.schedule import Schedule
from tests.flows.warehouses import fitted, snapshot_of
from tests.forecasting.histories import TODAY

ALONE = "location,role\nDC,central\n"
DAYS = np.arange(365) + 0.5
COPIES, RATE, LEAD_TIME = 40, 12 / 365.25, 60


def outlook_of(model, start, policy, in_force=None, **settings):
    return look_ahead(model, start, policy, in_force, PlanSettings(**settings), TODAY)


def copies(on_hand):
    """Alike parts at one site, each at a price of 10 with a line a month."""

    def table(head, row):
        return head + "".join(f"\nP{part},{row}" for part in range(COPIES))

    parts = table("part,price,lead_time_days", f"10,{LEAD_TIME}")
    rates = table("part,location,lines_per_year", "DC,12")
    return fitted(snapshot_of(table("part,location,on_hand", f"DC,{on_hand}"), parts, ALONE, rates))


def base_stock(level):
    return Policy.base_stock([[level]] * COPIES)


def net_stock(on_hand, level):
    """Chances and values of the net stock on each day of the year, under base stock.

    Orders up to a lead time ago have come, so it is the position then, less the demand since.
    """
    count = np.arange(45)
    before = poisson.pmf(count, RATE * (DAYS - LEAD_TIME).clip(0)[:, None])
    since = poisson.pmf(count, RATE * DAYS.clip(0, LEAD_TIME)[:, None])
    position = np.where(DAYS[:, None] < LEAD_TIME, on_hand, np.maximum(on_hand - count, level))
    return before[:, :, None] * since[:, None, :], position[:, :, None] - count


@pytest.mark.parametrize("on_hand", [0, 4, 15])
def test_the_coming_year_matches_the_transient_of_a_base_stock(on_hand):
    planned = outlook_of(*copies(on_hand), base_stock(4)).planned
    chance, net = net_stock(on_hand, 4)
    demand = np.arange(80)
    bought = poisson.pmf(demand, RATE * 365) @ (demand + 4 - on_hand).clip(0)
    assert planned.buy_now == max(4 - on_hand, 0) * 10 * COPIES
    assert planned.year["service"] == approx((chance * (net > 0)).sum() / 365, abs=0.006)
    held = (chance * net.clip(0)).sum() / 365
    assert planned.year["stock_value"] == approx(held * 10 * COPIES, rel=0.02)
    assert planned.year["purchases"] == approx(bought * 10 * COPIES, rel=0.03, abs=40)


def test_the_range_of_purchases_is_that_of_the_demand():
    year = outlook_of(*copies(4), base_stock(4)).planned.year
    expected = 10 * poisson.ppf([0.1, 0.9], RATE * 365 * COPIES)
    assert [year["purchases_low"], year["purchases_high"]] == approx(expected, rel=0.02)


def test_the_policy_in_force_is_followed_from_the_same_shelves():
    both = outlook_of(*copies(4), base_stock(2), base_stock(6))
    assert (both.stock_today, both.planned.buy_now, both.in_force.buy_now) == (1600, 0, 800)
    extra = both.in_force.months["purchases"].sum() - both.planned.months["purchases"].sum()
    assert extra == approx(4 * 10 * COPIES)


def test_the_self_check_corrects_the_odds_of_a_miss():
    model, start = copies(4)
    plain = outlook_of(model, start, base_stock(4)).planned.year["service"]
    worse = outlook_of(replace(model, correction=Correction((2.0,))), start, base_stock(4))
    assert 1 / worse.planned.year["service"] - 1 == approx(2 * (1 / plain - 1))


def test_with_two_lines_an_order_the_order_fill_is_the_square():
    model, start = copies(4)
    model = replace(model, network=replace(model.network, lines_per_order=([0, 0, 1],)))
    lines, orders = (
        outlook_of(model, start, base_stock(4), measure=measure).planned.year["service"]
        for measure in ("line_fill", "order_fill")
    )
    assert orders == approx(lines**2)


def test_the_mean_wait_without_stock_is_the_lead_time():
    year = outlook_of(*copies(0), base_stock(0), measure="waiting_time").planned.year
    assert year["service"] == approx(LEAD_TIME)


@pytest.mark.parametrize(("at_central", "bought"), [(9, 0), (4, 30)])
def test_a_locals_draw_on_central_is_no_purchase(at_central, bought):
    stock = f"part,location,on_hand\nA,DC,{at_central}\nA,East,0\nA,West,1\n"
    warehouse = fitted(snapshot_of(stock, demand_rates="part,location,lines_per_year\nA,DC,0\n"))
    planned = outlook_of(*warehouse, Policy.base_stock([[2, 3, 3]])).planned
    assert (planned.buy_now, planned.year["purchases"]) == approx((bought, bought))
    assert planned.year["service"] is None


def test_a_replaced_parts_stock_serves_its_successor_and_keeps_its_own_price():
    parts = "part,price,lead_time_days,replaced_by\nA,90,45,\nold,40,45,A\n"
    warehouse = fitted(snapshot_of("part,location,on_hand\nold,DC,40\nA,DC,0\n", parts, ALONE))
    outlook = outlook_of(*warehouse, Policy.base_stock([[4], [0]]))
    year = outlook.planned.year
    assert (outlook.stock_today, year["purchases"], year["service"]) == (1600, 0, 1)
    assert year["stock_value"] == approx((40 - 12 / 2) * 40, rel=0.03)


def test_levels_that_count_on_surplus_rise_as_it_runs_down():
    def table(head, row):
        return head + "".join(f"\nP{part},{row(part)}" for part in range(COPIES))

    model, start = fitted(
        snapshot_of(
            table("part,location,on_hand", lambda part: f"DC,{12 if part % 2 else 4}"),
            table("part,price,lead_time_days", lambda part: f"{10 + part},{LEAD_TIME}"),
            ALONE,
            table("part,location,lines_per_year", lambda _: "DC,12"),
        )
    )
    alone = solve(model, PlanSettings())
    counted = solve(model, PlanSettings(), positions=Positions(start.known.position))
    assert counted.evaluation.service[0] < 0.93

    def last_month(**settings):
        months = outlook_of(counted, start, counted.policy, **settings).planned.months
        return months["service"][-1], months["stock_value"][-1]

    # Half the parts have eight months of surplus, so none is left after two years.
    service, stock = last_month()
    assert service == approx(0.95, abs=0.01)
    assert stock == approx(alone.evaluation.stock_value, rel=0.03)
    service, stock = last_month(review_days=730)
    assert service == approx(counted.evaluation.service[0], abs=0.01)
    assert stock == approx(counted.evaluation.stock_value, rel=0.03)


@pytest.mark.parametrize(("last_order_day", "buy_now"), [(0.0, 20), (-1.0, 0)])
def test_nothing_is_bought_now_after_the_last_order_date(last_order_day, buy_now):
    model, start = fitted(snapshot_of("part,location,on_hand\nA,DC,0\n"))
    schedule = replace(Schedule.steady(model.network), last_order_day=np.array([last_order_day]))
    local_alone = Policy.base_stock([[0, 2, 0]])
    outlook = look_ahead(model, start, local_alone, None, PlanSettings(), TODAY, schedule)
    assert outlook.planned.buy_now == buy_now
