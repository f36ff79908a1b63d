"""Merges an export's files into a history table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from warehouse.store.merge.lines import merge_lines
from warehouse.store.merge.orders import merge_orders
from warehouse.store.merge.working_set import NO_PAIRS, NONE, Pool, Tally, source_id
from warehouse.tables import TABLES

_EVENTS = {"order_lines": ("date",), "replenishments": ("ordered_on", "received_on")}


@dataclass(frozen=True, eq=False)
class Merged:
    """The changes that a merge makes to a stored history."""

    added: pl.DataFrame  # with `source`
    removed: pl.DataFrame  # entry
    moved: pl.DataFrame  # entry, source: rows that another file now lists
    tallies: tuple[Tally, ...]


def last_date(table: str, rows: pl.DataFrame) -> date | None:
    """The last thing that a history file knows of, which dates the export."""
    if table not in _EVENTS:
        return None
    return rows.select(pl.max_horizontal(pl.col(*_EVENTS[table]).max())).item()


def merge(
    table: str,
    held: pl.DataFrame,
    files: Mapping[str, pl.DataFrame],
    unchanged: Sequence[str] = (),
    append: bool = False,
) -> tuple[pl.DataFrame, Merged]:
    """The history after merging `files` into `held`, and the changes that lead there.

    `held` has the store's columns `entry` and `source` too. It is used up, column by column, so
    that a long history is never in memory twice. `unchanged` names the export's other files.
    """
    kept, merged = _changes(table, held, files, unchanged, append)
    rest = pl.DataFrame([held.drop_in_place(name).filter(kept) for name in TABLES[table].schema])
    return pl.concat([rest, merged.added.drop("source")], rechunk=False), merged


def _changes(
    table: str,
    held: pl.DataFrame,
    files: Mapping[str, pl.DataFrame],
    unchanged: Sequence[str],
    append: bool,
) -> tuple[pl.Series, Merged]:
    # In the order of their last date, so that the latest file has the last word.
    names = sorted(files, key=lambda name: (last_date(table, files[name]) or date.min, name))
    columns = list(TABLES[table].schema)
    frames = [held.select(columns), *(files[name].select(columns) for name in names)]
    sources = [np.full(files[name].height, source_id(name), np.uint32) for name in names]
    dated_by, merge_file = (
        ("date", merge_lines) if table == "order_lines" else ("received_on", merge_orders)
    )
    pool = Pool(frames, np.concatenate([held["source"].to_numpy(), *sources]), dated_by)

    tallies = []
    for name, start, stop in zip(names, pool.bounds[1:], pool.bounds[2:], strict=False):
        new = np.arange(start, stop)
        if append or not len(new) or not start:
            tallies.append(pool.settle(name, new, NO_PAIRS, NO_PAIRS, NONE))
        else:
            others = [source_id(other) for other in (*names, *unchanged) if other != name]
            tallies.append(merge_file(pool, name, new, np.array(others, np.int64)))

    count = held.height
    kept, source = pool.alive[:count], pool.source[:count]
    fresh = pool.alive[count:]
    moved = kept & (source != held["source"].to_numpy())
    return pl.Series(kept), Merged(
        added=pool.rows.slice(count).filter(fresh).with_columns(source=pool.source[count:][fresh]),
        removed=held.select("entry").filter(~kept),
        moved=held.select("entry").filter(moved).with_columns(source=source[moved]),
        tallies=tuple(tallies),
    )
