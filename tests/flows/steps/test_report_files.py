import polars as pl
import pytest

from flows.steps import report
from tests.flows.commands import KNOWN_RATES, write_tables


@pytest.mark.slow
def test_the_workbook_has_the_published_levels(first_replan, tmp_path):
    write_tables(tmp_path / "exports", **KNOWN_RATES)
    result = first_replan()
    sheet = pl.read_excel(result.out / "plan.xlsx", sheet_name="Levels")
    assert (
        sheet.select("Part", "Location", "Reorder point", "Order quantity").rows()
        == result.levels.select("part", "location", "reorder_point", "order_quantity").rows()
    )


def test_a_report_that_cannot_be_written_says_that_the_plan_stands(volplan, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(report, "write_workbook", full_disk)
    write_tables(tmp_path / "exports", **KNOWN_RATES)
    result = volplan("replan")
    assert result.status == 1
    assert "No space left on device. The plan itself is made" in result.messages
    assert (tmp_path / "published" / "reorder_points.csv").exists()
