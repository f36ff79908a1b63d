"""Starting and stopping the servers that the integration tests talk to."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    if done.returncode:
        pytest.fail(f"{command[0]} failed:\n{done.stdout}{done.stderr}", pytrace=False)
    return done.stdout


@dataclass(frozen=True)
class Postgres:
    port: int
    password: str

    def url(self, database):
        return f"postgresql+psycopg://volplan:{self.password}@127.0.0.1:{self.port}/{database}"


def postgres_programs():
    """Debian keeps the server's programs off the search path."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    if found is None:
        pytest.fail("PostgreSQL is not installed. Run `make integration`.", pytrace=False)
    return Path(found).parent


@contextmanager
def run_postgres():
    programs = postgres_programs()
    server = Postgres(free_port(), secrets.token_hex(12))
    # PostgreSQL refuses to run as root, and no other user may enter pytest's own folders.
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="volplan-postgres-") as folder:
        Path(folder, "password").write_text(server.password)
        if user:
            shutil.chown(folder, user)
            shutil.chown(Path(folder, "password"), user)

        def call(program, *arguments):
            run(programs / program, "--pgdata=data", *arguments, user=user, cwd=folder)

        call(
            "initdb",
            "--username=volplan",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "--encoding=UTF8",
            "--no-locale",
            "--no-sync",
        )
        options = f"-h 127.0.0.1 -p {server.port} -k '' -c fsync=off"
        call("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")
        try:
            yield server
        finally:
            call("pg_ctl", "stop", "--wait", "--mode=immediate")
