"""Two years of monthly plans, with the stock carried along. Figures are for the second year.

DATA holds the export folders `raf` and `man`.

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
from flows.studies.backtest import plan_on
from flows.studies.backtest_rolling import PLANS, rolling, rolling_dates
from flows.studies.backtest_stock import Warehouse
from optimisation.simulation.shelves import Shelves
from reporting.outputs.rolling import last_year
from warehouse.snapshot import Snapshot

INHERITED = "inherited surplus"
HISTORIES = ("raf", "man", "steady", "drifting", "dying out", "five locals", INHERITED)
OVERSTOCKED_SHARE, OVERSTOCKED_YEARS = 0.4, 4
"""In the inherited warehouse, this share of the parts has that much demand above its level."""


def history(name: str, data: Path, seed: int) -> tuple[Snapshot, date]:
    if name in ENDS:
        return load(data / name, ENDS[name]), ENDS[name]
    _, snapshot, _, end = make_case(name, REGIMES["steady" if name == INHERITED else name], seed)
    return snapshot, end


def inherited(snapshot: Snapshot, day: date, seed: int) -> Warehouse:
    plan = plan_on(snapshot, Settings(), day)
    units = plan.network.lines_per_year * plan.network.mean_size
    chosen = np.random.default_rng(seed).random(units.shape) < OVERSTOCKED_SHARE
    full = Warehouse.full(plan.network, plan.policy)
    extra = np.ceil(chosen * units * OVERSTOCKED_YEARS)
    return replace(full, shelves=Shelves(full.shelves.on_hand + extra))


def cells(name: str, snapshot: Snapshot, end: date, seed: int) -> Iterator[str]:
    dates = rolling_dates(snapshot, end, (), PLANS, None)
    opening = inherited(snapshot, dates[0], seed) if name == INHERITED else None
    began = time.process_time()
    result = rolling(snapshot, Settings(), dates, opening=opening)
    seconds = time.process_time() - began
    methods = last_year(result.periods).filter(pl.col("location").is_null()).to_dicts()
    auto, *baselines = (f"{m['delivered']:.1%}, {m['stock_value'] / 1e6:.3g} M" for m in methods)
    outlook = result.outlooks.row(-1, named=True)
    error = outlook["foretold_stock_value"] / outlook["stock_value"] - 1
    yield from (name, auto, f"{outlook['foretold']:.1%}, {error:+.1%}", *baselines)
    yield f"{seconds:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("histories", nargs="*", default=HISTORIES)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print(
        "| History | `auto` | Foretold | Weighted history | SBA, normal safety stock "
        "| CPU seconds |\n|---|--:|--:|--:|--:|--:|"
    )
    for name in options.histories:
        row = cells(name, *history(name, options.data, options.seed), options.seed)
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
