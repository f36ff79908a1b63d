import pytest

from warehouse.errors import InputError
from warehouse.targets.delivery import refuse_misspelt

PLANNED = ["Utrecht", "Den Haag", "Depot 1", "Berg"]


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("utrecht", "Utrecht"),
        ("Utrech", "Utrecht"),
        ("DenHaag", "Den Haag"),
        ("depot01", "Depot 1"),
    ],
)
def test_a_code_under_a_misspelt_location_is_refused(key, meant):
    with pytest.raises(InputError, match=f'has "{key}".*mean "{meant}"'):
        refuse_misspelt({key: "1100"}, PLANNED, PLANNED)


@pytest.mark.parametrize("key", ["Zwolle", "Depot 2", "Bergen"])
def test_a_code_for_a_closed_location_is_harmless(key):
    assert refuse_misspelt({key: "1100"}, PLANNED, [*PLANNED, "Bergen"]) is None
