import pytest

from tests.warehouse.sources.reading import LINES, PARTS, export_of, only_file, only_problem
from warehouse.errors import InputError
from warehouse.sources import SourceSettings, read_export, write_templates
from warehouse.sources.reader import read_file
from warehouse.tables import TABLES

A_PART, A_LINE = f"{PARTS}\nA,5,7", f"{LINES}\n2024-01-05,A,X,2"


@pytest.mark.parametrize(
    "name", ["Order Lines.CSV", "order-lines.txt", "OrderLines.csv.csv", "Orderregels.tsv"]
)
def test_a_file_name_may_have_any_case_spacing_or_language(tmp_path, name):
    file = only_file(export_of(tmp_path, {name: A_LINE}))
    assert (file.table, file.name) == ("order_lines", name)
    assert file.rows.schema == {**TABLES["order_lines"].schema, "row": file.rows["row"].dtype}


def test_a_folder_holds_several_files_each_in_its_own_dialect(tmp_path):
    files = {"order_lines/2024/b.csv": A_LINE, "order_lines/2023.csv": A_LINE.replace(",", ";")}
    export = export_of(tmp_path, {**files, "order_lines/README.txt": "x", "order_lines/c.zip": "x"})
    assert [file.name for file in export.files] == sorted(files)
    assert len(export.notes) == 2 and not export.problems


def test_locks_and_hidden_files_are_ignored_and_other_files_are_listed(tmp_path):
    junk = ["~$parts.xlsx", ".~lock.parts.csv#", "._parts.csv", "Thumbs.db"]
    others = ["budget.xlsx", "issues.csv", "parts (1).csv", "stock.pdf"]
    export = export_of(tmp_path, {"parts.csv": A_PART, **dict.fromkeys(junk + others, "x")})
    assert only_file(export).name == "parts.csv"
    assert sorted(note.split(" was not read")[0] for note in export.notes) == others
    assert any("sources.parts.file" in note for note in export.notes)


def test_two_files_for_one_table_are_refused_until_one_is_chosen(tmp_path):
    files = {"parts.csv": A_PART, "Artikelen.csv": A_PART}
    assert "Artikelen.csv and parts.csv each hold parts" in only_problem(export_of(tmp_path, files))
    assert only_file(export_of(tmp_path, files, parts={"file": "parts.csv"})).name == "parts.csv"


def test_a_pattern_names_the_files_of_a_table(tmp_path):
    files = {"MB51_1.TXT": A_LINE, "MB51_2.txt": A_LINE, "MB52.txt": "x"}
    export = export_of(tmp_path, files, order_lines={"file": "mb51_*.txt"})
    assert [file.name for file in export.files] == ["MB51_1.TXT", "MB51_2.txt"]
    problem = only_problem(export_of(tmp_path, {}, order_lines={"file": "MB53*"}))
    assert "sources.order_lines.file" in problem


def test_templates_are_empty_tables_that_give_way_to_real_files(tmp_path):
    assert len(write_templates(tmp_path)) == len(TABLES)
    export = export_of(tmp_path, {"Artikelen.txt": A_PART})
    assert only_file(export).name == "Artikelen.txt"
    assert set(export.empty) == set(TABLES) - {"parts"}


def test_templates_never_replace_or_double_a_file(tmp_path):
    export_of(tmp_path, {"parts.csv": A_PART, "Voorraad.xlsx": "x"})
    assert len(write_templates(tmp_path)) == len(TABLES) - 2
    assert (tmp_path / "parts.csv").read_text() == A_PART


def test_every_file_is_reported_on(tmp_path):
    export = export_of(tmp_path, {"parts.csv": "part\nA", "stock.csv": "", "issues.csv": A_LINE})
    assert export.refused == ("parts", "stock")
    assert [file.table for file in export.files] == ["order_lines"]


def test_a_missing_folder_is_a_problem(tmp_path):
    assert "No such file" in only_problem(read_export(tmp_path / "gone", SourceSettings()))


def test_the_fingerprint_follows_the_content_and_the_tables_own_settings(tmp_path):
    def fingerprint(text, **settings):
        return only_file(export_of(tmp_path, {"parts.csv": text}, **settings)).fingerprint

    first = fingerprint(A_PART)
    assert fingerprint(A_PART, stock={"decimal": ","}, limits={"columns": 50}) == first
    assert fingerprint(A_PART, decimal=",") != first
    assert fingerprint(A_PART.replace("5", "6")) != first


def test_a_skipped_file_is_not_parsed(tmp_path):
    (tmp_path / "parts.csv").write_text("not a table")
    file = only_file(read_export(tmp_path, SourceSettings(), skip=lambda *source: True))
    assert file.skipped and file.rows.is_empty()


def test_a_file_that_grows_while_it_is_read_is_refused(tmp_path):
    def append(*source):
        (tmp_path / "parts.csv").write_text(f"{A_PART}\nB,6,7")

    (tmp_path / "parts.csv").write_text(A_PART)
    assert "changed while" in only_problem(read_export(tmp_path, SourceSettings(), skip=append))


def test_only_the_tables_asked_for_are_read(tmp_path):
    export_of(tmp_path, {"parts.csv": A_PART, "stock.csv": ""})
    assert only_file(read_export(tmp_path, SourceSettings(), tables=["parts"])).table == "parts"


def test_a_single_file_of_any_name_is_read_as_a_table(tmp_path):
    path = tmp_path / "levels.csv"
    path.write_text("Artikel;Bestelpunt\nA;2")
    rows = read_file(path, "stock", SourceSettings(), {"location": "X"}).rows
    assert rows.select("part", "location", "reorder_point").rows() == [("A", "X", 2)]
    with pytest.raises(InputError, match="column location is missing"):
        read_file(path, "stock", SourceSettings())
