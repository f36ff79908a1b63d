import gzip

import pytest

from tests.warehouse.sources.reading import LINES, PARTS, export_of, only_file, read, refusal
from warehouse.sources.formats import text as text_module

DESCRIBED = "part,description,price,lead_time_days"


def described(file):
    return file.rows.select("row", "part", "description", "price").rows()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_the_encoding_is_detected(tmp_path, encoding):
    file = read(tmp_path, "parts", f"{DESCRIBED}\nA,Geïsoleerd Ø8 €,5,7".encode(encoding))
    assert described(file) == [(2, "A", "Geïsoleerd Ø8 €", 5)]


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1251", "Болт"), ("cp932", "ボルト"), ("cp850", "financiële")]
)
def test_another_code_page_is_refused_until_it_is_named(tmp_path, encoding, word):
    content = f"{DESCRIBED}\nA,plain,5,7\nB,{word},5,7".encode(encoding)
    problem = refusal(tmp_path, "parts", content)
    assert "row 3" in problem and "sources.parts.encoding" in problem
    assert read(tmp_path, "parts", content, encoding=encoding).rows["description"][1] == word


def test_utf8_and_cp1252_in_one_file_are_both_read(tmp_path):
    content = f"{DESCRIBED}\nA,café,5,7\n".encode() + b"B,caf\xe9,5,7\nC,caf\xc3\xa9 \xe9,5,7"
    assert read(tmp_path, "parts", content).rows["description"].to_list() == [
        "café",
        "café",
        "café é",
    ]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_any_separator_and_line_end_in_a_csv_file(tmp_path, separator, end):
    text = f"{DESCRIBED}\nA,x,5,7\nB,y,6,7\n".replace(",", separator).replace("\n", end)
    assert described(read(tmp_path, "parts", text)) == [(2, "A", "x", 5), (3, "B", "y", 6)]


def test_an_unusual_separator_is_stated_by_the_file_or_the_settings(tmp_path):
    text = "part~price~lead_time_days\nA~5~7"
    assert read(tmp_path, "parts", f"sep=~\n{text}").rows["price"].to_list() == [5]
    assert read(tmp_path, "parts", text, separator="~").rows["price"].to_list() == [5]


def test_gzipped_text_is_read_and_a_cut_off_download_is_refused(tmp_path):
    packed = gzip.compress(f"{PARTS}\nA,5,7".replace(",", "\t").encode("utf-16"))
    assert only_file(export_of(tmp_path, {"parts.tsv.gz": packed})).rows["price"].to_list() == [5]
    assert "incomplete" in export_of(tmp_path, {"parts.tsv.gz": packed[:-10]}).problems[0]


def test_part_numbers_stay_text(tmp_path):
    parts = ["000123", "123", "2.3010", "2.301", "1E5", "NA", "NULL", "nan", "x^1", "2024-03-04"]
    file = read(tmp_path, "parts", "\n".join([PARTS, *(f"{part},1,1" for part in parts)]))
    assert file.rows["part"].to_list() == parts


def test_a_part_number_that_a_spreadsheet_destroyed_is_a_fault(tmp_path):
    file = read(tmp_path, "parts", f"{PARTS}\n1.23457E+11,1,1\n#N/A,1,1")
    assert file.rows["part"].to_list() == [None, None]
    assert file.faults["row"].to_list() == [2, 3]


def test_padding_and_invisible_characters_are_no_part_of_a_name(tmp_path):
    text = f'{PARTS}\n\xa0A\u200b ,1,1\n="000123",1,1\ne\u0301\0,1,1\n\x1a'
    assert read(tmp_path, "parts", text).rows["part"].to_list() == ["A", "000123", "é"]


def test_formulas_and_markup_stay_as_they_are(tmp_path):
    file = read(tmp_path, "parts", f"{DESCRIBED}\nA,=1+1,1,1\nB,<script>,1,1")
    assert file.rows["description"].to_list() == ["=1+1", "<script>"]


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    text = f'Parts, all\n\n{DESCRIBED}\nA,"two\r\n\r\nlines, ""quoted""",5,7\n\n,,,\nB,y,oops,7\n'
    file = read(tmp_path, "parts", text)
    assert described(file) == [(4, "A", 'two\n\nlines, "quoted"', 5), (7, "B", "y", None)]
    assert file.faults["row"].to_list() == [7]


@pytest.mark.parametrize("last", ['Pipe 12"', "Pipe", '"Pipe"'])
def test_a_stray_quote_does_not_swallow_the_next_rows(tmp_path, last):
    file = read(tmp_path, "parts", f'{DESCRIBED}\nA,"Bolt,1,7\nB,1/2" nut,2,7\nC,{last},3,7')
    assert described(file)[:2] == [(2, "A", '"Bolt', 1), (3, "B", '1/2" nut', 2)]
    assert file.rows["price"][2] == 3


def test_a_quoted_line_break_in_the_middle_of_a_row_stays_in_its_cell(tmp_path):
    file = read(tmp_path, "parts", 'part,price,description,lead_time_days,supplier\nA,5,"x\ny",7,V')
    assert described(file) == [(2, "A", "x\ny", 5)]


def test_spaces_after_separators_do_not_undo_quotes(tmp_path):
    file = read(tmp_path, "parts", f'{DESCRIBED}\nA, "Bolt, M8", 5, 7')
    assert described(file) == [(2, "A", "Bolt, M8", 5)]


def test_a_row_with_too_many_cells_is_a_fault_and_not_shifted(tmp_path):
    file = read(tmp_path, "parts", f"{PARTS},moq\nA,12,5,30,10\nB,12,5,30,\nC,3,30,\nD,4,30,1")
    assert file.rows["price"].to_list() == [None, None, 3, 4]
    assert file.faults.select("row", "value").rows() == [(2, "A,12,5,30,10"), (3, "B,12,5,30,")]
    assert "5 cells and the header 4" in file.faults["reason"][0]


@pytest.mark.parametrize("rows", ["A,5,7,\nB,6,7,", "A,5,7,,\nB,6,7"])
def test_separators_at_the_end_of_a_line_are_harmless(tmp_path, rows):
    assert read(tmp_path, "parts", f"{PARTS}\n{rows}").rows["price"].to_list() == [5, 6]


def test_a_short_row_is_read_with_a_warning(tmp_path):
    file = read(tmp_path, "parts", f"{PARTS},moq\nA,5,7\nB,6,7,10")
    assert file.rows.select("lead_time_days", "moq").rows() == [(7, None), (7, 10)]
    assert "row 2" in file.notes[0]


def test_a_short_row_among_full_ones_is_a_fault(tmp_path):
    rows = [
        f"{LINES},order_id",
        *["2024-01-05,A,X,2,4710"] * 30,
        "2024-01-05,A,X,4711",
        "Total,,,60",
    ]
    file = read(tmp_path, "order_lines", "\n".join(rows))
    assert file.rows["quantity"].sum() == 60
    assert file.faults.select("row", "reason").rows() == [
        (32, "the row has 4 cells and the other rows 5")
    ]


def test_totals_rules_and_repeated_headers_are_left_out_and_listed(tmp_path):
    rows = [LINES, "----,----,----,----", "2024-01-05,A,X,2", ",A Total,,2", LINES.upper()]
    rows += ["2024-01-06,Total,X,3", "Totaal 2024,,,5", "(2 rows affected)"]
    file = read(tmp_path, "order_lines", "\n".join(rows))
    assert file.rows.select("row", "quantity").rows() == [(3, 2), (6, 3)]
    assert file.reading["left out"] == (
        "rows 2, 8 (blank or ruled); rows 4, 7 (totals); row 5 (repeated header)"
    )


def test_a_totals_row_is_no_part_but_a_part_may_be_called_total(tmp_path):
    file = read(
        tmp_path, "parts", f"{PARTS}\nTOTAL,1,1\nSubtotal,1,1\nTotal station,2,1\nTotal,3,2"
    )
    assert file.rows["part"].to_list() == ["TOTAL", "Total station"]


def test_a_row_that_lacks_a_required_value_is_kept_for_quarantine(tmp_path):
    file = read(tmp_path, "order_lines", f"{LINES},remark\n2024-01-05,,X,2,\n,,,7,\n,,,,check")
    assert file.rows.select("row", "quantity").rows() == [(2, 2), (3, 7), (4, None)]


def test_a_sap_list_is_read_across_pages(tmp_path):
    page = [
        "05.01.2024     Dynamic List Display      1",
        "------------------------------------------",
        "| |Material|Description|   Price|Lead time|",
        "|-----------------------------------------|",
    ]
    rows = [*page, '| |000123  |Pipe 2" A|B|1.250,50|       14|', *page]
    rows += [
        '| |000124  |"Nut       |    3,10|        7|',
        "|*|        |           |1.253,60|         |",
    ]
    file = read(tmp_path, "parts", "\n".join([*rows, "| |000125  |Bolt       |   12"]))
    assert described(file)[:2] == [
        (5, "000123", 'Pipe 2" A|B', 1250.5),
        (10, "000124", '"Nut', 3.1),
    ]
    assert file.faults.select("row", "reason").rows() == [(12, "the row is cut off")]


@pytest.mark.parametrize("block_bytes", [997, 4096])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_block_boundaries_change_nothing(tmp_path, monkeypatch, block_bytes, encoding):
    monkeypatch.setattr(text_module, "BLOCK_BYTES", block_bytes)
    texts = [f"é{n}" + "\nmore" * (n % 3) for n in range(600)]
    rows = [f'P{n},"{text}",{n},7' for n, text in enumerate(texts)]
    content = "\n".join([DESCRIBED, *rows]).replace("\n", "\r\n").encode(encoding)
    expected = [(n + 2, f"P{n}", text, n) for n, text in enumerate(texts)]
    assert described(read(tmp_path, "parts", content)) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "it is empty"), ("\ufeff\n\n", "it is empty"), ("<html><body>Log in", "a web page")],
)
def test_a_failed_export_is_refused(tmp_path, content, cause):
    assert cause in refusal(tmp_path, "parts", content)
