import pytest

from tests.quality.desk import Desk, ago, found
from warehouse import InputError


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def orders(days, form="%Y-%m-%d"):
    rows = (f"P{n},{ago(20 + n + days):{form}},{ago(20 + n)}\n" for n in range(20))
    return "part,Stamp,received_on\n" + "".join(rows)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%Y%m%d"])
def test_unread_dates_that_contradict_the_master_are_a_question(desk, form):
    with pytest.raises(InputError, match=r'(?s)about 70 days.*ordered_on = "Stamp"'):
        desk.write(replenishments=orders(70, form)).load()


def test_those_that_agree_with_it_are_a_warning(desk):
    inputs = desk.write(replenishments=orders(30)).load()
    assert 'columns.ordered_on = "Stamp"' in found(inputs, "unread_order_date")["message"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("days", "settings"),
    [
        (1, []),
        (-9, []),
        (70, ['sources.replenishments.columns.ordered_on=""']),
        (70, ['sources.replenishments.columns.ordered_on="Stamp"']),
        (70, ['forecast.lead_times="master"']),
    ],
)
def test_other_dates_and_answered_questions_are_let_be(desk, days, settings):
    inputs = desk.write(replenishments=orders(days)).load(*settings)
    assert "unread_order_date" not in inputs.findings["check"]


def test_a_transaction_date_beside_a_posting_date_is_the_orders(desk):
    desk.write(replenishments=f"part,posting_date,transaction_date\nP1,{ago(5)},{ago(50)}\n")
    read = desk.load().snapshot.replenishments
    assert read.select("ordered_on", "received_on").rows() == [(ago(50), ago(5))]
