"""Publishing to a table in a real PostgreSQL server."""

import logging
import traceback

import pytest
import sqlalchemy

from tests.flows.publishing.desk import NO_GUARD, Desk, text_in, told
from warehouse.errors import InputError, OutsideError

pytestmark = pytest.mark.integration

RULES = {("000123", "C"): (4, 5), ("123", "C"): (0, 1), ("'; DROP TABLE x; --%s", "A"): (-1, 1)}
NEXT = RULES | {("123", "C"): (1, 1), ("new", "A"): (2, 2)}


@pytest.fixture
def engine(postgres_url, monkeypatch):
    monkeypatch.setenv("VOLPLAN_SQL_URL", postgres_url)
    return sqlalchemy.create_engine(postgres_url, poolclass=sqlalchemy.NullPool)


@pytest.fixture
def desk(tmp_path, engine):
    return Desk(tmp_path / "workspace", NO_GUARD, "publish.sql.table=levels")


def execute(engine, statements):
    with engine.begin() as connection:
        connection.exec_driver_sql(statements)


def rules_in(engine, table="levels"):
    with engine.connect() as connection:
        return {row[:2]: row[2:4] for row in connection.exec_driver_sql(f"SELECT * FROM {table}")}


def test_changes_and_a_rollback_arrive_exactly(desk, engine):
    desk.publish(RULES)
    assert rules_in(engine) == RULES
    assert "2 changes sent" in told(desk.publish(NEXT))
    assert rules_in(engine) == NEXT
    desk.rollback()
    assert rules_in(engine) == RULES | {("new", "A"): (-1, 1)}


def test_an_existing_table_may_have_any_name_and_number_type(desk, engine):
    execute(
        engine,
        'CREATE SCHEMA "Erp"; CREATE TABLE "Erp"."Min %% Max" (part text, "Site" text, '
        "reorder_point numeric(12, 3), order_quantity real, remark text)",
    )
    settings = "publish.sql.table=Erp.Min % Max", "publish.sql.columns.location=Site"
    desk.publish(RULES, *settings)
    assert "2 changes sent" in told(desk.publish(NEXT, *settings))
    assert rules_in(engine, '"Erp"."Min %% Max"') == NEXT


def test_a_hand_edit_is_reported_and_kept(desk, engine):
    desk.publish(RULES)
    execute(engine, "UPDATE levels SET reorder_point = 9 WHERE part = '123'")
    assert "123 at C (found R = 9, Q = 1; planned R = 1, Q = 1)" in told(desk.publish(NEXT))
    assert rules_in(engine) == NEXT | {("123", "C"): (9, 1)}


def test_one_refused_row_undoes_all_the_others(desk, engine):
    desk.publish(RULES)
    execute(engine, "ALTER TABLE levels ADD CHECK (part != 'new')")
    with pytest.raises(InputError, match="check constraint"):
        desk.publish(NEXT)
    assert rules_in(engine) == desk.published() == RULES


def test_a_connection_that_drops_midway_changes_nothing_and_is_resumed(desk, engine):
    desk.publish(RULES)
    execute(
        engine,
        "CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql AS "
        "'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); RETURN NEW; END';"
        "CREATE TRIGGER hang_up BEFORE INSERT ON levels FOR EACH ROW EXECUTE FUNCTION hang_up()",
    )
    job = desk.job()
    with pytest.raises(OutsideError, match=f"volplan approve {job.run_id}") as error:
        desk.publish(NEXT, job=job)
    assert error.value.passing
    assert rules_in(engine) == desk.published() == RULES

    execute(engine, "DROP TRIGGER hang_up ON levels")
    desk.publish(NEXT, job=job)
    assert rules_in(engine) == desk.published() == NEXT
    assert desk.statuses() == ["published", "published"]


def test_an_edit_in_progress_is_waited_for_and_not_overwritten(desk, engine):
    desk.publish(RULES)
    with engine.begin() as editor:
        editor.exec_driver_sql("UPDATE levels SET reorder_point = 9 WHERE part = '123'")
        with pytest.raises(OutsideError, match="lock timeout") as error:
            desk.publish(NEXT, "publish.timeout_seconds=0.2")
    assert error.value.passing
    assert "changed by hand" in told(desk.publish(NEXT))


def test_passwords_reach_no_message_log_or_file(desk, postgres, postgres_url, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    desk.publish(RULES)
    monkeypatch.setenv("VOLPLAN_SQL_URL", postgres_url.replace("@", "-wrong@"))
    with pytest.raises(OutsideError, match="authentication failed") as error:
        desk.publish(NEXT)
    assert not error.value.passing
    assert postgres.password not in "".join(traceback.format_exception(error.value)) + caplog.text
    assert postgres.password.encode() not in text_in(desk.root)
