"""Merges an export's files into a history table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from warehouse.store.merge import declared, rereading
from warehouse.store.merge.lines import merge_lines
from warehouse.store.merge.orders import merge_orders
from warehouse.store.merge.receipts import among_their_kind
from warehouse.store.merge.working_set import NO_PAIRS, NONE, Pool, Tally, source_id
from warehouse.store.settings import MergeMode
from warehouse.tables import TABLES

_EVENTS = {"order_lines": ("date",), "replenishments": ("ordered_on", "received_on")}
_MERGES = {
    "order_lines": {
        "auto": merge_lines,
        "replace_period": declared.replace_lines,
        "update_by_key": declared.update_lines,
    },
    "replenishments": {
        "auto": merge_orders,
        "replace_period": declared.replace_orders,
        "update_by_key": declared.update_orders,
    },
}
_ALIKE = {
    "order_lines": ("date", "part", "location"),
    "replenishments": ("part", "order_id", "received_on"),
}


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
    mode: MergeMode = "auto",
    again: Mapping[str, rereading.Earlier] | None = None,
) -> tuple[pl.DataFrame, Merged]:
    """The history after merging `files` into `held`, and the changes that lead there.

    `held` has the store's columns `entry`, `source` and `added_in` too. It is used up, column by
    column, so that a long history is never in memory twice. `unchanged` names the export's other
    files, and `again` those of `files` that were loaded before, when they read otherwise.
    """
    kept, merged = _changes(table, held, files, unchanged, mode, again or {})
    rest = pl.DataFrame([held.drop_in_place(name).filter(kept) for name in TABLES[table].schema])
    return pl.concat([rest, merged.added.drop("source")], rechunk=False), merged


def _changes(
    table: str,
    held: pl.DataFrame,
    files: Mapping[str, pl.DataFrame],
    unchanged: Sequence[str],
    mode: MergeMode,
    again: Mapping[str, rereading.Earlier],
) -> tuple[pl.Series, Merged]:
    # In the order of their last date, so that the latest file has the last word.
    names = sorted(files, key=lambda name: (last_date(table, files[name]) or date.min, name))
    columns = list(TABLES[table].schema)
    frames = [held.select(columns), *(files[name].select(columns) for name in names)]
    sources = [np.full(files[name].height, source_id(name), np.uint32) for name in names]
    dated_by = _EVENTS[table][-1]
    pool = Pool(frames, np.concatenate([held["source"].to_numpy(), *sources]), dated_by)

    spans = zip(names, pool.bounds[1:], pool.bounds[2:], strict=False)
    incoming = {name: np.arange(start, stop) for name, start, stop in spans}
    # All go before any comes back, so that files that overlap are merged as they were at first.
    withdrawn = {
        name: rereading.withdraw(
            pool, held["added_in"].to_numpy(), again[name], incoming[name], _ALIKE[table]
        )
        for name in names
        if name in again
    }
    waiting = np.concatenate([NONE, *withdrawn.values()])
    # Files of which others have taken over some rows. They cannot simply be appended again.
    shared = {name for name, rows in withdrawn.items() if len(rows) < again[name].rows}
    tallies = []
    for name, new in incoming.items():
        how = "auto" if mode == "append" and shared and name in again else mode
        if name in shared and again[name].superseded:
            new = rereading.not_overtaken(pool, withdrawn[name], new, _ALIKE[table])
            how = "append"
        if how == "append" or not len(new) or not pool.alive.any():
            tally = pool.settle(name, new, NO_PAIRS, NO_PAIRS, NONE)
        else:
            others = [source_id(other) for other in (*names, *unchanged) if other != name]
            with among_their_kind(pool, new):
                tally = _MERGES[table][how](pool, name, new, np.array(others, np.int64))
        if name in again:
            back = rereading.reinstate(pool, waiting, new)
            waiting = waiting[~np.isin(waiting, back)]
            unchanged_rows = min(len(back), tally.added)
            tally.added -= unchanged_rows
            tally.repeated += unchanged_rows
        tallies.append(tally)
    for tally in tallies:
        if tally.name in again:
            tally.withdrawn = int(np.isin(withdrawn[tally.name], waiting).sum())
            tally.deleted += tally.withdrawn
            named = pool.source[: held.height] == source_id(tally.name)
            named[np.concatenate(list(withdrawn.values()))] = False
            tally.unmended = int((named & pool.alive[: held.height]).sum())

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
