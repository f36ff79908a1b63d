"""The pages in a real headless Chromium."""

from datetime import date

import polars as pl
import pytest
from playwright.sync_api import expect

from reporting.analysis.review import review
from reporting.outputs.backtest import write_backtest_page
from reporting.outputs.comparison import Comparison, Score, write_comparisons
from reporting.page.report import write_report
from reporting.settings import ReportSettings
from tests.integration.browsing import chromium
from tests.reporting.plans import HOSTILE, hostile_plan, level, plan_of

pytestmark = pytest.mark.integration


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Opens a file offline. The test fails on any error, alert or further request."""
    context, trouble = browser.new_context(offline=True), []

    def open_page(path, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda said: said.type in ("error", "warning") and trouble.append(said))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
        page.on("request", lambda sent: sent.url != path.as_uri() and trouble.append(sent))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert not trouble


def page_of(plan, folder, record=None):
    write_report(review(plan, ReportSettings(), track_record=record), folder / "report.html")
    return folder / "report.html"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Part Pn is raised to reorder point n at North, for n more a year."""
    levels = [level(f"P{n}", description=f"Bolt M{n}", on_hand=0.0) for n in range(1, 31)]
    levels += [
        level(
            f"P{n}",
            "North",
            description=f"Bolt M{n}",
            reorder_point=n,
            in_force_reorder_point=0,
            yearly_cost=50.0 + n,
            fill_less=0.8,
            cost_less=40.0,
            fill_more=0.99,
            cost_more=90.0,
            lateral_share=0.04,
        )
        for n in range(1, 31)
    ]
    plan = plan_of(
        *levels,
        lines=pl.DataFrame([{**levels[-1], "date": date(2025, 1, 9), "quantity": 7}]),
        frontier=pl.DataFrame({"service": [0.9, 0.96, 0.99], "yearly_cost": [2e3, 2.8e3, 4e3]}),
        suppliers=pl.DataFrame([{"supplier": "Acme", "on_time": 0.75, "mean_delay_days": 2.5}]),
        delays=pl.DataFrame(
            {"supplier": "Acme", "delay_days": [0, 10], "probability": [0.75, 0.25]}
        ),
    )
    record = pl.DataFrame([{"as_of": date(2025, 1, 6), "promised": 0.95, "delivered": 0.94}])
    return page_of(plan, tmp_path_factory.mktemp("report"), record)


def parts_in(page, table):
    return page.locator(f"#{table} tbody .link")


def plotted(page, chart, trace):
    return page.evaluate(f"document.getElementById('{chart}').data[{trace}].y")


def test_every_chart_is_drawn(visit, report):
    page = visit(report)
    for chart in ("service", "stock", "curve", "delay", "record"):
        expect(page.locator(f"#{chart}-chart .trace").first).to_be_attached()
    assert plotted(page, "delay-chart", 1) == [0.25, 0]
    expect(page.locator("#shipments-table")).to_contain_text("4.0%")


def test_search_finds_changes_by_description(visit, report):
    page = visit(report)
    search = page.locator("#changes-table").get_by_role("searchbox")
    search.fill("m17 BOLT")
    expect(parts_in(page, "changes-table")).to_have_text(["P17"])
    search.fill("no such part")
    expect(page.locator("#changes-table")).to_contain_text("No rows match")


def test_sorting_goes_by_value_over_all_pages_and_reverses(visit, report):
    page = visit(report)
    header = page.locator("#changes-table th").get_by_role("button", name="New level")
    header.click()
    expect(parts_in(page, "changes-table")).to_have_text([f"P{n}" for n in range(30, 5, -1)])
    header.click()
    expect(parts_in(page, "changes-table")).to_have_text([f"P{n}" for n in range(1, 26)])


def test_filters_and_paging_work_together(visit, report):
    table = visit(report).locator("#levels-table")
    table.get_by_label("All locations").select_option("North")
    table.get_by_role("button", name="Next").click()
    expect(table).to_contain_text("26–30 of 30")


def test_a_part_opens_with_its_history_forecast_and_neighbours(visit, report):
    page = visit(report)
    parts_in(page, "changes-table").first.click()
    expect(page.locator("#part-name")).to_have_text("P30 · Bolt M30")
    expect(page.locator("#part-steps .figure:nth-child(3)")).to_have_text(
        ["Expected fill rate", "80.0%", "95.0%", "99.0%"]
    )
    assert plotted(page, "part-chart", 0) == [7]
    assert plotted(page, "part-chart", 1) == [1, 1]
    page.keyboard.press("Escape")
    expect(page.locator("#part")).to_be_hidden()


def test_a_phone_needs_no_sideways_scrolling(visit, report):
    assert visit(report, width=375).evaluate("document.documentElement.scrollWidth") <= 375


def test_users_text_stays_text(visit, tmp_path):
    page = visit(page_of(hostile_plan(), tmp_path))
    assert HOSTILE in page.locator("#service-chart .ytick").all_text_contents()
    parts_in(page, "changes-table").first.click()
    assert page.locator("#part-name").text_content() == f"{HOSTILE} · {HOSTILE}"
    assert page.locator("img").count() == 0


def test_a_comparison_is_charted(visit, tmp_path):
    scores = [Score(HOSTILE, "line_fill", 0.9, 0.8, 2, 1, 100.0), Score("Broken", "line_fill")]
    both = [Comparison("c", "Title", scores, scores[0], values=values) for values in ((), (1, 2))]
    write_comparisons(both, "", tmp_path)
    page = visit(tmp_path / "compare.html")
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    expect(page.locator("#table-0 tbody tr").first).to_contain_text("90.0%")


def test_a_backtest_is_charted(visit, tmp_path):
    figures = {"promised": 0.95, "delivered": 0.91, "lines": 10, "stock_value": 5.0}
    rows = {"as_of": date(2024, 1, 1), "method": "auto", "location": [None, "DC", "North"]}
    accuracy = pl.DataFrame({"method": "auto", "rmsse": 0.8123})
    write_backtest_page(tmp_path / "backtest.html", pl.DataFrame(rows | figures), accuracy)
    page = visit(tmp_path / "backtest.html")
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    expect(page.locator("#table-0")).to_contain_text("91.0%")
    expect(page.locator("#table-2")).to_contain_text("0.812")
