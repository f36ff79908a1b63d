import pytest

from tests.quality.desk import Desk, ago, found
from warehouse import InputError

HEADER = "part,quantity,ordered_on,promised_on,received_on\n"


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def purchases(quantity, count):
    return "".join(f"P{n},{quantity},{ago(99 + n)},{ago(60)},{ago(50)}\n" for n in range(count))


@pytest.mark.slow
@pytest.mark.parametrize(
    "header", ["Placed", "Date Created", "Creation", "Aangemaakt op", "Angelegt am", "Créé le"]
)
def test_the_order_date_goes_by_many_names(desk, header):
    desk.write(replenishments=HEADER.replace("ordered_on", header) + purchases(5, 1))
    assert desk.load().snapshot.replenishments["ordered_on"].to_list() == [ago(99)]


def test_returns_to_the_supplier_stop_nothing(desk):
    inputs = desk.write(replenishments=HEADER + purchases(5, 12) + purchases(-1, 8)).load()
    assert found(inputs, "supplier_return")["count"] == 8
    assert inputs.quarantine.is_empty()


def test_purchases_that_are_all_negative_do(desk):
    with pytest.raises(InputError, match="is negative"):
        desk.write(replenishments=HEADER + purchases(-5, 12)).load()
