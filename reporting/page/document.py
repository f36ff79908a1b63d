"""Puts a template, its data, styles and scripts into one HTML file."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
import polars as pl
from markupsafe import Markup

from reporting.format import scalars
from reporting.outputs import files

_ASSETS = Path(__file__).parent / "assets"
_SHARED_SCRIPTS = ("format.js", "table.js", "chart.js", "page.js")


def write_page(
    path: Path,
    template: str,
    data: Mapping[str, Any],
    scripts: Sequence[str] = (),
    **context: Any,
) -> None:
    """`context` is for the template, and `data` for the scripts."""
    # With no "<" in it, no text in the data can end the element that holds it.
    payload = json.dumps(data, separators=(",", ":"), allow_nan=False, default=str)
    page = render(
        template,
        styles=Markup(joined(["page.css"])),
        plotly=Markup(plotly()),
        code=Markup(joined([*_SHARED_SCRIPTS, *scripts])),
        payload=Markup(payload.replace("<", "\\u003c")),
        **context,
    )
    files.write_text(path, page)


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(wording=scalars, **context)


def joined(assets: Sequence[str]) -> str:
    return "\n".join(_read(_ASSETS / name) for name in assets)


def packed(frame: pl.DataFrame) -> dict[str, Any]:
    """A frame by columns, with each distinct text once; `unpack` in table.js undoes it."""
    columns: dict[str, Any] = {}
    for column in frame:
        if column.dtype in (pl.String, pl.Date):
            text = column.cast(pl.String)
            values = text.drop_nulls().unique().sort()
            codes = text.rank("dense") - 1
            columns[column.name] = {"values": values.to_list(), "codes": codes.to_list()}
        elif column.dtype.is_float():
            finite = column.set(~column.is_finite().fill_null(False), None)
            columns[column.name] = finite.round(4).to_list()
        else:
            columns[column.name] = column.to_list()
    return {"length": frame.height, "columns": columns}


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def plotly() -> str:
    """Found without importing Plotly, whose Python side is slow to load and not needed."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The pages need the plotly package.", name="plotly")
    return _read(Path(spec.origin).parent / "package_data" / "plotly.min.js")


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
