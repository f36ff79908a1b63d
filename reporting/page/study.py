"""A page of charts and tables, for a comparison or a backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from reporting.page.charts import Figure
from reporting.page.document import packed, write_page


@dataclass(frozen=True)
class Section:
    """`columns` gives each shown column of `rows` its header and its kind in format.js.

    Rows with a figure of the kind `service` need a `measure` column too.
    """

    title: str
    text: str = ""
    figures: Mapping[str, Figure] = field(default_factory=dict)
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    columns: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    notes: Sequence[str] = ()


def write_study(path: Path, title: str, subtitle: str, sections: Sequence[Section]) -> None:
    figures, tables = {}, {}
    for number, section in enumerate(sections):
        for index, figure in enumerate(section.figures.values()):
            figures[f"chart-{number}-{index}"] = figure
        tables[f"table-{number}"] = {
            "rows": packed(section.rows),
            "columns": [[key, *shown] for key, shown in section.columns.items()],
        }
    data = {"figures": figures, "tables": tables}
    write_page(
        path,
        "study.html",
        data,
        ("study.js",),
        title=title,
        subtitle=subtitle,
        sections=sections,
    )
