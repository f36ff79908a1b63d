from flows.orchestration.arrivals import Arrivals


def watch(tmp_path):
    (tmp_path / "exports").mkdir(exist_ok=True)
    return Arrivals(tmp_path / "exports", tmp_path / "memory", settle_seconds=60)


def test_exports_arrive_once_when_the_last_file_has_settled(tmp_path):
    arrivals = watch(tmp_path)
    (tmp_path / "exports" / "parts.csv").write_text("part")
    assert not arrivals.have_arrived(0)
    (tmp_path / "exports" / "order_lines.csv").write_text("date")
    assert [arrivals.have_arrived(now) for now in (50, 100, 110, 500)] == [
        False,
        False,
        True,
        False,
    ]


def test_exports_that_came_during_downtime_are_noticed(tmp_path):
    watch(tmp_path)
    (tmp_path / "exports" / "parts.csv").write_text("part")
    restarted = watch(tmp_path)
    assert [restarted.have_arrived(now) for now in (0, 60)] == [False, True]


def test_opening_a_file_in_excel_is_no_arrival(tmp_path):
    (tmp_path / "exports").mkdir()
    (tmp_path / "exports" / "parts.xlsx").write_text("part")
    arrivals = watch(tmp_path)
    (tmp_path / "exports" / "~$parts.xlsx").write_text("lock")
    assert not any(arrivals.have_arrived(now) for now in (0, 60, 120))
