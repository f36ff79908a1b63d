import polars as pl
from openpyxl import load_workbook

from reporting.analysis import headline
from reporting.analysis.explanation import PartRecord, paragraphs
from reporting.outputs import archive
from reporting.outputs.workbook import write_workbook
from tests.reporting.plans import level, reviewed

FIGURES = pl.DataFrame(
    {
        "part": ["right", "slow mover", "short", "long"],
        "master_days": [30, 10, 10, 90],
        "measured_days": 30,
        "orders_measured": 8,
        "master_wrong": [False, True, True, True],
        "handling_days": 0,
    }
)
LEVELS = [
    level("right"),
    level("slow mover", lines_per_year=1.0, yearly_cost=5.0),
    level("short", lines_per_year=50.0),
    level("long"),
]
DEAD = pl.DataFrame({"reason": ["dead", "call-off"], "order_id": "7", "overdue_days": [400, None]})


def test_wrong_figures_are_ranked_by_what_they_cost():
    rows = reviewed(*LEVELS, lead_times=FIGURES).exceptions.filter(kind="Wrong lead time")
    assert rows["part"].to_list() == ["short", "long", "slow mover"]
    assert rows["what"][0] == "The master says 10 days, but it takes 30, going by 8 orders."
    assert rows["lines"][0] > 10 and rows["lines"][1] is None


def test_the_first_screen_names_wrong_figures_dead_orders_and_unplanned_demand():
    finding = pl.DataFrame([{"check": "unplanned_part", "message": "9% goes unplanned"}])
    plan = reviewed(*LEVELS, lead_times=FIGURES, orders_set_aside=DEAD, findings=finding).plan
    unplanned, wrong, dead = headline.remarks(plan)
    assert unplanned == "9% goes unplanned."
    assert "3 parts: short (30 days, not 10)" in wrong
    assert "1 open purchase order that will plainly never come, overdue by up to 400 days" in dead


def test_the_workbook_lists_both(tmp_path):
    write_workbook(
        reviewed(*LEVELS, lead_times=FIGURES, orders_set_aside=DEAD), tmp_path / "a.xlsx"
    )
    book = load_workbook(tmp_path / "a.xlsx")
    assert [cell.value for cell in book["Lead times"]["A"]][1:] == ["short", "long", "slow mover"]
    assert [cell.value for cell in book["Orders set aside"]["A"]][1:] == ["dead", "call-off"]


def test_explain_shows_both_figures_where_the_plan_kept_them(tmp_path):
    review = reviewed(level("short", supplier="S"), lead_times=FIGURES)
    archive.save(review, review.levels, tmp_path)
    part = archive.scan(tmp_path, "parts").collect().row(0, named=True)

    def lead_time(part):
        record = PartRecord(archive.facts(tmp_path), part, review.levels.to_dicts(), {})
        return " ".join(dict(paragraphs(record, record.levels[0]))["Lead time"])

    assert "says 10 days; measured from order to receipt it is 30 days" in lead_time(part)
    assert "master" not in lead_time({"part": "short"})
