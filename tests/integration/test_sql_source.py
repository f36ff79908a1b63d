from datetime import date

import pytest
import sqlalchemy

from tests.integration.servers import free_port
from tests.warehouse.sources.reading import only_file, only_problem
from warehouse.errors import OutsideError
from warehouse.sources import SourceSettings, read_export

pytestmark = pytest.mark.integration

TABLE = """
CREATE TABLE issues (budat timestamp, matnr char(18), werks integer, menge numeric(13, 3));
INSERT INTO issues
VALUES ('2024-03-04 23:30', '000123', 1000, -1.250), ('2024-03-05', 'NA', 2000, -5)
"""


@pytest.fixture
def erp(postgres_url, monkeypatch):
    engine = sqlalchemy.create_engine(postgres_url)
    with engine.begin() as connection:
        connection.exec_driver_sql(TABLE)
    engine.dispose()
    monkeypatch.setenv("VOLPLAN_SOURCE_URL", postgres_url)
    return sqlalchemy.make_url(postgres_url)


def lines(query, **source):
    return read_export(None, SourceSettings(order_lines={"query": query, **source}))


def test_a_query_is_read_with_its_types_and_the_mapping(erp):
    query = "SELECT * FROM issues WHERE matnr::text NOT LIKE '%:x' ORDER BY budat;"
    values = {"location": {"1000": "Utrecht"}}
    file = only_file(lines(query, sign="issues_negative", values=values, decimal=","))
    assert file.rows.select("date", "part", "location", "quantity").rows() == [
        (date(2024, 3, 4), "000123", "Utrecht", 1.25),
        (date(2024, 3, 5), "NA", "2000", 5),
    ]


def test_a_long_result_is_read_whole(erp):
    query = "SELECT budat, matnr, werks, n AS menge FROM issues, generate_series(1, 60000) n"
    rows = only_file(lines(query)).rows
    assert rows["row"].to_list() == list(range(1, 120_001))
    assert rows["quantity"].sum() == 60_000 * 60_001


def test_a_result_without_rows_is_an_empty_table(erp):
    assert lines("SELECT * FROM issues WHERE false").empty == ("order_lines",)


def test_a_wrong_query_is_a_problem_with_the_servers_reason(erp):
    assert 'relation "isues" does not exist' in only_problem(lines("SELECT * FROM isues"))


def test_a_query_cannot_change_the_database(erp):
    assert "refused the statement" in only_problem(lines("DELETE FROM issues RETURNING *"))
    assert only_file(lines("SELECT * FROM issues", sign="issues_negative")).rows.height == 2


@pytest.mark.parametrize("dead", [False, True])
def test_a_refused_login_lasts_a_dead_server_passes_and_neither_shows_the_password(
    erp, monkeypatch, dead
):
    url = erp.set(password="not-the-password", port=free_port() if dead else erp.port)
    monkeypatch.setenv("VOLPLAN_SOURCE_URL", url.render_as_string(hide_password=False))
    with pytest.raises(OutsideError, match="Cannot connect") as raised:
        lines("SELECT * FROM issues")
    assert raised.value.passing is dead
    assert "not-the-password" not in str(raised.value)
