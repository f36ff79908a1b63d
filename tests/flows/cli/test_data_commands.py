import polars as pl
import pytest

from tests.quality.desk import AS_OF, HEADER, Desk, ago, daily


@pytest.mark.slow
def test_check_shows_how_files_were_read_and_writes_only_the_quarantine(volplan, tmp_path):
    Desk(tmp_path).write(order_lines=HEADER + daily() + f"{ago(1)},P\x1b[2J,DC,1\n")
    result = volplan("check", "--as-of", AS_OF, "--out", "out")
    assert result.status == 0
    assert "separator: comma" in result.printed
    assert "order_lines.csv, row 42" in result.printed
    assert "\x1b" not in result.printed
    assert pl.read_csv(tmp_path / "out" / "quarantine.csv")["row"].to_list() == [42]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["exports", "out"]


def test_check_exits_with_2_when_a_replan_would_stop(volplan, tmp_path):
    Desk(tmp_path).write(parts=None, order_lines=HEADER + daily(100, 42))
    result = volplan("check", "--as-of", AS_OF)
    assert result.status == 2
    assert "2 problems would stop a replan" in result.messages


def test_check_with_nothing_to_read_says_where_to_start(volplan):
    result = volplan("check")
    assert result.status == 2
    assert "volplan init" in result.messages


@pytest.mark.slow
def test_loads_are_listed_undone_and_restored(volplan, tmp_path):
    desk = Desk(tmp_path)
    desk.load()
    desk.write(order_lines=HEADER + daily(45)).load()
    assert "order_lines: 45 read, 5 added" in volplan("loads").printed
    copy = volplan("backup").printed.strip()
    assert volplan("undo", 7).status == 2
    assert "Undid load 2" in volplan("undo").messages
    assert "undone" in volplan("loads").printed
    assert volplan("restore", copy).status == 0
    assert "undone" not in volplan("loads").printed
