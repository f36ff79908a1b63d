import pytest

from tests.warehouse.sources.reading import PARTS, lines_with, parts_with, read, refusal


def prices(folder, cells, separator=";", **source):
    file = read(folder, "parts", parts_with("price", cells, separator), **source)
    return file.rows["price"].to_list()


def quantities(folder, cells, separator=";", **source):
    file = read(folder, "order_lines", lines_with(None, cells, separator), **source)
    return file.rows["quantity"].to_list()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12,5", 12.5),
        ("1.234,56", 1234.56),
        ("1,234.56", 1234.56),
        ("1.234.567", 1234567),
        ("1\xa0234,567", 1234.567),
        ("1'234.5", 1234.5),
        ("0,125", 0.125),
        (",5", 0.5),
        ("€ 1.250,-", 1250),
        ("€ -", 0),
        ("EUR 12,50", 12.5),
        ("12,50 €", 12.5),
        ("$1,234.50", 1234.5),
        ("-€ 5", -5),
        ("€ 5,00-", -5),
        ("(5.5)", -5.5),
        ("−5", -5),
        ("1,250E+03", 1250),
        ("\uff11\uff12", 12),
        ("0", 0),
    ],
)
def test_a_number_is_read_as_people_write_it(tmp_path, text, value):
    assert prices(tmp_path, [text]) == [value]


def test_what_is_no_number_is_a_fault_and_never_a_value(tmp_path):
    cells = ["about 5", "1,2,3", "12.34.5", "inf", "NaN", "#DIV/0!", "5-3", "-5-", "(5", "5%", "5k"]
    cells += ["1e999", "2024-05-01", "12 5", "5²", "-"]
    file = read(tmp_path, "parts", parts_with("price", [*cells, "7"]))
    assert file.rows["price"].to_list() == [None] * len(cells) + [7]
    assert file.faults["value"].to_list() == cells
    assert file.faults.row(0) == (2, "price", "about 5", "is not a number")


def test_one_telling_value_settles_the_whole_column(tmp_path):
    assert prices(tmp_path, ["1.250"] * 500 + ["2,5"])[0] == 1250
    assert prices(tmp_path, ["1.250"] * 500 + ["2.5"])[0] == 1.25
    assert prices(tmp_path, ["1,250", "1,000,000"]) == [1250, 1_000_000]


def test_another_column_settles_a_column_that_cannot_tell(tmp_path):
    file = read(tmp_path, "parts", "part;price;lead_time_days;moq\nA;2,5;7;1.000")
    assert file.rows["moq"].to_list() == [1000]
    assert file.reading["moq"] == "decimal comma (from the other columns)"


@pytest.mark.parametrize("text", ["1.250", "1,250"])
def test_a_doubtful_number_is_refused_with_its_row_and_the_setting(tmp_path, text):
    problem = refusal(tmp_path, "order_lines", lines_with(None, ["3"] * 1202 + [text]))
    assert problem == (
        f'order_lines.csv, row 1,204: quantity "{text}" could mean 1250 or 1.25. '
        'Set sources.order_lines.decimal to "." or "," in volplan.toml.'
    )


def test_the_setting_settles_it_and_holds_for_every_cell(tmp_path):
    assert quantities(tmp_path, ["1.250", "1,250", "2.5"], decimal=",") == [1250, 1.25, None]
    assert quantities(tmp_path, ["1.250", "1,250", "2,5"], decimal=".") == [1.25, 1250, None]


def test_prices_with_three_decimals_between_commas_are_ordinary(tmp_path):
    assert prices(tmp_path, ["1.874", "6.750", "12"], ",") == [1.874, 6.75, 12]


def test_quantities_with_three_decimals_between_commas_are_ordinary(tmp_path):
    assert quantities(tmp_path, ["5.000", "1.250"], ",") == [5, 1.25]
    assert quantities(tmp_path, ["5", "1.125"], ",") == [5, 1.125]


@pytest.mark.parametrize("text", ["1.250", '"1,250"'])
def test_thousands_among_whole_quantities_are_doubtful_even_between_commas(tmp_path, text):
    assert "could mean" in refusal(tmp_path, "order_lines", lines_with(None, ["5", text], ","))


def test_a_column_with_both_marks_is_read_only_if_no_value_is_doubtful(tmp_path):
    assert prices(tmp_path, ["2.5", "3,5"]) == [2.5, 3.5]
    assert "row 4" in refusal(tmp_path, "parts", parts_with("price", ["2.5", "3,5", "1.250"]))


def test_one_slip_does_not_unsettle_a_column(tmp_path):
    assert prices(tmp_path, ["2.5"] * 50 + ["3,5", "1.250"])[-2:] == [3.5, 1.25]


def test_zero_is_a_value_and_blank_is_not(tmp_path):
    file = read(tmp_path, "parts", f"{PARTS},moq\nA,0,0,n/a\nB,,,NULL")
    assert file.rows.select("price", "lead_time_days", "moq").rows() == [(0, 0, None), (None,) * 3]
    assert file.faults.is_empty()


def test_reorder_point_zero_blank_and_do_not_stock_are_three_things(tmp_path):
    text = "part,location,reorder_point\nA,X,0\nB,X,\nC,X,Do not stock\nD,X,-1\nE,X,3.0\nF,X,2.5"
    file = read(tmp_path, "stock", text)
    assert file.rows["reorder_point"].to_list() == [0, None, -1, -1, 3, None]
    assert file.faults.rows() == [(7, "reorder_point", "2.5", "is not a whole number")]


def test_fractional_quantities_are_kept(tmp_path):
    assert quantities(tmp_path, ["2,5", "2,5 m", "3 st."]) == [2.5, 2.5, 3]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("target", ["95%", "98,5 %"]),
        ("target", ["95", "98,5"]),
        ("Target (%)", ["95", "98,5"]),
        ("Target (%)", ["0,95", "0,985"]),
        ("target", ["0,95", "98,5%"]),
    ],
)
def test_percentages_become_shares(tmp_path, header, cells):
    text = f"location;role;{header}\nA;central;{cells[0]}\nB;local;{cells[1]}"
    assert read(tmp_path, "locations", text).rows["target"].to_list() == [0.95, 0.985]


@pytest.mark.parametrize(
    ("text", "source", "days"),
    [
        ("part,price,Lead time (weeks)\nA,1,2", {}, 14),
        ("part,price,lead_time_weeks\nA,1,2.5", {}, 17.5),
        ("part,price,Levertijd in werkdagen\nA,1,10", {}, 14),
        ("part,price,LeadTimeMonths\nA,1,12", {}, 365.25),
        ("part,price,lead time\n,EUR,weeks\nA,1,2", {}, 14),
        ("part,price,lead time,lead time unit\nA,1,2,wk", {}, 14),
        (f"{PARTS}\nA,1,3 weken", {}, 21),
        (f"{PARTS}\nA,1,36", {"lead_time_unit": "hours"}, 1.5),
        (f"{PARTS}\nA,1,10 days", {"lead_time_unit": "weeks"}, 10),
    ],
)
def test_lead_times_become_calendar_days(tmp_path, text, source, days):
    assert read(tmp_path, "parts", text, **source).rows["lead_time_days"].to_list() == [days]


def test_a_header_with_an_unknown_unit_is_not_taken_for_days(tmp_path):
    problem = refusal(tmp_path, "parts", "part,price,Lead time (shifts)\nA,1,2")
    assert 'sources.parts.columns.lead_time_days to "Lead time (shifts)"' in problem


def test_a_price_per_hundred_becomes_a_price_per_unit(tmp_path):
    file = read(tmp_path, "parts", f"{PARTS},Price unit\nA,250,7,100\nB,3,7,\nC,3,7,per 10")
    assert file.rows["price"].to_list() == [2.5, 3, None]
    assert file.faults["row"].to_list() == [4]
