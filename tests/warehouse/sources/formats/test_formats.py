import io
import sqlite3
from contextlib import closing
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import polars as pl
import pytest
import xlsxwriter
import xlwt

from tests.warehouse.sources.reading import LINES, PARTS, export_of, only_file, only_problem
from warehouse.sources import SourceSettings, read_export

PART_HEADER, LINE_HEADER = PARTS.split(","), LINES.split(",")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def parts_sheet(folder, *rows):
    return export_of(folder, {"parts.xlsx": workbook(Blad1=[PART_HEADER, *rows])})


def test_a_sheet_keeps_its_row_numbers_and_its_date_cells(tmp_path):
    rows = [[], [None, "Issues"], [], [None, *LINE_HEADER]]
    rows += [[None, datetime(2024, 3, 4, 23, 59), "A", "X", 2], [], [None, 45355, 123, "X", "#N/A"]]
    file = only_file(export_of(tmp_path, {"order_lines.xlsx": workbook(Blad1=rows)}))
    day = date(2024, 3, 4)
    assert file.rows.select("row", "date", "part").rows() == [(5, day, "A"), (7, day, "123")]
    assert file.faults.rows() == [(7, "quantity", "#N/A", "is not a number")]


def test_number_cells_need_no_decimal_mark_but_text_cells_do(tmp_path):
    file = only_file(parts_sheet(tmp_path, ["A", 1.874, 7], ["B", "1.250", 7], ["C", "2,5", 7]))
    assert file.rows["price"].to_list() == [1.874, 1250, 2.5]
    assert "row 3" in only_problem(parts_sheet(tmp_path, ["A", 1.874, 7], ["B", "1.250", 7]))


def test_a_numeric_part_number_is_read_as_the_sheet_shows_it(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "parts.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("B2", PART_HEADER)
        for row, (number, form) in enumerate([(123, "000000"), (2.301, "0.0000"), (123, "0")], 2):
            sheet.write(row, 1, number, book.add_format({"num_format": form}))
            sheet.write_row(row, 2, [1, 1])
    assert only_file(export_of(tmp_path, {})).rows["part"].to_list() == ["000123", "2.3010", "123"]


def test_part_numbers_that_excel_may_have_changed_are_faults_or_warnings(tmp_path):
    parts = [date(2024, 3, 4), 1234567890123456789, "1234567890123456789", 2.301]
    file = only_file(parts_sheet(tmp_path, *([part, 1, 1] for part in parts)))
    assert file.rows["part"].to_list() == [None, None, "1234567890123456789", "2.301"]
    assert file.faults["row"].to_list() == [2, 3]
    assert "holds numbers in row 5" in file.notes[0]


def test_dates_that_excel_half_converted_are_refused(tmp_path):
    days = [date(2024, month, 4) for month in (1, 2, 3)] + [f"{d}-04-2024" for d in (13, 14, 15)]
    content = workbook(Blad1=[LINE_HEADER, *([day, "A", "X", 1] for day in days)])
    assert "swapped" in only_problem(export_of(tmp_path, {"order_lines.xlsx": content}))


def test_one_workbook_may_hold_a_sheet_for_each_table(tmp_path):
    sheets = {"Toelichting": [["x"]], "Artikelen": [PART_HEADER, ["A", 5, 7]]}
    sheets["Locations"] = [["location", "role"], ["X", "Centraal"]]
    export = export_of(tmp_path, {"week 12.xlsx": workbook(**sheets)})
    assert [(file.table, file.name) for file in export.files] == [
        ("parts", "week 12.xlsx [Artikelen]"),
        ("locations", "week 12.xlsx [Locations]"),
    ]
    assert export.files[1].rows["role"].to_list() == ["central"]
    assert len(read_export(tmp_path / "week 12.xlsx", SourceSettings()).files) == 2


def test_the_sheet_with_the_table_is_found_and_two_are_refused(tmp_path):
    old, new = [PART_HEADER, ["A", 5, 7]], [PART_HEADER, ["B", 6, 7]]
    files = {"parts.xlsx": workbook(Cover=[["Parts"]], Empty=[], New=new)}
    assert only_file(export_of(tmp_path, files)).reading["sheet"] == "New"
    files = {"parts.xlsx": workbook(Old=old, New=new)}
    assert "sources.parts.sheet" in only_problem(export_of(tmp_path, files))
    assert only_file(export_of(tmp_path, files, parts={"sheet": "new"})).rows["part"][0] == "B"
    assert len(export_of(tmp_path, files, parts={"sheet": "*"}).files) == 2


def test_an_xls_workbook_is_read(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Blad1")
    for column, (name, value) in enumerate(
        zip(LINE_HEADER, [45355, "007", 10, 1.125], strict=True)
    ):
        sheet.write(1, column, name)
        sheet.write(2, column, value, xlwt.easyxf(num_format_str="" if column else "DD-MM-YYYY"))
    book.save(tmp_path / "order_lines.xls")
    rows = only_file(export_of(tmp_path, {})).rows.select("row", *LINE_HEADER).rows()
    assert rows == [(3, date(2024, 3, 4), "007", "10", 1.125)]


def test_the_content_decides_the_format(tmp_path):
    files = {"parts.csv": workbook(Blad1=[PART_HEADER, ["A", 5, 7]])}
    files["locations.xls"] = "location\trole\r\nX\tcentral".encode("utf-16")
    formats = [file.reading["format"] for file in export_of(tmp_path, files).files]
    assert formats == ["workbook", "text"]


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"])
def test_a_damaged_file_is_refused(tmp_path, start):
    assert "damaged" in only_problem(export_of(tmp_path, {"parts.xlsx": start + b"\0" * 600}))


def test_parquet_types_become_the_table_types(tmp_path):
    moment = pl.Series([datetime(2024, 3, 4, 0, 30)] * 2).dt.replace_time_zone("Europe/Amsterdam")
    pl.DataFrame(
        {
            "Qty": [Decimal("1.250"), Decimal("3.000")],
            "tags": [[1], [2]],
            "date": moment,
            "part": [123.0, None],
            "location": pl.Series(["X", "Y"], dtype=pl.Categorical),
        }
    ).write_parquet(tmp_path / "order_lines.parquet")
    rows = only_file(export_of(tmp_path, {}, decimal=",")).rows.select("row", *LINE_HEADER).rows()
    assert rows == [(1, date(2024, 3, 4), "123", "X", 1.25), (2, date(2024, 3, 4), None, "Y", 3)]


@pytest.fixture
def database(tmp_path, monkeypatch):
    path = tmp_path / "erp.db"
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("CREATE TABLE items (artikel, prijs, levertijd)")
        connection.execute("INSERT INTO items VALUES ('007', 1.874, 7), (8, '2,5', NULL)")
    monkeypatch.setenv("VOLPLAN_SOURCE_URL", f"sqlite:///{path}")
    return path


def query(text, skip=None, **settings):
    return read_export(None, SourceSettings(parts={"query": text}, **settings), skip)


def test_a_query_is_read_like_a_file(database):
    file = only_file(query("SELECT * FROM items WHERE artikel NOT LIKE '%:x';"))
    assert file.rows.select(PART_HEADER).rows() == [("007", 1.874, 7), ("8", 2.5, None)]


def test_a_query_is_skipped_only_while_its_result_is_the_same(database):
    known = only_file(query("SELECT * FROM items")).fingerprint

    def skip(table, name, fingerprint):
        return fingerprint == known

    assert only_file(query("SELECT * FROM items", skip)).skipped
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE items SET levertijd = 8")
    assert not only_file(query("SELECT * FROM items", skip)).skipped


def test_a_wrong_query_is_a_problem_with_the_databases_reason(database):
    assert "no such table: item" in only_problem(query("SELECT * FROM item"))


def test_a_query_cannot_change_the_database(database):
    assert "readonly" in only_problem(query("DROP TABLE items"))
    assert only_file(query("SELECT * FROM items")).rows.height == 2


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("", "Set the environment variable VOLPLAN_SOURCE_URL"),
        ("user:hunter2", "does not hold a database URL"),
        ("nosuch://user:hunter2@localhost/erp", "kind of URL"),
        ("postgresql://user:x@hunter2@localhost/erp", "%40"),
        ("sqlite:///hunter2.db", "does not exist"),
    ],
)
def test_a_bad_url_is_explained_and_never_shown(monkeypatch, url, cause):
    monkeypatch.setenv("VOLPLAN_SOURCE_URL", url)
    problem = only_problem(query("SELECT 1"))
    assert cause in problem and "hunter2" not in problem


def test_a_url_pasted_into_the_settings_is_not_shown():
    problem = only_problem(query("SELECT 1", url_env="postgresql://user:hunter2@localhost/erp"))
    assert "name of an environment variable" in problem and "hunter2" not in problem
