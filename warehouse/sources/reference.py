"""Writes `docs/tables.md`: `python -m warehouse.sources.reference > docs/tables.md`."""

from warehouse.sources.vocabulary import ERP_HEADERS, FILE_NAMES, HEADERS
from warehouse.sources.vocabulary.erp_headers import LAST_RESORT
from warehouse.sources.vocabulary.files import ERP_FILE_NAMES
from warehouse.tables import TABLES, Column, Table

_INTRODUCTION = """\
# Input tables

<!-- Generated: python -m warehouse.sources.reference > docs/tables.md -->

A table is a file named after it (`parts.csv`, `order_lines.csv.gz`, `parts.xlsx`,
`parts.parquet`), a folder of that name with several files, a sheet of that name, or a SQL query.
[Reading exports](sources.md) covers formats and mapping. `volplan init` writes a template of each.

A plan needs `parts`, `locations`, and `order_lines` or `demand_rates`. With `demand_rates` alone,
pairs that it leaves out have no demand. With no `replenishments` and no delivery days, a lead time
is exactly as given.

**Bold** columns are required. Identifiers are text: `000123` and `123` are two parts. Days are
calendar days and may be fractional; a year has 365.25. Zero is a value, not a blank. A column's own
name wins over its other names, and a name before a semicolon over those after it.
"""
_KINDS = {"integer": "whole number", "flag": "yes or no"}


def tables_reference() -> str:
    """The reference page for every input table, in Markdown."""
    return "\n".join([_INTRODUCTION, *(_section(table) for table in TABLES.values())])


def _section(table: Table) -> str:
    names = " and ".join(f"`{name}`" for name in table.key)
    key = f" One row for each {names}." if names else ""
    lines = [
        f"## `{table.name}`",
        "",
        f"{table.description}{key}",
        "",
        f"Other file names: {_joined(FILE_NAMES[table.name], ERP_FILE_NAMES.get(table.name))}.",
        "",
        "| Column | Values | Meaning | Other names |",
        "|---|---|---|---|",
    ]
    for column in table.columns:
        name = f"**`{column.name}`**" if column.required else f"`{column.name}`"
        own = f"{table.name}.{column.name}"
        further = ERP_HEADERS.get(own), ERP_HEADERS.get(column.name), LAST_RESORT.get(own)
        others = _joined(HEADERS.get(column.name), *further)
        lines.append(f"| {name} | {_values(column)} | {column.description} | {others} |")
    return "\n".join([*lines, ""])


def _joined(*lists: str | None) -> str:
    """Lists of names from the surest to the least sure, with each name once."""
    seen: set[str] = set()
    groups = []
    for group in ";".join(filter(None, lists)).replace(" =", ",").split(";"):
        names = [name for name in map(str.strip, group.split(",")) if name not in seen]
        seen.update(names)
        groups.append(", ".join(names))
    return "; ".join(filter(None, groups))


def _values(column: Column) -> str:
    if column.choices:
        return ", ".join(f"`{choice}`" for choice in column.choices)
    if column.references:
        return f"one of `{column.references}`"
    kind = _KINDS.get(column.kind, column.kind)
    if column.minimum is None:
        return kind
    upper = "or more" if column.maximum is None else f"to {column.maximum:g}"
    return f"{kind}, {column.minimum:g} {upper}"


if __name__ == "__main__":
    print(tables_reference(), end="")
