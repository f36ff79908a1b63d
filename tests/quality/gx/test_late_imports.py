import sys

from quality.gx.late_imports import postponed


def test_a_postponed_module_is_imported_when_it_is_used(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("ANSWER = 42\n")
    monkeypatch.syspath_prepend(tmp_path)
    with postponed("slow_to_import"):
        import slow_to_import
    assert "slow_to_import" not in sys.modules
    assert slow_to_import.ANSWER == sys.modules.pop("slow_to_import").ANSWER == 42


def test_a_module_that_is_already_there_stays():
    with postponed("sys"):
        assert sys.modules["sys"] is sys
    assert sys.modules["sys"] is sys
