import pytest
from pydantic import ValidationError

from tests.warehouse.sources.reading import LINES, PARTS, lines_with, read, refusal
from warehouse.sources import SourceSettings
from warehouse.sources.vocabulary import HEADERS, plain
from warehouse.tables import TABLES


@pytest.mark.parametrize(
    "header",
    [
        " PART ;Price;Lead-Time Days;Description",
        "Artikelnummer;Prijs (€);Levertijd (dagen);Omschrijving",
        'Item No.;"Unit\ncost";Lead time;Name',
        "MATNR;STPRS;PLIFZ;MAKTX",
    ],
)
def test_english_dutch_and_sap_headers_are_recognised(tmp_path, header):
    rows = read(tmp_path, "parts", f"{header}\nA;5;7;Bolt").rows
    assert rows.select("part", "price", "lead_time_days", "description").row(0) == (
        "A",
        5,
        7,
        "Bolt",
    )


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_no_header_names_two_columns_of_a_table(table):
    names = [
        name
        for column in table.schema
        for name in {
            plain(n) for n in [column, *HEADERS.get(column, "").replace(";", ",").split(",")]
        }
        if name
    ]
    assert len(names) == len(set(names))


def test_the_surer_name_wins_and_the_reading_says_so(tmp_path):
    file = read(tmp_path, "order_lines", "Item,Material,Date,Plant,Qty\n10,A,2024-01-05,X,2")
    assert file.rows["part"].to_list() == ["A"]
    assert '"Material" as part' in file.reading["columns"]
    assert file.reading["columns not read"] == '"Item"'
    assert file.columns == ("date", "part", "location", "quantity")


def test_two_equally_good_headers_are_refused_where_they_differ(tmp_path):
    text = "date,part,Plant,Storage location,quantity\n2024-01-05,A,X,X,2\n2024-01-05,A,X,Y,2"
    problem = refusal(tmp_path, "order_lines", text)
    assert "row 3" in problem
    assert 'sources.order_lines.columns.location to "Plant" or "Storage location"' in problem
    file = read(tmp_path, "order_lines", text, columns={"location": "storage location"})
    assert file.rows["location"].to_list() == ["X", "Y"]


def test_a_duplicate_header_is_chosen_by_number(tmp_path):
    assert read(tmp_path, "parts", f"{PARTS},price\nA,5,7,5").rows["price"].to_list() == [5]
    text = f"{PARTS},price\nA,5,7,6"
    assert '"price#1" or "price#2"' in refusal(tmp_path, "parts", text)
    assert read(tmp_path, "parts", text, columns={"price": "price#2"}).rows["price"][0] == 6


def test_missing_columns_are_named_with_the_header_that_is_there(tmp_path):
    assert refusal(tmp_path, "parts", "Parts\npart,prise\nA,5").startswith(
        "parts.csv, row 2: columns price, lead_time_days are missing. "
        'The header has "part", "prise". Set sources.parts.columns.price to "prise"'
    )


def test_a_configured_header_must_be_there(tmp_path):
    problem = refusal(tmp_path, "parts", f"{PARTS}\nA,5,7", columns={"moq": "Batch"})
    assert 'moq ("Batch") is missing' in problem


def test_a_misspelt_optional_header_gets_a_warning(tmp_path):
    (note,) = read(tmp_path, "parts", f"{PARTS},pack_sze\nA,5,7,10").notes
    assert 'Column "pack_sze" is not read. Is it pack_size?' in note


def test_a_column_can_be_left_unread(tmp_path):
    file = read(tmp_path, "parts", f"{PARTS},moq\nA,5,7,10", columns={"moq": ""})
    assert file.rows["moq"].to_list() == [None]


def test_codes_are_replaced_and_defaults_fill_in(tmp_path):
    file = read(
        tmp_path,
        "locations",
        "location;lead_time_days\n1000;none\n2000;1,5\n3000;",
        values={"location": {"1000": "Utrecht"}, "lead_time_days": {"none": 0}},
        defaults={"role": "local", "lead_time_days": 2.125},
    )
    assert file.rows.select("location", "role", "lead_time_days").rows() == [
        ("Utrecht", "local", 0),
        ("2000", "local", 1.5),
        ("3000", "local", 2.125),
    ]


def test_choices_and_flags_are_read_in_both_languages(tmp_path):
    text = f"{PARTS},policy,repairable\nA,1,1,Two-bin,Ja\nB,1,1,1 op 1,FALSE\nC,1,1,other,maybe"
    file = read(tmp_path, "parts", text)
    assert file.rows["policy"].to_list() == ["two_bin", "one_for_one", "other"]
    assert file.rows["repairable"].to_list() == [True, False, None]
    assert file.faults.rows() == [(4, "repairable", "maybe", "is neither yes nor no")]


def test_delivery_days_are_read_in_both_languages(tmp_path):
    cells = ["do, di", "Tuesday and Thursday", "ma t/m wo", "Sat-Mon", "often"]
    text = "supplier;delivery_days\n" + "\n".join(f"V;{cell}" for cell in cells)
    days = read(tmp_path, "suppliers", text).rows["delivery_days"].to_list()
    assert days == ["Tue Thu", "Tue Thu", "Mon Tue Wed", "Mon Sat Sun", None]


def movements(*rows):
    return "\n".join([f"{LINES},Movement type", *(f"2024-01-05,A,X,{row}" for row in rows)])


def test_mostly_negative_quantities_are_never_planned_as_returns(tmp_path):
    text = lines_with(None, ["5-", "-2", "1"])
    assert 'sources.order_lines.sign to "issues_negative"' in refusal(tmp_path, "order_lines", text)
    file = read(tmp_path, "order_lines", text, sign="issues_negative")
    assert file.rows["quantity"].to_list() == [5, 2, -1]


def test_a_sign_setting_that_contradicts_the_file_is_refused(tmp_path):
    text = lines_with(None, ["5"] * 30)
    assert "positive in 30 of 30" in refusal(tmp_path, "order_lines", text, sign="issues_negative")


@pytest.mark.parametrize("rows", [("5,261", "2,262", "9,101"), ("5-,261", "2,262", "9,101")])
def test_movement_types_decide_what_a_row_is(tmp_path, rows):
    types = {"261": "issue", "262": "return", "*": "ignore"}
    file = read(tmp_path, "order_lines", movements(*rows), movements=types)
    assert file.rows.select("row", "quantity").rows() == [(2, 5), (3, -2)]
    assert file.reading["rows"] == "ignore: 1, issue: 1, return: 1"


def test_an_issue_with_the_rarer_sign_is_a_correction(tmp_path):
    text = movements("-5,261", "-4,261", "4,261")
    file = read(tmp_path, "order_lines", text, movements={"261": "issue"})
    assert file.rows["quantity"].to_list() == [5, 4, -4]


@pytest.mark.parametrize("source", [{}, {"movements": {"261": "issue"}}])
def test_an_unmapped_movement_type_is_refused(tmp_path, source):
    problem = refusal(tmp_path, "order_lines", movements("5,261", "2,Z62"), **source)
    assert '"Z62"' in problem and "sources.order_lines.movements" in problem


def test_movement_types_in_plain_words_need_no_mapping(tmp_path):
    file = read(tmp_path, "order_lines", movements("5,Uitgifte", "2,Retour"))
    assert file.rows["quantity"].to_list() == [5, -2]


def test_a_blank_movement_type_costs_only_its_row(tmp_path):
    file = read(tmp_path, "order_lines", movements("5,261", "2,"), movements={"261": "issue"})
    assert file.rows["quantity"].to_list() == [5, None]
    assert file.faults.rows() == [(3, "quantity", "2", "has no movement type")]


def test_a_file_of_only_ignored_movements_has_no_rows(tmp_path):
    assert read(
        tmp_path, "order_lines", movements("5,101"), movements={"*": "ignore"}
    ).rows.is_empty()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"parts": {"columns": {"prise": "P"}}}, "Did you mean price?"),
        ({"parts": {"sign": "issues_negative"}}, "applies only to order_lines"),
        ({"parts": {"file": "a.csv", "query": "SELECT 1"}}, "both a file and a query"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"separator": ";;"}, "one character"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        SourceSettings(**settings)
