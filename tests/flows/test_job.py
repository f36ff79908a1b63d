import pytest

from flows import open_job
from warehouse import InputError


@pytest.mark.parametrize(
    "slip", [{"as_of": "2025-01-01"}, {"settings": "plan.target=0.9"}, {"settings": {"a": 1}}]
)
def test_an_argument_of_another_type_is_named(tmp_path, slip):
    with pytest.raises(InputError, match=f"{next(iter(slip))} must be"):
        open_job(tmp_path, **slip)
