import pytest

from tests.warehouse.sources.reading import PARTS, export_of, only_file, only_problem, parts_with

MIXED = [
    f"{PARTS},Currency\nA,6400,1,jpy\nB,60,1,EUR\nC,5,1,€",
    f"{PARTS},WAERS\nA,6400,1,JPY\nB,60,1,\nC,5,1,",
    parts_with("price", ["¥6400", "60 EUR", "€ 5"]),
    parts_with("price", ["6400 JPY", "60", "5"]),
]


@pytest.mark.parametrize("text", MIXED)
def test_mixed_currencies_ask_for_the_rate_and_are_converted_by_it(tmp_path, text):
    export = export_of(tmp_path, {"parts.csv": text})
    assert 'rates = { "JPY" = ... }' in only_problem(export)
    assert [question.setting for question in export.questions] == [("sources", "rates", "JPY")]
    file = only_file(export_of(tmp_path, {}, rates={"JPY": 0.00625}))
    assert file.rows["price"].to_list() == [40, 60, 5]


def test_one_currency_needs_no_rate_unless_the_plan_is_in_another(tmp_path):
    files = {"parts.csv": f"{PARTS},Currency\nA,10,1,USD\nB,0,1,JPY"}
    assert only_file(export_of(tmp_path, files)).rows["price"].to_list() == [10, 0]
    assert "worth in EUR" in only_problem(export_of(tmp_path, files, currency="€"))


def test_a_new_rate_has_the_file_read_again(tmp_path):
    files = [
        only_file(export_of(tmp_path, {"parts.csv": MIXED[0]}, rates={"JPY": r})) for r in (1, 2)
    ]
    assert files[0].fingerprint != files[1].fingerprint


def test_files_in_different_currencies_ask_for_the_rate_too(tmp_path):
    files = {f"parts/{code}.csv": parts_with("price", [f"5 {code}"]) for code in ("EUR", "SEK")}
    (problem,) = export_of(tmp_path, files).problems
    assert problem.startswith("parts/SEK.csv: amounts are in SEK here, and in EUR elsewhere.")
