"""Empty tables for a new user to fill in."""

from pathlib import Path

from warehouse.sources.discovery import table_named
from warehouse.tables import TABLES


def write_templates(folder: Path) -> list[Path]:
    """Write a header-only CSV file for each table that has no file, and return the new files."""
    folder.mkdir(parents=True, exist_ok=True)
    present = {table_named(path) for path in folder.iterdir()}
    written = []
    for table in TABLES.values():
        path = folder / f"{table.name}.csv"
        if table.name not in present:
            header = ",".join(column.name for column in table.columns)
            path.write_text(f"{header}\n", encoding="utf-8")
            written.append(path)
    return written
