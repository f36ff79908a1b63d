"""Rows of one file that share a key and disagree."""

import numpy as np
import polars as pl

from quality.rows.rules import BETWEEN, Rule
from warehouse.tables import Table

VERSIONS = "versions"


def identity(table: Table) -> list[pl.Expr]:
    """What makes two rows the same thing, or nothing if the table's rows may freely repeat.

    An order may be delivered in parts, and several overrides may each limit one pair. A return
    may carry the number of its issue, and order numbers may start again each year.
    """
    if table.name == "order_lines":
        is_return, year = pl.col("quantity") < 0, pl.col("date").dt.year()
        return [pl.col("order_id"), pl.col("line"), is_return, year]
    return [] if table.name == "overrides" else [pl.col(name) for name in table.key]


def with_versions(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Add `versions`: how many different rows of the same file have this row's key."""
    key = identity(table)
    versions = np.ones(rows.height, np.int32)
    keyed = pl.all_horizontal(column.is_not_null() for column in key) if key else pl.lit(False)
    if rows.select(keyed.any()).item():
        hashed = rows.lazy().select(pl.when(keyed).then(pl.struct("file", *key).hash()))
        hashes = hashed.collect(engine="streaming").to_series()
        ordered = hashes.drop_nulls().sort()
        shared = ordered.filter(ordered == ordered.shift()).implode()
        suspects = hashes.is_in(shared).arg_true()
        distinct = pl.struct(*table.schema).hash().n_unique().over("file", *key)
        versions[suspects.to_numpy()] = rows[suspects].select(distinct).to_series().to_numpy()
    return rows.with_columns(pl.Series(VERSIONS, versions))


def conflict_rule(table: Table, action: str) -> Rule:
    names = table.key or ("order_id", "line")
    key = pl.concat_str((pl.format(f'{name} "{{}}"', name) for name in names), separator=", ")
    reason = pl.format("{} is listed in {} different ways", key, VERSIONS)
    return Rule(
        "conflicting_duplicate", pl.col(VERSIONS), BETWEEN, reason, {"max_value": 1}, action
    )
