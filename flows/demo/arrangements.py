"""What people agreed in the made-up network: sites, levels in force, lanes and contracts."""

from datetime import date

import numpy as np
import polars as pl

from flows.demo.world import CENTRAL, World, supplier_names

TRANSPORT_DAYS = 5
_STOCK, _REGIONS = 4, 5  # Topics for `World.random`. The history has 1 to 3.
_CONTRACTS = pl.DataFrame(
    {
        "contract": ["2h", "4h", "8h"],
        "response_hours": [2, 4, 8],
        "penalty_per_hour": [600, 300, 100],
    }
)


def newest_opening(as_of: date) -> date:
    """The last depot has a shorter history than the others."""
    return date(as_of.year - 2, 9, 1)


def locations(world: World, as_of: date) -> pl.DataFrame:
    central = {"location": world.locations[0], "role": "central", "target": 0.96}
    local = {
        "role": "local",
        "lead_time_days": TRANSPORT_DAYS,
        "target": 0.95,
        "target_wait_days": 0.5,
        "holding_rate": 0.26,
        "direct_days": 0.3,
        "direct_cost": 125,
        "emergency_days": 2.1,
        "emergency_cost": 375,
    }
    rows = [central, *({"location": name, **local} for name in world.locations[1:])]
    if len(rows) > 2:
        rows[-1]["opened_on"] = newest_opening(as_of)
    return pl.from_dicts(rows, infer_schema_length=None)


def suppliers() -> pl.DataFrame:
    return pl.DataFrame({"supplier": supplier_names()[:2], "delivery_days": ["Tue Thu", "Fri"]})


def stock(world: World) -> pl.DataFrame:
    """A rule of thumb: cover twice the lead-time demand and two lines more, whatever the price."""
    random = world.random(_STOCK)
    believed = world.lines_per_year * random.lognormal(0, 0.5, world.lines_per_year.shape)
    believed[:, 0] = believed.sum(axis=1)
    days = np.full(believed.shape, 30.0)
    days[:, 0] = world.parts["lead_time_days"].to_numpy()
    level = np.ceil(world.mean_size[:, None] * (2 * believed * days / 365.25 + 1.7)).astype(int)
    part, site = np.nonzero(believed > 0.1)
    level = level[part, site]
    quantity = np.where(site == 0, world.parts["moq"].to_numpy()[part], 1)
    on_order = random.binomial(level, np.where(site == 0, 0.25, 0.03))
    return pl.DataFrame(
        {
            "part": world.parts["part"].gather(part),
            "location": pl.Series(world.locations).gather(site),
            "on_hand": level + random.integers(quantity) - on_order,
            "on_order": on_order,
            "reorder_point": level - 1,
            "order_quantity": quantity,
        }
    )


def with_open_orders(stock: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """Central has its open orders on order, and that much less on hand."""
    still_open = orders.filter(pl.col("received_on").is_null())
    coming = still_open.group_by("part").agg(coming=pl.col("quantity").sum())
    at_central = pl.col("location") == CENTRAL
    on_order = pl.when(at_central).then(pl.col("coming").fill_null(0)).otherwise("on_order")
    on_hand = (pl.col("on_hand") + pl.col("on_order") - on_order).clip(0)
    both = stock.join(coming, on="part", how="left", maintain_order="left")
    return both.with_columns(on_hand=on_hand, on_order=on_order).drop("coming")


def overrides(world: World) -> pl.DataFrame:
    return world.parts.filter(criticality="vital")[:2].select(
        "part",
        location=pl.lit(world.locations[min(1, len(world.locations) - 1)]),
        min_reorder_point=1,
        reason=pl.lit("The maintenance contract asks for two on site"),
    )


def lanes(world: World) -> pl.DataFrame:
    """Each depot can ask its two neighbours."""
    depots = world.locations[1:]
    pairs = {
        (depots[(index + step) % len(depots)], depot)
        for index, depot in enumerate(depots)
        for step in (-1, 1)
    }
    return pl.DataFrame(
        [(giver, asker, 0.3, 125) for giver, asker in sorted(pairs) if giver != asker],
        schema=["from_location", "to_location", "days", "cost"],
        orient="row",
    )


def sourcing(world: World) -> dict[str, pl.DataFrame]:
    """Two regions around each depot, with response-time contracts for the repairables."""
    random = world.random(_REGIONS)
    home = np.repeat(np.arange(1, len(world.locations)), 2)
    regions = pl.Series([f"R{number + 1:02}" for number in range(len(home))], dtype=pl.String)
    places = world.places[home] + random.normal(0, 25, (len(home), 2))
    distance_km = np.linalg.norm(world.places[:, None] - places, axis=2)
    site, region = np.indices(distance_km.shape).reshape(2, -1)
    deliveries = pl.DataFrame(
        {
            "location": pl.Series(world.locations).gather(site),
            "region": regions.gather(region),
            "hours": np.round(np.where(site == 0, 6, 0.5) + distance_km.ravel() / 70, 1),
            "cost": np.round(np.where(site == 0, 400, 30) + distance_km.ravel()),
        }
    )
    covered = np.flatnonzero(world.parts["repairable"] == "yes")[:50]
    index, region, contract = np.indices((len(covered), len(home), 3)).reshape(3, -1)
    rate = world.lines_per_year[covered[index], home[region]] / 6
    demand = pl.DataFrame(
        {
            "part": world.parts["part"].gather(covered[index]),
            "region": regions.gather(region),
            "contract": _CONTRACTS["contract"].gather(contract),
            "lines_per_year": np.round(rate + 0.001, 3),
        }
    )
    return {"contracts": _CONTRACTS, "deliveries": deliveries, "region_demand": demand}
