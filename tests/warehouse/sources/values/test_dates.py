from datetime import date, timedelta

import pytest

from tests.warehouse.sources.reading import export_of, lines_with, read, refusal

DAYS = [date(2023, 12, 1) + timedelta(days) for days in range(0, 200, 3)]


def dates(folder, cells, **source):
    return read(folder, "order_lines", lines_with(cells), **source).rows["date"].to_list()


def test_a_date_is_read_as_people_write_it(tmp_path):
    cells = ["2024-03-04", "2024/3/4", "20240304", "45355", "45355,75", "4 Mar 2024", "04-MAR-24"]
    cells += ["4 maart 2024", "4 mrt. 2024", "March 4th, 2024", "ma 4 mrt 2024", "04MAR2024"]
    cells += ["2024-03-04 23:59", "2024-03-04T23:30:00.123+01:00", "Mar 4 2024 1:05 PM"]
    assert dates(tmp_path, cells) == [date(2024, 3, 4)] * len(cells)


@pytest.mark.parametrize(
    "form", ["%d-%m-%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y %I:%M:%S %p", "%d%m%Y"]
)
def test_the_order_is_settled_from_the_whole_column(tmp_path, form):
    assert dates(tmp_path, [day.strftime(form) for day in DAYS]) == DAYS


def test_a_doubtful_order_is_refused_with_its_row_and_the_setting(tmp_path):
    assert refusal(tmp_path, "order_lines", lines_with(["01-01-2024", "03-04-2024"])) == (
        'order_lines.csv, row 3: date "03-04-2024" could mean 3 April 2024 or 4 March 2024. '
        'Set sources.order_lines.date_order to "dmy", "mdy" or "ymd" in volplan.toml.'
    )


def test_the_setting_settles_the_order(tmp_path):
    assert dates(tmp_path, ["03-04-2024"], date_order="dmy") == [date(2024, 4, 3)]
    assert dates(tmp_path, ["03-04-2024", "25-04-2024"], date_order="mdy") == [
        date(2024, 3, 4),
        None,
    ]


def test_one_setting_serves_every_table(tmp_path):
    export = export_of(tmp_path, {"order_lines.csv": lines_with(["03-04-2024"])}, date_order="dmy")
    assert export.files[0].rows["date"].to_list() == [date(2024, 4, 3)]


def test_dots_or_a_format_in_the_header_settle_the_order(tmp_path):
    assert dates(tmp_path, ["03.04.2024"]) == [date(2024, 4, 3)]
    text = lines_with(["03/04/2024"]).replace("date", "Date (mm/dd/yyyy)")
    assert read(tmp_path, "order_lines", text).rows["date"].to_list() == [date(2024, 3, 4)]


def test_another_column_settles_a_column_that_cannot_tell(tmp_path):
    text = "supplier,promised_on,received_on\nV,03/04/2024,03/25/2024"
    assert read(tmp_path, "replenishments", text).rows["promised_on"][0] == date(2024, 3, 4)


def test_a_column_in_both_orders_is_refused_with_an_example_of_each(tmp_path):
    problem = refusal(tmp_path, "order_lines", lines_with(["25/03/2024", "03/26/2024"]))
    assert 'row 3: date "03/26/2024" has the month first, but "25/03/2024" in row 2' in problem


def test_a_slip_in_a_long_column_is_only_a_fault(tmp_path):
    cells = [day.strftime("%d-%m-%y") for day in DAYS] * 2
    assert dates(tmp_path, [*cells, "03-26-24", "31-02-24"]) == [*DAYS, *DAYS, None, None]


def test_short_years_in_front_are_not_taken_for_days(tmp_path):
    cells = [day.strftime("%y-%m-%d") for day in DAYS]
    assert "may have the year first" in refusal(tmp_path, "order_lines", lines_with(cells))
    assert dates(tmp_path, cells, date_order="ymd") == DAYS


def test_text_in_a_date_column_costs_only_that_cell(tmp_path):
    cells = ["Date not captured", "2024-02-30", "2024", "12", "2024-03", "Mar 2024", "1/2"]
    file = read(tmp_path, "order_lines", lines_with([*cells, "2024-03-04"]))
    assert file.rows["date"].to_list() == [None] * len(cells) + [date(2024, 3, 4)]
    assert file.faults["value"].to_list() == cells
    assert file.rows["quantity"].sum() == len(cells) + 1


def test_placeholders_for_no_date_leave_an_order_open(tmp_path):
    cells = ["", "00.00.0000", "00000000", "NULL", "1900-01-01", "0001-01-01 00:00:00", "-"]
    text = "supplier,promised_on,received_on\n" + "\n".join(f"V,2024-01-01,{c}" for c in cells)
    file = read(tmp_path, "replenishments", text)
    assert file.rows["received_on"].to_list() == [None] * len(cells)
    assert file.faults.is_empty()


def test_all_doubts_in_a_file_are_reported_at_once(tmp_path):
    export = export_of(tmp_path, {"order_lines.csv": lines_with(["03-04-2024"], ["1.250"])})
    first, second = export.problems
    assert "date_order" in first and "decimal" in second
    assert export.refused == ("order_lines",)
