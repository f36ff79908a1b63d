"""Connections to other people's databases, whose URLs come from the environment and stay secret."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from warehouse.errors import InputError, OutsideError

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection, Engine

# Drivers raise the same class of exception for a dead server, a refused login and, in the case
# of SQLite and MySQL, a bad statement.
_LASTING = re.compile(r"authentication|password|access denied|login failed|does not exist", re.I)
_BAD_STATEMENT = re.compile(
    r"no such|syntax error|unknown column|no column|ambiguous|readonly", re.I
)


@contextmanager
def connect(
    url_env: str, setting: str, read_only: bool = False, timeout_seconds: float = 15
) -> Iterator[Connection]:
    """One transaction on the database whose URL is in the environment variable `url_env`.

    It is committed when the block ends, unless `read_only`. `setting` is the key that named the
    variable. A statement that the database refuses raises `InputError`, and any other failure
    `OutsideError`. Neither carries the URL or its password. PostgreSQL gets `timeout_seconds`
    to accept the connection.
    """
    from sqlalchemy import exc

    url = _url(url_env, setting)
    if read_only:
        _refuse_missing_sqlite_file(url, url_env)
    engine = _engine(url, url_env, timeout_seconds)
    connected = False
    try:
        with engine.connect() as connection:
            connected = True
            if read_only and url.get_backend_name() == "postgresql":
                connection.execution_options(postgresql_readonly=True)
            if read_only and url.get_backend_name() == "sqlite":
                connection.exec_driver_sql("PRAGMA query_only = ON")
            yield connection
            if not read_only:
                connection.commit()
    except exc.SQLAlchemyError as error:
        cause = _without_secrets(str(getattr(error, "orig", None) or error), url)
        where = f"database in {url_env}"
        if not connected:
            passing = not _LASTING.search(cause)
            raise OutsideError(f"Cannot connect to the {where}: {cause}", passing) from None
        broken = isinstance(error, exc.OperationalError | exc.InterfaceError)
        if broken and not _BAD_STATEMENT.search(cause):
            raise OutsideError(f"The {where} failed: {cause}", passing=True) from None
        raise InputError(f"The {where} refused the statement: {cause}") from None
    finally:
        engine.dispose()


def _url(url_env: str, setting: str) -> URL:
    from sqlalchemy import exc, make_url

    if not re.fullmatch(r"[A-Za-z_]\w*", url_env):
        raise InputError(f"{setting} must be the name of an environment variable, not a URL.")
    example = "such as postgresql://user:password@host/database"
    if not os.environ.get(url_env, "").strip():
        raise InputError(f"Set the environment variable {url_env} to the database URL, {example}.")
    try:
        url = make_url(os.environ[url_env].strip())
    except (exc.ArgumentError, ValueError):
        raise InputError(f"{url_env} does not hold a database URL, {example}.") from None
    if "@" in (url.host or ""):
        # The tail of the password would be taken for the host, and shown in the driver's error.
        raise InputError(f"Write the @ in the password in {url_env} as %40.")
    if url.drivername in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    return url


def _engine(url: URL, url_env: str, timeout_seconds: float) -> Engine:
    from sqlalchemy import NullPool, create_engine, exc

    options = {}
    if url.drivername.startswith("postgresql+psycopg") and "connect_timeout" not in url.query:
        options["connect_timeout"] = math.ceil(timeout_seconds)
    try:
        return create_engine(url, poolclass=NullPool, hide_parameters=True, connect_args=options)
    except ImportError as error:
        package = "volplan[postgres]" if error.name == "psycopg" else error.name
        raise InputError(f"The database in {url_env} needs a driver: install {package}.") from None
    except (exc.ArgumentError, ValueError):
        raise InputError(f"SQLAlchemy does not know the kind of URL in {url_env}.") from None


def _refuse_missing_sqlite_file(url: URL, url_env: str) -> None:
    """SQLite would create it."""
    is_path = url.get_backend_name() == "sqlite" and "uri" not in url.query
    if is_path and not Path(url.database or "").is_file():
        raise InputError(f"The SQLite file in {url_env} does not exist.")


def _without_secrets(message: str, url: URL) -> str:
    secrets = [url.render_as_string(hide_password=False), url.password]
    for key, values in url.normalized_query.items():
        if re.search("pass|pwd|secret|token|key|odbc_connect", key, re.I):
            secrets.extend(values)
    for secret in filter(None, secrets):
        message = message.replace(secret, "***")
    return message.strip().partition("\n")[0]
