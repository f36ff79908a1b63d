"""Names of the columns that travel with a table's cells, and are none of its own."""


def typed(column: int | str) -> str:
    """Name of the column that marks which cells of `column` are numbers in the source."""
    return f"{column}:typed"


def filter_column(name: str) -> str:
    """What a column is called while it is read only to filter the rows."""
    return f"filter:{name}"
