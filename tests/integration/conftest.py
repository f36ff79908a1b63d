"""Real servers on loopback, started once for the session. A missing server is a failure."""

import uuid

import pytest
import sqlalchemy

from tests.flows.conftest import volplan  # noqa: F401  (a fixture)
from tests.integration.servers import run_postgres
from tests.integration.tryton import run_tryton


@pytest.fixture(scope="session")
def postgres():
    with run_postgres() as server:
        yield server


@pytest.fixture
def postgres_url(postgres):
    """The SQLAlchemy URL, password included, of a new and empty database."""
    name = f"test_{uuid.uuid4().hex}"
    engine = sqlalchemy.create_engine(postgres.url("postgres"), isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    engine.dispose()
    return postgres.url(name)


@pytest.fixture(scope="session")
def tryton(tmp_path_factory):
    with run_tryton(tmp_path_factory.mktemp("tryton")) as server:
        yield server
