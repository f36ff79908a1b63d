from datetime import timedelta

import polars as pl
from openpyxl import load_workbook

from reporting.analysis import to_do
from reporting.outputs.terminal import summary
from reporting.outputs.workbook import write_workbook
from tests.reporting.outlooks import outlook
from tests.reporting.plans import AS_OF, plan_of, printed, reviewed

ACTIONS = pl.DataFrame(
    [
        ("buy", "=A", "Acme", 300.0, AS_OF, False),
        ("last_buy", "B", "Acme", 900.0, AS_OF + timedelta(3), False),
        ("buy", "C", None, 50.0, AS_OF, False),
        ("chase", "D", "Acme", 70.0, AS_OF, False),
        ("buy", "=A", "Acme", 5000.0, AS_OF + timedelta(90), True),
    ],
    ["action", "part", "supplier", "value", "by", "later"],
    orient="row",
)


def test_the_terminal_tells_todays_work_from_later_purchases():
    said = "To do today: buy 3 parts for 1,250, chase 1 order. Later, buy 1 part for 5,000."
    assert said in printed(summary(plan_of(actions=ACTIONS)))
    assert "To do" not in printed(summary(plan_of()))


def test_it_says_why_the_actions_buy_another_amount_than_the_levels():
    def said(buy_now):
        return to_do.sentence(plan_of(actions=ACTIONS, outlook=outlook(buy_now=buy_now)))

    assert "buy 2,000 now; the actions first use the stock that is owned" in said(2000.0)
    assert "buy 350 now; the actions also cover planned work" in said(350.0)
    assert "by themselves" not in said(1250.0)


def test_a_suppliers_order_has_what_is_due_now_and_its_earliest_day():
    orders = to_do.by_supplier(plan_of(actions=ACTIONS).actions)
    assert orders.select("supplier", "parts", "value", "by").rows() == [
        ("Acme", 2, 1200, AS_OF),
        ("No supplier named", 1, 50, AS_OF),
    ]


def test_dead_stock_is_summed_from_the_youngest_up():
    rows = {"part": ["A", "B", "C"], "age": ["3 years or more", "1 to 2 years", "1 to 2 years"]}
    dead = pl.DataFrame(rows).with_columns(quantity=4.0, value=100.0, to_dispose=1.0)
    assert to_do.dead_by_age(dead).select("age", "value", "to_dispose").rows() == [
        ("1 to 2 years", 200, 50),
        ("3 years or more", 100, 25),
    ]


def test_the_sheet_has_the_actions_in_their_order_and_as_text(tmp_path):
    write_workbook(reviewed(actions=ACTIONS), tmp_path / "plan.xlsx")
    parts = load_workbook(tmp_path / "plan.xlsx")["Actions"]["B"][1:]
    assert [(cell.value, cell.data_type) for cell in parts] == [(p, "s") for p in ACTIONS["part"]]
