"""Service promised and delivered on made-up histories that each break one assumption.

python -m benchmarks.delivered_synthetic [--seed 1]
"""

import argparse
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from benchmarks.delivered_service import Case, print_table
from warehouse.snapshot import Snapshot

PLANNED_ON = date(2025, 1, 1)
MONTH_DAYS = 30.4375


@dataclass(frozen=True)
class Regime:
    parts: int = 1_500
    months: int = 48
    lines_per_year: float = 1.5
    """Of the median part."""
    drift: float = 0.2
    """The standard deviation of a year's change in a part's log rate."""
    growth: float = 0.0
    introduced: float = 0.0
    """The share of parts that come into use along the way."""
    deaths_per_year: float = 1e-9
    booked: str = "1d"
    """Lines are summed over this period, unless it is a day."""
    locals_: int = 0


REGIMES = {
    "steady": Regime(drift=0),
    "drifting": Regime(drift=0.5),
    "growing 25% a year": Regime(growth=0.22),
    "dying out": Regime(deaths_per_year=0.25),
    "sparse, half the parts new": Regime(4_000, 44, 0.3, introduced=0.5, deaths_per_year=0.15),
    "fast, monthly totals, one year": Regime(500, 12, 20, booked="1mo"),
    "weekly totals, six months": Regime(months=6, lines_per_year=4, booked="1w"),
    "two months": Regime(months=2, lines_per_year=4),
    "100 parts": Regime(100, 24, 4),
    "five locals": Regime(600, 36, 4, locals_=5),
}


def monthly_lines(regime: Regime, speed: np.ndarray, random: np.random.Generator) -> np.ndarray:
    years = np.arange(regime.months + 12) / 12
    steps = random.normal(0, regime.drift / np.sqrt(12), (regime.parts, len(years)))
    trend = steps.cumsum(axis=1) + (regime.growth - regime.drift**2 / 2) * years
    is_new = random.random((regime.parts, 1)) < regime.introduced
    born = is_new * random.uniform(0, years[-1], is_new.shape)
    dies = born + random.exponential(1 / regime.deaths_per_year, born.shape)
    return random.poisson(speed[:, None] / 12 * np.exp(trend) * (born <= years) * (years < dies))


def make_case(name: str, regime: Regime, seed: int) -> Case:
    """Cheap parts move faster and in larger lines, as they do in real ranges."""
    random = np.random.default_rng([seed, *name.encode()])
    dearness = random.normal(0, 1.6, regime.parts)
    speed = regime.lines_per_year * np.exp(random.normal(-0.2 * dearness, 1.3))
    counts = monthly_lines(regime, speed, random)
    part, month = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
    day = np.floor((month - regime.months + random.random(len(part))) * MONTH_DAYS)
    log_size = np.maximum(random.normal(0.6 - 0.35 * dearness, 0.9), 0)[part]
    quantity = np.exp(random.normal(log_size, np.minimum(0.1 + log_size / 2, 0.8)))
    shares = random.dirichlet(np.full(regime.locals_ + 1, 0.7), regime.parts).cumsum(axis=1)
    site = (random.random((len(part), 1)) > shares[part, :-1]).sum(axis=1)

    names = pl.Series([f"P{number:05}" for number in range(regime.parts)])
    sites = pl.Series([f"S{number}" for number in range(regime.locals_ + 1)])
    lines = pl.DataFrame(
        {
            "date": np.datetime64(PLANNED_ON) + day.astype(int),
            "part": names.gather(part),
            "location": sites.gather(site),
            "quantity": np.maximum(quantity.round(), 1),
        }
    )
    if regime.booked != "1d":
        booked_on = pl.col("date").dt.truncate(regime.booked)
        lines = lines.group_by(booked_on, "part", "location").sum()
    lead_time_days = random.integers(30, 180, regime.parts)
    roles = ["central"] + ["local"] * regime.locals_
    snapshot = Snapshot.of(
        parts=pl.DataFrame(
            {"part": names, "price": 30 * np.exp(dearness), "lead_time_days": lead_time_days}
        ),
        locations=pl.DataFrame({"location": sites, "role": roles, "lead_time_days": 5}),
        order_lines=lines.sort(pl.all()),
    )
    return name, snapshot, PLANNED_ON, PLANNED_ON + timedelta(365)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    print_table(make_case(name, regime, seed) for name, regime in REGIMES.items())


if __name__ == "__main__":
    main()
