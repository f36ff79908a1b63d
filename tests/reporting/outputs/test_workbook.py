from datetime import datetime

import openpyxl
import polars as pl
import pytest

from reporting.analysis.review import review
from reporting.outputs.workbook import write_workbook
from reporting.settings import ReportSettings
from tests.reporting.plans import HOSTILE, hostile_plan, level, reviewed


@pytest.fixture
def opened(tmp_path):
    def open_workbook(review):
        write_workbook(review, tmp_path / "plan.xlsx")
        return openpyxl.load_workbook(tmp_path / "plan.xlsx")

    return open_workbook


def records(sheet):
    header, *rows = sheet.iter_rows()
    return [{name.value: cell for name, cell in zip(header, row, strict=True)} for row in rows]


def test_every_table_has_a_filter_and_a_frozen_header(opened):
    book = opened(reviewed(level("A"), level("B")))
    assert book.sheetnames == ["Summary", "Changes", "Levels", "Exceptions", "Transition"]
    assert all(sheet.auto_filter.ref and sheet.freeze_panes.endswith("2") for sheet in book)
    assert book["Levels"].auto_filter.ref.endswith("3")


def test_cells_are_typed(opened):
    book = opened(reviewed(level("000123", in_force_reorder_point=-1)))
    (change,) = records(book["Changes"])
    assert change["Part"].value == "000123"
    assert change["Reorder point in force"].value == -1
    assert change["Description"].value is None
    fill = change["Expected fill rate"]
    assert (fill.value, fill.number_format) == (0.95, "0.0%")
    assert book["Summary"]["B4"].value == datetime(2025, 3, 3)


def test_users_text_is_never_a_formula(opened):
    book = opened(review(hostile_plan(), ReportSettings(title="=2+2")))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert records(book["Levels"])[0]["Description"].value == HOSTILE.replace("\x1b", " ")


def test_another_reader_gets_awkward_names_back_unchanged(opened, tmp_path):
    names = ["1E5", "2.3010", "NA", "a_x0041_b", "Wissel ë <&>", "https://example.org"]
    opened(reviewed(*(level(name) for name in names)))
    assert pl.read_excel(tmp_path / "plan.xlsx", sheet_name="Levels")["Part"].to_list() == names


def test_a_sheet_that_is_cut_keeps_the_largest_and_says_so(opened):
    levels = [level(f"P{n}", yearly_cost=float(n), in_force_cost=float(n)) for n in range(5)]
    book = opened(reviewed(*levels, settings={"workbook_rows": 2}))
    assert [row["Part"].value for row in records(book["Levels"])] == ["P3", "P4"]
    notes = [row[0] for row in book["Summary"].values if row[0]]
    assert any(
        note.startswith("Levels holds the 2 rows with most at stake, of 5") for note in notes
    )
