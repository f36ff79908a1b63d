"""What happened in the made-up network.

Each calendar year has its own random numbers, so a later export continues an earlier one.
"""

from datetime import date

import numpy as np
import polars as pl

from flows.demo.world import CENTRAL, FULL_RANGE, SUPPLIERS, World, supplier_names

YEARS = 5
_LINES, _DELIVERIES, _HABITS = 1, 2, 3  # Topics for `World.random`.
_WINTER_SWING = 0.6  # Mid-January is four times as busy as mid-July.


def order_lines(world: World, as_of: date) -> pl.DataFrame:
    years = range(as_of.year - YEARS, as_of.year + 1)
    lines = pl.concat(_lines_of_year(world, year) for year in years)
    return lines.filter(pl.col("date") < as_of).sort("date", "order_id", "line")


def _lines_of_year(world: World, year: int) -> pl.DataFrame:
    random = world.random(_LINES, year)
    counts = random.poisson(world.lines_per_year).ravel()
    part, site = np.divmod(np.repeat(np.arange(counts.size), counts), len(world.locations))
    count = len(part)
    day = _winter_days(world, part, random.integers(365, size=count))
    at_central = pl.col("location") == CENTRAL
    issues = (
        pl.DataFrame(
            {
                "date": np.datetime64(f"{year}-01-01") + day,
                "part": world.parts["part"].gather(part),
                "location": pl.Series(world.locations).gather(site),
                "quantity": random.geometric(1 / world.mean_size[part]),
                "packaged": random.random(count) < 0.3,
                "job": random.integers(1 + count // 1500, size=count),
                "returned": random.random(count) < 0.015,
            }
        )
        .with_columns(
            stream=pl.when(at_central & pl.col("packaged"))
            .then(pl.lit("work_package"))
            .when(at_central)
            .then(pl.lit("direct")),
            order_id=pl.format(
                "{}-{}-{}", pl.col("date").dt.to_string("%y%m%d"), "location", "job"
            ),
        )
        .with_columns(line=pl.int_range(1, pl.len() + 1).over("order_id"))
    )
    returns = issues.filter("returned").with_columns(
        pl.col("date") + pl.duration(days=3),
        -pl.col("quantity"),
        pl.format("R{}", "order_id"),
    )
    columns = ["order_id", "line", "date", "part", "location", "quantity", "stream"]
    return pl.concat([issues, returns]).select(columns)


def _winter_days(world: World, part: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The days of the year of some lines, with those of the winter parts drawn towards January."""
    if world.parts.height < FULL_RANGE:
        return day
    busy = 1 + _WINTER_SWING * np.cos(2 * np.pi * (np.arange(365) - 15) / 365)
    moved = np.searchsorted(np.cumsum(busy), day + 0.5)
    return np.where(winter_group(world).is_not_null().to_numpy()[part], moved, day)


def winter_group(world: World) -> pl.Series:
    heater = pl.col("description").str.starts_with("Point heater")
    return world.parts.select(pl.when(heater).then(pl.lit("winter"))).to_series()


def deliveries(world: World, as_of: date) -> pl.DataFrame:
    """The purchase orders up to the end of the year, with what will become of each."""
    years = range(as_of.year - YEARS, as_of.year + 1)
    return pl.concat(_deliveries_of_year(world, year) for year in years)


def replenishments(world: World, as_of: date) -> pl.DataFrame:
    orders = deliveries(world, as_of)
    received = pl.col("received_on")
    return (
        orders.filter(pl.col("ordered_on") < as_of)
        .with_columns(pl.when(received < as_of).then(received))
        .sort("ordered_on", "order_id")
    )


def _deliveries_of_year(world: World, year: int) -> pl.DataFrame:
    habits = world.random(_HABITS)
    late_share, days_late = habits.beta(2, 6, SUPPLIERS), habits.uniform(4, 20, SUPPLIERS)

    random = world.random(_DELIVERIES, year)
    demand = world.lines_per_year.sum(axis=1)
    count = min(int(demand.sum() / 3) + 1, 20_000)
    parts = world.parts[random.choice(len(demand), count, p=demand / demand.sum())]
    supplier = np.searchsorted(supplier_names().to_numpy(), parts["supplier"].to_numpy())
    late = np.ceil(days_late[supplier] * random.lognormal(-0.4, 0.9, count))
    early = -random.choice(3, count, p=[0.85, 0.1, 0.05])
    delay = np.where(random.random(count) < late_share[supplier], late, early).astype(int)
    ordered = np.datetime64(f"{year}-01-01") + random.integers(365, size=count)
    promised = ordered + parts["lead_time_days"].to_numpy().astype(int)
    return parts.select(
        pl.format("PO-{}-{}", pl.lit(year), pl.int_range(1, count + 1)).alias("order_id"),
        "supplier",
        "part",
        pl.col("moq").alias("quantity"),
        ordered_on=pl.Series(ordered),
        promised_on=pl.Series(promised),
        received_on=pl.Series(promised + delay),
    )
