import pytest

from tests.quality.desk import Desk, found


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def master(header, *steps):
    rows = (f"P{n},V1,{step},30\n" for n in range(20) for step in steps)
    return f"part,supplier,{header},price,lead_time_days\n" + "".join(rows)


@pytest.mark.parametrize("header", ["moq", "Staffelmenge"])
def test_the_smallest_quantity_gives_the_price(desk, header):
    inputs = desk.write(parts=master(header, "100,8", "1,10", "10,9")).load()
    assert inputs.snapshot.parts["price"].to_list() == [10] * 20
    assert found(inputs, "price_breaks")["count"] == 40


@pytest.mark.parametrize(
    ("header", "steps"),
    [("moq", ("1,10", "1,8")), ("moq", ("1,8", "100,10")), ("Colour", ("red,10", "blue,8"))],
)
def test_other_differences_are_still_a_conflict(desk, header, steps):
    assert desk.write(parts=master(header, *steps)).check().stops
