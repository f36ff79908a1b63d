"""What needs no server. The rest is in tests/integration/test_tryton_source.py."""

from unittest.mock import Mock

import polars as pl
import pytest

from flows.job import open_job
from flows.steps.ingest import ingest
from tests.warehouse.store.merge.test_lines import History, days, demand
from tests.warehouse.store.merge.test_orders import known_on
from warehouse.errors import InputError
from warehouse.tryton.access import require_modules
from warehouse.tryton.settings import TrytonSource


def from_tryton(history, rows):
    return history.load(**{f"{history.table} from Tryton": rows}, mode="replace_period")


def test_lines_that_tryton_no_longer_gives_go_even_at_the_ends_of_the_history():
    history = from_tryton(History(), demand())
    assert from_tryton(history, days(demand(), 20, 180)).holds(days(demand(), 20, 180))


def test_tryton_takes_over_its_period_from_files_and_leaves_what_is_older():
    exported = days(demand(), 0, 150).with_columns(order_id=None, line=None)
    history = from_tryton(History().load(exported), days(demand(), 100, 200))
    assert history.held.height == demand().height


def test_a_receipt_that_is_cancelled_in_tryton_opens_its_order_again():
    history = from_tryton(History("replenishments"), known_on(100))
    assert known_on(100).filter(pl.col("received_on") > known_on(90)["received_on"].max()).height
    assert from_tryton(history, known_on(90)).holds(known_on(90))


def test_a_missing_module_is_named():
    session = Mock(search=Mock(return_value=[{"name": "stock"}]))
    with pytest.raises(InputError, match="lacks purchase and stock_supply"):
        require_modules(session, TrytonSource())


@pytest.mark.parametrize(
    "setting", ["url=http://admin:s3cret@localhost", "password=s3cret", "password_env=s3cret!"]
)
def test_a_password_in_the_settings_is_refused_and_not_repeated(tmp_path, setting):
    with pytest.raises(InputError) as error:
        open_job(tmp_path, settings=[f"sources.tryton.{setting}"])
    assert "s3cret" not in str(error.value)


def test_a_missing_password_is_asked_for_before_any_request(tmp_path, monkeypatch):
    monkeypatch.delenv("VOLPLAN_TRYTON_PASSWORD", raising=False)
    monkeypatch.setattr("httpx.Client.post", Mock(side_effect=AssertionError))
    with pytest.raises(InputError, match=r"VOLPLAN_TRYTON_PASSWORD.*sources\.tryton\.password_env"):
        ingest(open_job(tmp_path, settings=["sources.tryton.url=http://tryton.invalid"]))
