from datetime import date

import pytest

from tests.warehouse.sources.reading import LINES, export_of, read, refusal


def test_a_unit_two_rows_under_the_header_counts(tmp_path):
    file = read(tmp_path, "parts", "part,price,lead time\n,per piece,\n,(EUR),(weeks)\nA,40,6")
    assert file.rows.select("row", "lead_time_days").rows() == [(4, 42)]


@pytest.mark.parametrize("number", ["", "S1"])
def test_an_orders_cells_fill_down_to_its_further_rows(tmp_path, number):
    rows = ["2024-01-05,A,X,1,S1,Cancelled", f",B,,2,{number},", "2024-01-06,C,Y,3,S2,"]
    rows += ["2024-01-07,D,Y,3,S3,Done", "2024-01-07,E,Y,3,S4,Done"]
    file = read(tmp_path, "order_lines", "\n".join([f"{LINES},order_id,status", *rows]))
    assert file.rows.select("date", "location", "order_id", "status").rows()[1:3] == [
        (date(2024, 1, 5), "X", "S1", "Cancelled"),
        (date(2024, 1, 6), "Y", "S2", None),
    ]


def test_cells_that_are_blank_together_fill_down_without_order_numbers(tmp_path):
    text = f"{LINES}\n2024-01-05,A,X,1\n,B,,1\n2024-01-05,A,Y,1\n,B,,1\n,,,4"
    assert read(tmp_path, "order_lines", text).rows["location"].to_list() == [*"XXYY", None]


def test_a_kit_is_named_on_its_first_row_only(tmp_path):
    text = "Kit,Component,Qty per\nK1,A,1\n,B,2\nK2,A,1\n,C,1"
    assert read(tmp_path, "components", text).rows["parent"].to_list() == ["K1", "K1", "K2", "K2"]


@pytest.mark.parametrize(
    "gap", [",A,X,1,S99", ",A,X,1,", "2024-02-01,A,,1,", "2024-02-01,,X,1,S99"]
)
def test_a_cell_that_is_merely_missing_stays_blank(tmp_path, gap):
    rows = [f"2024-01-{day:02},P{day},X,1,S{day}" for day in range(1, 20)]
    file = read(
        tmp_path, "order_lines", "\n".join([f"{LINES},order_id", *rows[:9], gap, *rows[9:]])
    )
    assert None in file.rows.select("date", "part", "location").row(9)


@pytest.mark.parametrize(
    ("header", "first", "last"),
    [
        ("2024-03-01;2024-02-01;2024-01-01", date(2024, 1, 1), date(2024, 3, 1)),
        ("MAR96;FEB96;JAN96", date(1996, 1, 1), date(1996, 3, 1)),
        ("März 2024;févr.-24;ene 2024", date(2024, 1, 1), date(2024, 3, 1)),
        ("03/2024;02/2024;01/2024", date(2024, 1, 1), date(2024, 3, 1)),
        ("202401;202312;202311", date(2023, 11, 1), date(2024, 1, 1)),
        ("01/03/2024;01/02/2024;01/01/2024", date(2024, 1, 1), date(2024, 3, 1)),
        ("3/31/2024;2/29/2024;1/31/2024", date(2024, 1, 1), date(2024, 3, 1)),
        ("2024-W07;2024-W06;2024-W05", date(2024, 1, 29), date(2024, 2, 12)),
        ("2024-14;2024-13;2024-12", date(2024, 3, 18), date(2024, 4, 1)),
        ("Q1 2024;Q4 2023;Q3 2023", date(2023, 7, 1), date(2024, 1, 1)),
        ("2024;2023;2022", date(2022, 1, 1), date(2024, 1, 1)),
    ],
)
def test_a_column_for_each_period_gives_a_line_for_each_total(tmp_path, header, first, last):
    text = f"part;location;{header};Total\nA;X;3;0;1;4\nB;X;;-;;0\nTotal;;3;0;1;4"
    file = read(tmp_path, "order_lines", text)
    assert file.rows.select("date", "part", "quantity").rows() == [(first, "A", 1), (last, "A", 3)]
    assert "total counts as one order line" in file.notes[0]


def test_a_sheet_of_parts_alone_belongs_to_the_only_location(tmp_path):
    files = {"order_lines.csv": "part,JAN96,FEB96\nA,1,2\nTotal,1,2"}
    export = export_of(tmp_path, files | {"locations.csv": "location,role\nX,central"})
    assert export.files[1].rows.select("part", "location").rows() == [("A", "X")] * 2
    export = export_of(tmp_path, {"locations.csv": "location,role\nX,central\nY,local"})
    assert "defaults.location" in export.problems[0]


def test_a_bad_cell_costs_only_its_period(tmp_path):
    file = read(tmp_path, "order_lines", "part,location,JAN96,FEB96\nA,X,1,lost")
    assert file.rows["quantity"].to_list() == [1, None]
    assert file.faults.is_empty() and '"lost" in row 2' in file.notes[1]


def test_a_period_with_two_columns_is_refused(tmp_path):
    text = "part,location,JAN96,JAN96,FEB96,FEB96\nA,X,1,10,2,20"
    assert "has two columns" in refusal(tmp_path, "order_lines", text)


def test_lines_without_a_part_are_not_given_the_one_above(tmp_path):
    rows = [f"2024-01-05,{part},{'X' if part else ''},1" for part in ["A", "", "B", ""] * 5]
    file = read(tmp_path, "order_lines", "\n".join([LINES, *rows]))
    assert file.rows["part"].null_count() == 10


def test_a_parts_subtotal_does_not_become_a_line(tmp_path):
    rows = [row for p in "ABCD" for row in (f"2024-01-05,{p},X,2,S{p}", f",{p},,2,")]
    file = read(tmp_path, "order_lines", "\n".join([f"{LINES},order_id", *rows]))
    assert file.rows["date"].null_count() == 4


def test_a_filter_on_an_orders_first_row_holds_for_all_of_its_rows(tmp_path):
    text = (
        f"{LINES},order_id,Firm\n2024-01-05,A,X,1,S1,NL\n,B,,1,,\n2024-01-06,C,X,1,S2,BE\n,D,,1,,"
    )
    file = read(tmp_path, "order_lines", text, drop={"Firm": "NL"})
    assert file.rows["part"].to_list() == ["C", "D"]


def test_a_wide_history_with_an_unknown_header_is_asked_for_its_part_column(tmp_path):
    problem = refusal(tmp_path, "order_lines", "Ref,location,JAN96,FEB96\nA,X,1,2")
    assert "column part is missing" in problem
