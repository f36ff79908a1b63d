"""Onboarding with a SQL target, from the command line. Only PostgreSQL needs a server."""

import pytest
import sqlalchemy

from tests.flows.commands import write_tables
from tests.flows.test_combinations import SOUTH, TWO_LOCALS, rules, sets

pytestmark = pytest.mark.slow


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.integration)])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/erp.db"
    return request.getfixturevalue("postgres_url")


def test_a_new_location_arrives_once_approved_and_goes_with_a_rollback(
    volplan, tmp_path, url, monkeypatch
):
    write_tables(tmp_path / "exports", **TWO_LOCALS)
    monkeypatch.setenv("VOLPLAN_SQL_URL", url)
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    target = sets("publish.sql.table=levels", "publish.sql.locations.South=1300")

    def in_table():
        query = "SELECT part, reorder_point, order_quantity FROM levels WHERE location = '1300'"
        with engine.connect() as connection:
            return {part: (point, lot) for part, point, lot in connection.exec_driver_sql(query)}

    volplan("replan", *target)
    held = volplan(*SOUTH, *target)
    planned = rules(held.levels, "South")
    assert (held.status, in_table()) == (3, {})

    assert volplan("approve", held.summary["run_id"], *target).status == 0
    assert in_table() == planned
    assert planned["bolt"][0] >= 0

    assert volplan("rollback", *target).status == 0
    assert in_table() == dict.fromkeys(planned, (-1, 1))

    # A rollback leaves the data alone, so the location is planned for again.
    assert volplan("replan", *target, *sets("guard.enabled=false")).status == 0
    assert in_table() == planned
