"""Checks that span rows and tables: the shape of the network, successors, and dropped keys."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

import polars as pl

from quality.findings import Finding, counted, severity_of, some
from quality.rows.rules import reference_columns
from quality.rows.spelling import hint
from quality.settings import QualitySettings
from warehouse.tables import NAMING_KITS, TABLES


def check_locations(locations: pl.DataFrame, as_of: date) -> Iterator[Finding]:
    central = locations.filter(role="central")
    if central.height != 1:
        found = (
            f"{central.height}: {', '.join(some(central['location']))}" if len(central) else "none"
        )
        message = f"locations must have exactly one row with role central, and has {found}."
        yield Finding("locations", "one_central", "stop", message)
    elif (closed_on := central["closed_on"][0]) is not None and closed_on <= as_of:
        message = f"locations: the central location closed on {closed_on}, so nothing is supplied."
        yield Finding("locations", "one_central", "stop", message)
    lost = locations.filter(~pl.col("like").is_in(locations["location"].implode()))
    if lost.height:
        near = hint(pl.col("like"), locations["location"])
        case = pl.format('{}: like "{}" is not in locations{}', "location", "like", near)
        examples = some(lost.select(case).to_series())
        message = "locations: `like` names a location that is not listed."
        yield Finding("locations", "unknown_like", "stop", message, lost.height, examples)


def check_successors(parts: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """Blank the successors that are not listed, and refuse loops by name."""
    findings = []
    listed = pl.col("replaced_by").is_in(parts["part"].implode())
    if count := (lost := parts.filter(~listed)).height:
        near = hint(pl.col("replaced_by"), parts["part"])
        case = pl.format('{}: replaced_by "{}" is not in parts{}', "part", "replaced_by", near)
        examples = some(lost.select(case).to_series())
        message = (
            f"parts: {counted(count, 'part')} replaced by a part that is not listed, and "
            "planned as if not replaced."
        )
        findings.append(Finding("parts", "unknown_successor", "warning", message, count, examples))
    parts = parts.with_columns(pl.when(listed).then("replaced_by"))
    if loops := _loops(parts.drop_nulls("replaced_by")):
        message = "parts: replaced_by runs in a loop. Clear it for the part that is current."
        findings.append(
            Finding("parts", "successor_loop", "stop", message, len(loops), some(loops))
        )
    return parts, findings


def _loops(replaced: pl.DataFrame) -> list[str]:
    # After more steps than there are parts, only a loop is still going, and it is on the loop.
    ahead = replaced.select("part", "replaced_by")
    for _ in range(replaced.height.bit_length()):
        ahead = ahead.join(ahead, left_on="replaced_by", right_on="part").select(
            "part", replaced_by="replaced_by_right"
        )
    on_loop = replaced.filter(pl.col("part").is_in(ahead["replaced_by"].implode()))
    successor = dict(on_loop["part", "replaced_by"].iter_rows())
    loops = []
    for start in sorted(successor):
        chain = [start]
        while chain[-1] in successor:
            chain.append(successor.pop(chain[-1]))
        if len(chain) > 1:
            loops.append(" -> ".join(chain))
    return loops


def check_suppliers(tables: Mapping[str, pl.DataFrame]) -> Iterator[Finding]:
    """A supplier need not have parts. But one that is spelt otherwise there loses its delays."""
    listed, name = tables["parts"]["supplier"].drop_nulls().unique(), pl.col("supplier")
    for table in ("replenishments", "suppliers"):
        others = tables[table].select(name.unique().sort()).filter(~name.is_in(listed.implode()))
        near = others.with_columns(near=hint(name, listed)).filter(pl.col("near") != "")
        if count := near.height:
            message = (
                f"{table}: {counted(count, 'supplier')} spelt otherwise than in parts, and so not "
                f"linked to them. Mend the name, or map it in sources.{table}.values."
            )
            cases = some(f'"{supplier}" is not in parts{but}' for supplier, but in near.iter_rows())
            yield Finding(table, "supplier_spelling", "warning", message, count, cases)


def in_use(name: str, rows: pl.DataFrame, tables: Mapping[str, pl.DataFrame]) -> pl.Series:
    """For each row, whether its part, location and contract are listed today."""
    wanted = pl.repeat(True, rows.height, eager=True)
    for column in reference_columns(TABLES[name]):
        assert column.references is not None
        listed = tables[column.references][TABLES[column.references].key[0]]
        if column.name == "part" and name in NAMING_KITS:
            listed = pl.concat([listed, tables["components"]["parent"]])
        wanted &= rows[column.name].is_in(listed.implode()).fill_null(True)
    return wanted


def check_dropped(
    table: str,
    listed: pl.DataFrame,
    previous: pl.DataFrame,
    ever_listed: pl.Series,
    lines: pl.DataFrame,
    as_of: date,
    settings: QualitySettings,
) -> Iterator[Finding]:
    """Parts or locations that are no longer listed. Their history stays, in case they return."""
    key = TABLES[table].key[0]
    gone = ever_listed.filter(~ever_listed.is_in(listed[key].implode()))
    if gone.is_empty():
        return
    last_year = pl.col("date").is_between(as_of - timedelta(365), as_of, closed="left")
    demand = lines.select("date", key).filter(last_year)[key]
    newly = gone.filter(gone.is_in(previous[key].implode())).sort()
    lost = int(demand.is_in(newly.implode()).sum())
    if len(newly) and settings.lost_history != "ignore":
        share = lost / max(len(demand), 1)
        message = (
            f"{table}: {counted(len(newly), key)} of the last load no longer listed, and so not "
            f"planned, with {share:.0%} of the last year's order lines."
        )
        action = settings.lost_history if share > settings.max_lost_share else "warn"
        if action == "stop":
            remedy = "Give a location that closes a closed_on" if key == "location" else "List them"
            message += f" Is the file cut short? {remedy}, or raise quality.max_lost_share."
        yield Finding(table, "lost_history", severity_of(action), message, len(newly), some(newly))
    elif len(unused := demand.filter(demand.is_in(gone.implode()))):
        names = unused.unique().sort()
        message = (
            f"order_lines: {counted(len(unused), 'line')} of the last year not used, for "
            f"{counted(len(names), key)} that {table} no longer lists."
        )
        yield Finding("order_lines", "unlisted", "warning", message, len(names), some(names))
