import gzip

import polars as pl
import pytest
import xlsxwriter

from tests.warehouse.sources.reading import PARTS, export_of, only_problem

ROWS = f"{PARTS}\n" + "A,5,7\n" * 40_000


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    problem = only_problem(export_of(tmp_path, {"parts.csv": ROWS}, limits={"file_mb": 0.1}))
    assert problem == "parts.csv: it is 0.2 MB. The limit, sources.limits.file_mb, is 0.1."


@pytest.mark.parametrize("name", ["parts.csv.gz", "parts.parquet", "parts.xlsx"])
def test_a_small_file_that_unpacks_past_the_limit_is_refused(tmp_path, name):
    frame = pl.read_csv(ROWS.encode())
    if name.endswith("gz"):
        (tmp_path / name).write_bytes(gzip.compress(ROWS.encode()))
    elif name.endswith("parquet"):
        frame.write_parquet(tmp_path / name)
    else:
        frame.head(2000).write_excel(tmp_path / name)
    assert "unpacked_mb" in only_problem(export_of(tmp_path, {}, limits={"unpacked_mb": 0.1}))


@pytest.mark.parametrize("extra", [1000, 50_000])
def test_too_many_columns_are_refused(tmp_path, extra):
    problem = only_problem(export_of(tmp_path, {"parts.csv": PARTS + ",x" * extra + "\nA,5,7"}))
    assert "sources.limits.columns, is 1,000" in problem


@pytest.mark.parametrize(("cell", "limit"), [("XFD2", "columns"), ("ZZ1048576", "unpacked_mb")])
def test_a_stray_cell_far_out_in_a_sheet_is_refused(tmp_path, cell, limit):
    with xlsxwriter.Workbook(tmp_path / "parts.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", PARTS.split(","))
        sheet.write(cell, "x")
    assert f"sources.limits.{limit}" in only_problem(export_of(tmp_path, {}))


def test_too_long_a_cell_is_refused_with_its_row_and_column(tmp_path):
    problem = only_problem(export_of(tmp_path, {"parts.csv": f"{PARTS}\n{'x' * 40_000},5,7"}))
    assert problem.startswith('parts.csv, row 2: the cell in column "part" is too long.')


def test_a_file_without_line_ends_is_refused(tmp_path):
    export = export_of(tmp_path, {"parts.csv": "x" * 20_000}, limits={"cell_characters": 10})
    assert "endless line" in only_problem(export)
