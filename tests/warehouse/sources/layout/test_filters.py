import pytest

from tests.warehouse.sources.reading import PARTS, read, refusal
from warehouse.sources.export import fates_in

TEXT = f"{PARTS},Company\nA,1,1,NL01\nB,x,1,NL02\nC,1,1,Export\nD,1,1,\nGrand total,3,,"


@pytest.mark.parametrize(
    ("source", "kept"),
    [
        ({"keep": {"Company": "nl01"}}, "A"),
        ({"keep": {"company": ["Export", ""]}}, "CD"),
        ({"drop": {"Company": "NL*"}}, "CD"),
        ({"keep": {"Company": "NL*"}, "drop": {"part": "B"}}, "A"),
    ],
)
def test_rows_are_kept_or_dropped_by_any_column(tmp_path, source, kept):
    file = read(tmp_path, "parts", TEXT, **source)
    assert "".join(file.rows["part"]) == kept
    assert file.faults.is_empty()
    assert fates_in(file.reading) == {"read": len(kept), "filtered": 4 - len(kept), "totals": 1}


def test_a_filter_on_a_missing_column_is_refused(tmp_path):
    assert 'column "Firm" is missing' in refusal(tmp_path, "parts", TEXT, drop={"Firm": "A"})


def test_a_filter_that_keeps_nothing_gets_a_warning(tmp_path):
    file = read(tmp_path, "parts", TEXT, keep={"Company": "NL1"})
    assert file.rows.is_empty()
    assert 'keeps no row. The column has "", "Export", "NL01"' in file.notes[0]


def test_codes_for_a_column_that_is_not_read_get_a_warning(tmp_path):
    (note,) = read(tmp_path, "parts", TEXT, values={"supplier": {"1": "V"}}).notes
    assert "values.supplier does nothing" in note


def test_a_code_that_nearly_matches_gets_a_warning(tmp_path):
    file = read(tmp_path, "parts", TEXT, drop={"Company": ["Exports", "NL03"]})
    assert file.notes == (
        'sources.parts.drop.Company has "Exports", which no row has. Did you mean "Export"?',
    )
    assert '"NL03"' in file.reading["settings that match no row"]


def test_a_replaced_code_matches_in_any_case_but_a_part_number_does_not(tmp_path):
    values = {"supplier": {"acme": "V1"}, "part": {"a": "Z"}}
    file = read(tmp_path, "parts", f"{PARTS},supplier\nA,1,1,ACME", values=values)
    assert file.rows.select("part", "supplier").row(0) == ("A", "V1")
    assert 'Did you mean "A"?' in file.notes[0]
