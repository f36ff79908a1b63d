"""Small tables written as CSV text, with every column of their definition."""

import io

import polars as pl

from warehouse.snapshot import conform
from warehouse.tables import TABLES


def table(name, text):
    types = {column: TABLES[name].schema[column] for column in text.split()[0].split(",")}
    return conform(name, pl.read_csv(io.StringIO(text), schema_overrides=types))


def file_rows(name, text):
    """As a reader gives them: the header is row 1."""
    return table(name, text).with_columns(row=pl.int_range(2, pl.len() + 2))
