"""Planned work through the whole weekly job."""

from datetime import timedelta

import polars as pl
import pytest

from flows.job import open_job
from flows.pipeline import replan
from tests.forecasting.histories import TODAY

COLUMNS = (
    "action,part,location,from_location,supplier,order_id,quantity,value,by,lines_gained,reason"
)


@pytest.mark.slow
def test_a_job_is_bought_for_and_is_not_forecast_after_it_has_left_the_export(tmp_path):
    exports, due = tmp_path / "exports", TODAY + timedelta(50)
    exports.mkdir()
    (exports / "parts.csv").write_text("part,price,lead_time_days,supplier\nA,10,30,=Acme\n")
    (exports / "locations.csv").write_text("location,role\nDC,central\n")

    def week(days, planned="", happened=""):
        usual = "".join(f"{TODAY + timedelta(k)},A,DC,1\n" for k in range(-700, days, 7))
        head = "date,part,location,quantity\n"
        (exports / "order_lines.csv").write_text(head + usual + happened)
        (exports / "planned_demand.csv").write_text(head + planned)
        plan = replan(open_job(tmp_path, None, TODAY + timedelta(days), tmp_path / "out"))
        return plan.levels["reorder_point"].item(), pl.read_csv(tmp_path / "out" / "actions.csv")

    before, actions = week(0, planned=f"{due},A,DC,6\n")
    assert actions.columns == COLUMNS.split(",")
    assert actions.select("action", "supplier", "quantity", "by").rows() == [
        ("buy", "'=Acme", 6, str(due - timedelta(32)))
    ]
    after, actions = week(70, happened=f"{due + timedelta(12)},A,DC,6\n")
    assert after == before and actions.is_empty()
