"""Short ways to write a file and read it back."""

from warehouse.sources import SourceSettings, read_export

PARTS = "part,price,lead_time_days"
LINES = "date,part,location,quantity"


def export_of(folder, files, **settings):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_export(folder, SourceSettings(**settings))


def only_file(export):
    assert export.problems == ()
    (file,) = export.files
    return file


def only_problem(export):
    assert export.files == ()
    (problem,) = export.problems
    return problem


def read(folder, table, content, **source):
    return only_file(export_of(folder, {f"{table}.csv": content}, **{table: source}))


def refusal(folder, table, content, **source):
    return only_problem(export_of(folder, {f"{table}.csv": content}, **{table: source}))


def parts_with(column, cells, separator=";"):
    """A parts table in which `column` has `cells`, and nothing else shows a decimal mark."""
    others = [name for name in ("price", "lead_time_days") if name != column]
    rows = [[f"P{n}", cell, *["1"] * len(others)] for n, cell in enumerate(cells)]
    return "\n".join(map(separator.join, [["part", column, *others], *rows]))


def lines_with(dates=None, quantities=None, separator=";"):
    dates = dates or ["2024-01-15"] * len(quantities)
    quantities = quantities or ["1"] * len(dates)
    rows = [[day, "P1", "A", quantity] for day, quantity in zip(dates, quantities, strict=True)]
    return "\n".join(map(separator.join, [LINES.split(","), *rows]))
