import re
import tomllib
from datetime import date
from pathlib import Path

from tests.warehouse.sources.reading import export_of
from warehouse.sources.reference import tables_reference

DOCS = Path(__file__).parents[3] / "docs"


def test_the_table_reference_is_current():
    page = (DOCS / "tables.md").read_text(encoding="utf-8")
    assert page == tables_reference(), "run: python -m warehouse.sources.reference > docs/tables.md"


def test_the_sap_example_gives_what_the_page_says(tmp_path):
    page = (DOCS / "sources.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"^`([\w.]+)`\n\n```\w+\n(.*?)```", page, re.M | re.S))
    export = export_of(tmp_path, files, **tomllib.loads(files["volplan.toml"])["sources"])
    assert export.problems == ()
    parts, locations, lines = (file.rows for file in export.files)
    assert parts.select("price", "lead_time_days").rows() == [(1480, 42), (3.125, 14)]
    assert locations["target"].to_list() == [0.95, 0.95]
    assert lines.select("date", "part", "location", "quantity", "order_id").rows() == [
        (date(2025, 3, 3), "00040117", "Utrecht", 4, "4000211"),
        (date(2025, 3, 4), "00040117", "Utrecht", -1, "4000211"),
        (date(2025, 3, 17), "00052300", "Zwolle", 1250, None),
    ]
