import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import duckdb
import pytest

from warehouse.store import Store, decisions
from warehouse.store.backup import back_up, restore
from warehouse.store.decisions import Decision, journal_of


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "volplan.duckdb")


def add(store, subject):
    new = Decision(kind="set", subject=subject, made_by="Zoë'; --", until=date(2030, 1, 2))
    return decisions.add(store, lambda _made: [new])[0]


def test_a_decision_made_while_the_store_is_locked_is_seen_at_once_and_backed_up(store, tmp_path):
    first = add(store, "a")
    with duckdb.connect(store.path):
        second = add(store, "b")
        assert decisions.read(store) == [first, second]
    back_up(store, tmp_path / "copy.duckdb")
    assert decisions.read(Store(tmp_path / "copy.duckdb")) == [first, second]


def test_a_restored_store_has_the_decisions_of_its_backup(store, tmp_path):
    first = add(store, "a")
    back_up(store, tmp_path / "copy.duckdb")
    add(store, "b")
    restore(store, tmp_path / "copy.duckdb")
    with duckdb.connect(store.path):
        assert decisions.read(store) == [first]
    journal_of(store).unlink()
    assert decisions.read(store) == [first]


def test_of_planners_who_decide_at_once_each_sees_the_others(store):
    def next_in_line(made):
        return [Decision(kind="set", subject=str(len(made)), made_by="Ann")]

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: decisions.add(store, next_in_line), range(4)))
    assert [each.subject for each in decisions.read(store)] == ["0", "1", "2", "3"]


_KILLED = """
import sys
from tests.flows.publishing.crashes import die_at
from warehouse.store import Store, decisions
die_at(int(sys.argv[2]))
new = [decisions.Decision(kind="set", subject=name, made_by="Ann") for name in "bc"]
decisions.add(Store(sys.argv[1]), lambda made: new)
"""


@pytest.mark.slow
@pytest.mark.parametrize("point", [0, 1])
def test_a_killed_write_is_whole_or_absent(store, point):
    add(store, "a")
    ended = subprocess.run([sys.executable, "-c", _KILLED, store.path, str(point)], check=False)
    assert ended.returncode == -signal.SIGKILL
    add(store, "d")
    assert "".join(each.subject for each in decisions.read(store)) == ("ad", "abcd")[point]
