"""What seasons gain, what the search for them costs where there are none, and how long it takes.

DATA holds the export folders `stores`, `raf` and `man`.

    python -m benchmarks.seasons DATA [rolling | cost | speed ...]
"""

import argparse
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.delivered_service import ENDS, load
from benchmarks.delivered_synthetic import REGIMES, make_case
from experiments.seasons import winter
from flows.settings import Settings
from flows.studies.backtest import plan_on
from flows.studies.backtest_rolling import rolling
from forecasting import ForecastSettings, forecast

STORES_FROM, STORES_END, EVERY_DAYS, PLANS = date(2023, 4, 10), date(2024, 4, 15), 28, 13
PARTS, SITES, LINES, YEARS = 100_000, 25, 10_000_000, 4


def with_seasons(seasons: bool) -> Settings:
    return Settings(forecast=ForecastSettings(seasons=seasons))


def through_the_year(data: Path) -> Iterator[str]:
    snapshot = load(data / "stores", STORES_END)
    dates = [STORES_FROM + timedelta(EVERY_DAYS * k) for k in range(PLANS + 1)]
    yield "| Seasons | Delivered | By quarter | Mean stock |\n|---|--:|--:|--:|"
    for seasons in (True, False):
        periods = rolling(snapshot, with_seasons(seasons), dates, baselines=False).periods
        whole = periods.filter(pl.col("location").is_null())
        lines, served = whole["lines"].to_numpy(), (whole["lines"] * whole["delivered"]).to_numpy()
        quarter = np.arange(PLANS) * 4 // PLANS
        quarters = (f"{x:.1%}" for x in np.bincount(quarter, served) / np.bincount(quarter, lines))
        stock = whole["stock_value"].to_numpy().mean() / 1e6
        year = served.sum() / lines.sum()
        yield f"| {seasons} | {year:.1%} | {', '.join(quarters)} | {stock:.3f} M |"


def cost_of_search(data: Path) -> Iterator[str]:
    cases = [(name, load(data / name, ENDS[name]), ENDS[name]) for name in ("raf", "man")]
    for name in ("steady", "drifting", "dying out", "five locals"):
        _, snapshot, _, end = make_case(name, REGIMES[name], 1)
        cases.append((name, snapshot, end))
    yield "| History | Seasons found | Change in stock value |\n|---|---|--:|"
    for name, snapshot, end in cases:
        day = end - timedelta(364)
        plan, change = plan_on(snapshot, with_seasons(True), day), 0.0
        if found := plan.forecast.seasons is not None:
            without = plan_on(snapshot, with_seasons(False), day)
            change = plan.evaluation.stock_value / without.evaluation.stock_value - 1
        yield f"| {name} | {found} | {change:+.1%} |"


def speed(_: Path) -> Iterator[str]:
    random, end = np.random.default_rng(1), date(2025, 1, 1)
    days = pl.date_range(end - timedelta(365 * YEARS), end, closed="left", eager=True)
    season, rate = winter(days.cast(pl.Int32).to_numpy()), random.lognormal(0, 1.5, PARTS)
    part = random.choice(PARTS, LINES, p=rate / rate.sum())
    cold = random.choice(len(days), LINES, p=season / season.sum())
    day = np.where(part % 5 == 0, cold, random.integers(0, len(days), LINES))
    names, sites = (pl.Series([f"N{i:06}" for i in range(n)]) for n in (PARTS, SITES))
    lines = pl.DataFrame(
        {
            "date": days.gather(day),
            "part": names.gather(part),
            "location": sites.gather(random.integers(0, SITES, LINES)),
            "quantity": random.geometric(0.5, LINES),
        }
    )
    parts = pl.DataFrame({"part": names, "group": [f"G{i % 50}" for i in range(PARTS)]})
    forecast(lines.head(20_000), end)
    yield "| Seasons | CPU seconds of the forecast |\n|---|--:|"
    for seasons in (True, False):
        began = time.process_time()
        forecast(lines, end, ForecastSettings(seasons=seasons), parts=parts)
        yield f"| {seasons} | {time.process_time() - began:.1f} |"


def main() -> None:
    studies = {"rolling": through_the_year, "cost": cost_of_search, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("studies", nargs="*", default=list(studies))
    options = parser.parse_args()
    for name in options.studies:
        for row in studies[name](options.data):
            print(row, flush=True)
        print()


if __name__ == "__main__":
    main()
