"""A seasonal warehouse through the whole job."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from rich.console import Console

from experiments.seasons import order_lines, winter
from flows.job import open_job
from flows.pipeline import replan
from flows.studies.explain import explain


@pytest.mark.slow
def test_levels_rise_for_the_winter_and_the_guard_lets_them(tmp_path):
    exports, workspace = tmp_path / "exports", tmp_path / "workspace"
    exports.mkdir()
    lines = order_lines(np.geomspace(30, 200, 30), date(2025, 11, 3), 3.5, winter)
    parts = lines.select("part").unique().with_columns(price=10, lead_time_days=30)
    parts.write_csv(exports / "parts.csv")
    (exports / "locations.csv").write_text("location,role\nDC,central\n")
    plans = []
    for day in (date(2025, 9, 1), date(2025, 11, 3)):
        lines.filter(pl.col("date") < day).write_csv(exports / "order_lines.csv")
        plans.append(replan(job := open_job(workspace, exports, day)))

    assert [plan.status for plan in plans] == ["published", "published"]
    before, after = (plan.levels["reorder_point"].sum() for plan in plans)
    assert after > 1.8 * before  # The demand ahead is 2.6 times as high.
    console = Console(width=400, record=True)
    console.print(explain(job.workspace, "P029"))
    text = console.export_text()
    assert "peaks each January" in text
    assert "at the last plan" in text
