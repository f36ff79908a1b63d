"""The made-up network: its parts, sites, suppliers and true demand."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

CENTRAL = "CENTRAL"
SUPPLIERS = 14
FULL_RANGE = 300
"""With fewer parts than this, all are ordinary: none has seasons or a story."""

# Name, typical price, typical lead time in days, typical line size, repairable.
_FAMILIES = (
    ("Point machine", 4200, 42, 1.0, True),
    ("Barrier drive", 2600, 35, 1.0, True),
    ("Axle counter board", 1300, 28, 1.0, True),
    ("Switch blade", 2900, 112, 1.0, False),
    ("Insulated joint", 850, 70, 1.3, False),
    ("Signal relay", 310, 56, 1.3, False),
    ("Barrier boom", 480, 42, 1.1, False),
    ("LED signal unit", 390, 49, 1.2, False),
    ("Point heater", 140, 35, 1.8, False),
    ("Fishplate", 65, 28, 2.5, False),
    ("Bonding cable", 38, 21, 2.0, False),
    ("Rail clip", 4.5, 21, 8.0, False),
    ("Sleeper screw", 1.9, 14, 12.0, False),
)
_FAMILY_SHARES = np.array([2, 2, 3, 4, 6, 16, 6, 9, 10, 12, 12, 9, 9]) / 100


@dataclass(frozen=True)
class World:
    """`lines_per_year` is parts by locations, central first; `places` are in kilometres."""

    seed: int
    parts: pl.DataFrame
    locations: list[str]
    places: NDArray[np.float64]
    lines_per_year: NDArray[np.float64]
    mean_size: NDArray[np.float64]

    def random(self, *topic: int) -> np.random.Generator:
        """Numbers for one topic, which stay the same whatever else is drawn."""
        return np.random.default_rng([self.seed, *topic])


def supplier_names() -> pl.Series:
    return pl.Series([f"SUPPLIER-{number + 1:02}" for number in range(SUPPLIERS)])


def make_world(parts: int, locals_: int, seed: int, lines_per_part_year: float) -> World:
    random = np.random.default_rng(seed)
    family = random.choice(len(_FAMILIES), parts, p=_FAMILY_SHARES)
    name, price, lead_time, size, repairable = (
        np.array(column)[family] for column in zip(*_FAMILIES, strict=True)
    )
    price = np.round(price * random.lognormal(0, 0.5, parts), 2)
    pack = np.where(size > 5, random.choice([10, 25, 50], parts), 1)
    has_minimum = (price < 200) & (random.random(parts) < 0.3)
    table = pl.DataFrame(
        {
            "number": np.arange(1, parts + 1),
            "family": name,
            "price": price,
            "lead_time_days": 7 * np.ceil(lead_time * random.lognormal(0, 0.3, parts) / 7),
            "supplier": supplier_names().gather(random.integers(SUPPLIERS, size=parts)),
            "moq": pack * np.where(has_minimum, random.choice([2, 4, 5], parts), 1),
            "pack_size": pack,
            "criticality": np.where(random.random(parts) < 0.1, "vital", "normal"),
            "policy": np.where(price < 2, "two_bin", "one_for_one"),
            "repairable": np.where(repairable, "yes", "no"),
        }
    ).select(
        pl.format("DEMO-{}", pl.col("number").cast(pl.String).str.zfill(4)).alias("part"),
        pl.format("{} {} (synthetic)", "family", "number").alias("description"),
        pl.exclude("number", "family"),
    )

    # Most parts hardly move, cheap ones move most, and each depot has its own mix of track.
    popularity = random.gamma(0.6, 1 / 0.6, parts) * (price / 150) ** -0.2
    depot_size = random.lognormal(0, 0.5, locals_)
    site_share = np.r_[0.3, 0.7 * depot_size / max(depot_size.sum(), 1e-9)]
    mix = np.c_[np.ones(parts), random.gamma(0.8, 1 / 0.8, (parts, locals_))]
    rates = lines_per_part_year * popularity[:, None] / popularity.mean() * site_share * mix

    angle = 2 * np.pi * np.arange(locals_) / max(locals_, 1)
    ring = np.c_[np.cos(angle), np.sin(angle)] * random.uniform(60, 120, (locals_, 1))
    names = [f"VOL-{number + 1:0{len(str(locals_))}}" for number in range(locals_)]
    return World(seed, table, [CENTRAL, *names], np.r_[[[0.0, 0.0]], ring], rates, size)
