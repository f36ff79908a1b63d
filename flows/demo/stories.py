"""What sets a few parts apart: winter, an installed base, a beginning, an end, a project, a delay.

Each story takes over some of the ordinary parts, and leaves all others as they were drawn.
"""

from datetime import date

import numpy as np
import polars as pl

from flows.demo import history
from flows.demo.world import CENTRAL, FULL_RANGE, World

ASSET = "SIGNAL-A"
_LAMPS_IN_ASSET = (1, 2, 3)
_FAILURES_PER_YEAR = 0.01
_SIGNALS, _FAILURES = 7, 8  # Topics for `World.random`.

Tables = dict[str, pl.DataFrame]


def with_stories(tables: Tables, world: World, as_of: date) -> Tables:
    if world.parts.height < FULL_RANGE:
        return tables
    for story in (_installed_base, _new_part, _ending_part, _project, _late_order):
        tables = tables | story(tables, world, as_of)
    return tables | {"parts": tables["parts"].with_columns(group=history.winter_group(world))}


def _busiest_first(world: World, family: str) -> list[str]:
    parts = world.parts.with_columns(lines=world.lines_per_year.sum(axis=1))
    parts = parts.filter(pl.col("description").str.starts_with(family))
    return parts.sort("lines", "part", descending=True)["part"].to_list()


def _setting(parts: pl.DataFrame, part: str, **values: object) -> pl.DataFrame:
    chosen = pl.when(pl.col("part") == part)
    return parts.with_columns(chosen.then(pl.lit(v)).alias(name) for name, v in values.items())


def _installed_base(tables: Tables, world: World, as_of: date) -> Tables:
    """Three lamps fail with the signals in the field, and one depot has tripled its signals."""
    lamps = _busiest_first(world, "LED signal unit")[: len(_LAMPS_IN_ASSET)]
    sites = world.locations[1:] or world.locations
    signals = 10 * world.random(_SIGNALS).integers(4, 12, len(sites))
    tripled_on = date(as_of.year, 1, 1)
    base = pl.DataFrame(
        {
            "part": ASSET,
            "location": [sites[0], *sites],
            "quantity": [3 * signals[0], *signals],
            "since": [tripled_on, *[None] * len(sites)],
            "failures_per_year": _FAILURES_PER_YEAR,
        }
    ).sort("location", "since")
    added = np.append(signals, 2 * signals[0])
    rates = _FAILURES_PER_YEAR * np.outer(_LAMPS_IN_ASSET[: len(lamps)], added)
    failures = []
    for year in range(as_of.year - history.YEARS, as_of.year + 1):
        random = world.random(_FAILURES, year)
        cell = np.repeat(np.arange(rates.size), random.poisson(rates).ravel())
        lamp, site = np.divmod(cell, len(added))
        rows = {
            "order_id": [f"FAULT-{year}-{number + 1}" for number in range(len(cell))],
            "date": np.datetime64(f"{year}-01-01") + random.integers(365, size=len(cell)),
            "part": pl.Series(lamps).gather(lamp),
            "location": pl.Series(sites).gather(site % len(sites)),
        }
        in_field = pl.Series(site < len(sites)) | (pl.col("date") >= tripled_on)
        failures.append(pl.DataFrame(rows).filter(in_field, pl.col("date") < as_of))
    faults = pl.concat(failures).with_columns(line=1, quantity=1)
    others = tables["order_lines"].filter(~pl.col("part").is_in(lamps))
    lines = pl.concat([others, faults], how="diagonal_relaxed").sort("date", "order_id", "line")
    components = {"parent": ASSET, "part": lamps, "quantity": _LAMPS_IN_ASSET[: len(lamps)]}
    return {"order_lines": lines, "installed_base": base, "components": pl.DataFrame(components)}


def _new_part(tables: Tables, world: World, as_of: date) -> Tables:
    """A relay comes into use this month, and is expected to move like another."""
    relays = _busiest_first(world, "Signal relay")
    like, new = relays[len(relays) // 4], relays[-1]
    past = ("order_lines", "replenishments", "stock", "overrides")
    parts = _setting(tables["parts"], new, like=like, introduced_on=as_of.replace(day=1))
    return {"parts": parts, **{name: tables[name].filter(pl.col("part") != new) for name in past}}


def _ending_part(tables: Tables, world: World, as_of: date) -> Tables:
    """A boom's maker takes last orders next spring, and the barriers stay for three years more."""
    dates = {
        "last_order_on": date(as_of.year + 1, 3, 31),
        "discontinued_on": date(as_of.year + 4, 1, 1),
    }
    return {"parts": _setting(tables["parts"], _busiest_first(world, "Barrier boom")[0], **dates)}


def _project(tables: Tables, world: World, as_of: date) -> Tables:
    """A stretch of track is renewed in the month after next."""
    year, month = divmod(12 * as_of.year + as_of.month + 1, 12)
    work = {
        "date": date(year, month + 1, 20),
        "part": [_busiest_first(world, family)[0] for family in ("Fishplate", "Bonding cable")],
        "location": world.locations[min(2, len(world.locations) - 1)],
        "quantity": [120, 60],
        "order_id": "RENEWAL-1",
    }
    return {"planned_demand": pl.DataFrame(work)}


def _late_order(tables: Tables, world: World, as_of: date) -> Tables:
    """The busiest part whose supplier is late, or else has yet to deliver, is out at central."""
    busy = world.parts.select("part", lines=world.lines_per_year.sum(axis=1))
    waiting = tables["replenishments"].filter(pl.col("received_on").is_null()).join(busy, "part")
    part = waiting.sort(pl.col("promised_on") < as_of, "lines", "part")["part"].tail(1)
    here = pl.col("part").is_in(part.implode()) & (pl.col("location") == CENTRAL)
    moved = pl.col("on_hand") * here  # It is on order instead, so the position stays.
    stock = tables["stock"].with_columns(pl.col("on_order") + moved, pl.col("on_hand") - moved)
    return {"stock": stock}
