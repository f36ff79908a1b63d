"""Two years of monthly plans, with the stock carried along. Figures are for the second year.

Plans that count the surplus stand beside plans whose levels alone meet the target, as all did in
the first release. DATA holds the export folders `raf` and `man`.

    python -m benchmarks.rolling DATA [HISTORY ...] [--seed 1]
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.delivered_service import ENDS, load
from benchmarks.delivered_synthetic import REGIMES, make_case
from flows.settings import Settings
from flows.steps.optimise import FittedModel, Outcome, fit_model
from flows.studies.backtest import plan_on, standing
from flows.studies.backtest_rolling import PLANS, Rolling, rolling, rolling_dates
from flows.studies.backtest_stock import Warehouse
from optimisation.simulation.shelves import Shelves
from reporting.outputs.rolling import last_year
from warehouse.snapshot import Snapshot

TARGET = 0.95
INHERITED = "inherited surplus"
HISTORIES = ("raf", "man", "steady", "drifting", "dying out", "five locals", INHERITED)
OVERSTOCKED_SHARE, OVERSTOCKED_YEARS = 0.4, 4
"""In the inherited warehouse, this share of the parts has that much demand above its level."""


def history(name: str, data: Path, seed: int) -> tuple[Snapshot, date]:
    if name in ENDS:
        return load(data / name, ENDS[name]), ENDS[name]
    _, snapshot, _, end = make_case(name, REGIMES["steady" if name == INHERITED else name], seed)
    return snapshot, end


def opening_stock(name: str, first: Outcome, seed: int) -> Warehouse:
    """Every run starts from the shelves of the first plan for 95%."""
    units = first.network.lines_per_year * first.network.mean_size
    chosen = np.random.default_rng(seed).random(units.shape) < OVERSTOCKED_SHARE
    full = Warehouse.full(first.network, first.policy)
    extra = np.ceil(chosen * units * OVERSTOCKED_YEARS) * (name == INHERITED)
    return replace(full, shelves=Shelves(full.shelves.on_hand + extra))


def second_year(result: Rolling) -> tuple[float, float, float]:
    whole = last_year(result.periods).filter(pl.col("location").is_null())
    return whole.select("delivered", "stock_value", "purchases").row(0)


def cells(name: str, snapshot: Snapshot, end: date, seed: int) -> Iterator[str]:
    dates = rolling_dates(snapshot, end, (), PLANS, None)
    first = plan_on(snapshot, standing(Settings(), *dates[:2]), dates[0])
    opening, models = opening_stock(name, first, seed), {}

    def run(target: float, count_surplus: bool) -> Rolling:
        def fit(known: Snapshot, settings: Settings, day: date) -> FittedModel:
            """All runs share the forecasts and the self-check of the first."""
            if day not in models:
                models[day] = fit_model(known, settings, day)
            network = models[day].network
            sites = tuple(replace(site, target=target) for site in network.locations)
            return replace(models[day], network=replace(network, locations=sites))

        settings = Settings().overridden([f"plan.count_surplus={str(count_surplus).lower()}"])
        return rolling(snapshot, settings, dates, baselines=False, opening=opening, fit=fit)

    began = time.process_time()
    counted = run(TARGET, True)
    seconds = time.process_time() - began
    (service, stock, bought), alone = second_year(counted), second_year(run(TARGET, False))
    # Plans on levels alone are made again, for a target that should give about the same service.
    ratio = (1 - service) / (1 - alone[0])
    lower = second_year(run(1 - (1 - TARGET) * max(ratio, 1.1), False))
    along = np.log(ratio) / np.log((1 - lower[0]) / (1 - alone[0]))
    at_equal_service = alone[1] * (lower[1] / alone[1]) ** along
    outlook = counted.outlooks.row(-1, named=True)
    error = outlook["foretold_stock_value"] / outlook["stock_value"] - 1
    yield from (name, f"{service:.1%}, {stock / 1e6:.3g} M")
    yield f"{outlook['foretold']:.1%}, {error:+.1%}"
    yield f"{alone[0]:.1%}, {alone[1] / 1e6:.3g} M"
    shares = stock / alone[1], bought / alone[2], stock / at_equal_service
    yield from (f"{share - 1:+.1%}" for share in shares)
    yield f"{seconds:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("histories", nargs="*", default=HISTORIES)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print(
        "| History | Surplus counted | Foretold | Levels alone | Stock | Purchases "
        "| Stock at equal service | CPU seconds |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    )
    for name in options.histories:
        row = cells(name, *history(name, options.data, options.seed), options.seed)
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
