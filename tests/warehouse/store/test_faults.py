"""A load that is killed, or that meets a full disk, leaves the store as it was or loads whole."""

import pickle
import signal
import subprocess
import sys

import pytest

from tests.quality.desk import AS_OF, HEADER, Desk, daily
from warehouse import OutsideError
from warehouse.store.backup import back_up
from warehouse.store.database import Store
from warehouse.store.loads import write_load

pytestmark = pytest.mark.slow

WRITER = """
import datetime, os, pickle, resource, signal, sys
from warehouse.store import Store, loads

store, fault = Store(sys.argv[1]), sys.argv[2]
change = pickle.load(sys.stdin.buffer)

def die(*arguments):
    os.kill(os.getpid(), signal.SIGKILL)

if fault == "killed before commit":
    write = loads._write_history
    loads._write_history = lambda *arguments: die(write(*arguments))
elif fault == "killed after commit":
    writer = Store._writer
    def dying_writer(store, stack):
        con = writer(store, stack)
        stack.callback(die)
        return con
    Store._writer = dying_writer
else:
    resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))
loads.write_load(store, change, "run", datetime.date.today())
"""


def second_load_meets(fault, root):
    desk = Desk(root)
    desk.load()
    desk.write(order_lines=HEADER + daily(60, 1))
    command = [sys.executable, "-c", WRITER, desk.store.path, fault]
    change = pickle.dumps(desk.check().change)
    return desk, subprocess.run(command, input=change, capture_output=True, timeout=120)


def lines_in(store):
    with store.connect(read_only=True) as con:
        return con.execute("SELECT count(*) FROM order_lines").fetchone()[0]


@pytest.mark.parametrize(("when", "lines"), [("before", 40), ("after", 60)])
def test_a_killed_load_is_whole_or_absent_and_a_rerun_doubles_nothing(tmp_path, when, lines):
    desk, writer = second_load_meets(f"killed {when} commit", tmp_path)
    assert writer.returncode == -signal.SIGKILL
    back_up(desk.store, tmp_path / "copy.duckdb")
    assert lines_in(desk.store) == lines_in(Store(tmp_path / "copy.duckdb")) == lines
    assert desk.load().snapshot.order_lines.height == lines_in(desk.store) == 60


def test_a_full_disk_is_named_and_loses_nothing(tmp_path):
    desk, writer = second_load_meets("no room to write", tmp_path)
    assert b"OutsideError: The disk is full" in writer.stderr
    assert lines_in(desk.store) == 40
    assert desk.load().snapshot.order_lines.height == 60


def test_a_load_checked_against_an_earlier_store_is_not_written(tmp_path):
    desk = Desk(tmp_path)
    change = desk.check().change
    desk.load()
    with pytest.raises(OutsideError, match="Another run changed the store"):
        write_load(desk.store, change, "late", AS_OF)
    assert lines_in(desk.store) == 40
