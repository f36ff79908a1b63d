import json
from dataclasses import replace

import openpyxl
import polars as pl
import pytest

from reporting.analysis import coming_year
from reporting.outputs import files, terminal
from reporting.outputs.workbook import write_workbook
from reporting.page.report import write_report
from tests.reporting.outlooks import outlook
from tests.reporting.plans import plan_of, printed, reviewed


@pytest.mark.parametrize(
    ("fall_a_month", "said"),
    [
        (100, "Nearly all of the long-run saving of 800 in stock should be there by month 8."),
        (20, "saving of 800 in stock, 30% should be there after a year, and 60% after two."),
        (-5, "Little or none of the long-run saving of 800 in stock is likely within two years"),
    ],
)
def test_it_says_when_the_saving_arrives(fall_a_month, said):
    stock = [max(1000 - fall_a_month * month, 200) for month in range(1, 25)]
    plan = plan_of(outlook=outlook(stock=stock), in_force_stock_value=1000.0)
    assert said in coming_year.stock(plan, plan.outlook)


def test_a_plan_that_holds_more_speaks_of_no_saving():
    plan = plan_of(outlook=outlook(), in_force_stock_value=150.0)
    assert "saving" not in coming_year.stock(plan, plan.outlook)


@pytest.mark.parametrize(
    ("service", "good_from", "ending"),
    [
        (0.9, 4, "falls short of the target of 95.0%, which is reached in month 4."),
        (0.9, 13, "falls short of the target of 95.0%."),
        (0.948, 4, "with the old levels."),
    ],
)
def test_a_year_below_a_target_that_is_met_in_the_end_says_so(service, good_from, ending):
    year = outlook(service=service)
    later = pl.when(pl.col("month") >= good_from).then(0.95).otherwise("service")
    planned = replace(year.planned, rows=year.planned.rows.with_columns(service=later))
    plan = plan_of(outlook=replace(year, planned=planned))
    assert coming_year.service(plan, plan.outlook).endswith(ending)


def test_the_summary_has_the_year_and_is_null_without_stock(tmp_path):
    def written(plan):
        files.write_summary(plan, tmp_path / "summary.json")
        return json.loads((tmp_path / "summary.json").read_text())

    summary = written(plan_of(outlook=outlook()))
    year = {"service": 0.93, "mean_stock_value": 1000, "purchases": 700, "buy_now": 100}
    assert (summary["outlook"], summary["stock_value"]) == (year, 200)
    assert written(plan_of())["outlook"] is None


def test_terminal_page_and_workbook_put_the_year_before_the_long_run(tmp_path):
    review = reviewed(outlook=outlook())
    write_report(review, tmp_path / "report.html")
    write_workbook(review, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<main")[2]
    for text in (printed(terminal.summary(review.plan)), page, str(list(book["Summary"].values))):
        assert text.index("The coming year") < text.index("In the long run")
        assert "Likely 91.1% to 94.9%, against 80.0% with the old levels" in text
    head, first = list(book["Outlook"].values)[:2]
    year = dict(zip(head, first, strict=True))
    assert (year["Period"], year["Service"]) == ("Coming year", 0.93)
    assert year["Service, policy in force"] == 0.8
