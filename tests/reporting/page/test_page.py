"""The pages as files. tests/integration/test_report_page.py opens them in a browser."""

import json
import re
from datetime import date

import polars as pl
import pytest

from reporting.analysis.review import review
from reporting.page.report import shipment_shares, write_report
from reporting.page.selection import demand_history, levels_shown
from reporting.settings import ReportSettings
from tests.reporting.plans import HOSTILE, hostile_plan, level, reviewed


@pytest.fixture
def written(tmp_path):
    def write(review):
        """The page's visible text, and its data."""
        write_report(review, tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        body, _, rest = page.partition('<script type="application/json" id="data">')
        return body, json.loads(rest.partition("</script>")[0])

    return write


def text_of(body):
    return " ".join(re.sub(r"<[^>]+>", " ", body.partition("<body>")[2]).split())


def test_the_page_opens_with_targets_cost_and_attention(written):
    body, _ = written(reviewed(level(in_force_cost=100.0), settings={"currency": "EUR"}))
    opening = text_of(body).partition("What to look at")[0]
    assert "Expected to meet the target" in opening
    assert "EUR 50.00 a year 50.0% less than with the old levels (EUR 100)" in opening
    assert "0 exceptions" in opening


def test_a_held_plan_says_why_and_how_to_release_it(written):
    body, _ = written(reviewed(status="held", status_reasons=("Stock value doubles.",)))
    assert "Stock value doubles. Release it with volplan approve 20250303-060000-abcd" in text_of(
        body
    )


def test_users_text_adds_no_markup_and_reaches_the_data_whole(written):
    body, data = written(review(hostile_plan(), ReportSettings(title=HOSTILE)))
    assert "<img" not in body
    assert data["tables"]["levels"]["columns"]["description"]["values"] == [HOSTILE]


def test_a_large_plan_keeps_whole_parts_with_most_at_stake_and_says_so(written):
    levels = [
        level(f"P{n}", site, yearly_cost=10.0 * n, in_force_cost=10.0 * n)
        for n in range(10)
        for site in ("DC", "North")
    ]
    large = reviewed(*levels, settings={"page_rows": 5})
    assert levels_shown(large)["part"].to_list() == ["P8", "P8", "P9", "P9"]
    assert "shows only 2 of 10 parts" in text_of(written(large)[0])


def test_shipment_shares_are_weighted_by_order_lines():
    levels = reviewed(
        level("A", "North", lines_per_year=30.0, lateral_share=0.2),
        level("B", "North", lines_per_year=10.0, direct_share=0.4),
    ).levels
    shares = shipment_shares(levels).select("own_share", "lateral_share", "direct_share").row(0)
    assert shares == pytest.approx((0.75, 0.15, 0.1))


def test_regular_supply_has_no_shipment_shares():
    assert shipment_shares(reviewed().levels).is_empty()


def test_demand_history_is_summed_by_month():
    days = [date(2025, 1, 2), date(2025, 1, 30), date(2025, 2, 1)]
    lines = pl.DataFrame({"date": days, "part": "A", "location": "DC", "quantity": [1, 2, 4]})
    small = reviewed(lines=lines)
    history, months = demand_history(small, small.levels)
    assert months == 1
    assert history.select("period", "units").rows() == [
        (date(2025, 1, 1), 3),
        (date(2025, 2, 1), 4),
    ]
