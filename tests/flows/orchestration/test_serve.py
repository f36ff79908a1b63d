"""What `volplan serve` checks before it starts anything."""

import pytest

from flows.orchestration.serve import check_address, weekly_schedule
from flows.settings import Settings
from warehouse.errors import InputError


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "planning.example"])
def test_an_open_address_needs_a_password(host):
    with pytest.raises(InputError, match="VOLPLAN_PASSWORD"):
        check_address(host, None)
    assert check_address(host, "volplan:made-up") is None


@pytest.mark.parametrize("host", ["127.0.0.1", "::1", "localhost"])
def test_loopback_needs_no_password(host):
    assert check_address(host, None) is None


def test_a_bad_schedule_is_named():
    with pytest.raises(InputError, match=r"serve\.cron"):
        weekly_schedule(Settings().overridden(["serve.cron=mondays"]).serve)
    with pytest.raises(InputError, match=r"serve\.timezone"):
        Settings().overridden(["serve.timezone=Amsterdam"])
