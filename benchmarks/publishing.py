"""The time and the space in the store that publishing takes, week after week.

python -m benchmarks.publishing [--parts 100000] [--locations 25] [--set KEY=VALUE ...]
"""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.measuring import stopwatch
from flows.job import Job, open_job
from flows.lock import locked
from flows.publishing.approval import rollback
from flows.publishing.publish import publish
from reporting import Plan
from warehouse.levels import FIGURES

WEEKLY_CHANGE = 0.03
"""The share of the stocked levels that moves each week."""


def make_plan(job: Job, reorder_points: np.ndarray, random: np.random.Generator) -> Plan:
    parts, sites = reorder_points.shape
    locations = pl.DataFrame(
        {
            "location": [f"L{n:02}" for n in range(sites)],
            "role": ["central"] + ["local"] * (sites - 1),
        }
    )
    pairs = pl.DataFrame({"part": [f"P{n:07}" for n in range(parts)]}).join(
        locations.select("location"), how="cross", maintain_order="left_right"
    )
    levels = pairs.with_columns(
        reorder_point=reorder_points.ravel(),
        order_quantity=1,
        supply=pl.lit("regular"),
        **{name: random.random(pairs.height) for name in FIGURES},
    )
    return Plan(
        run_id=job.run_id,
        as_of=job.as_of,
        levels=levels,
        locations=locations,
        yearly_cost=1,
        stock_value=4,
    )


@contextmanager
def measured(step: str, root: Path) -> Iterator[None]:
    since_start = stopwatch()
    yield
    took = since_start()
    store, file = (
        (root / name).stat().st_size / 1e6
        for name in ("volplan.duckdb", "published/reorder_points.csv")
    )
    print(
        f"| {step} | {took.elapsed:.1f} | {took.cpu:.1f} | {store:.1f} | {file:.0f} |", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=100_000)
    parser.add_argument("--locations", type=int, default=25)
    parser.add_argument("--weeks", type=int, default=4)
    parser.add_argument("--set", action="append", help="a setting, such as a target")
    options = parser.parse_args()
    random = np.random.default_rng(1)
    reorder_points = random.poisson(0.5, (options.parts, options.locations)) - 1

    print("| Step | Seconds | CPU seconds | Store, MB | File, MB |\n|---|--:|--:|--:|--:|")
    with TemporaryDirectory() as folder:
        root = Path(folder)
        for week in range(1, options.weeks + 1):
            job = open_job(root, settings=options.set)
            plan = make_plan(job, reorder_points, random)
            with measured(f"Week {week}", root), locked(job.workspace):
                publish(job, plan)
            moves = random.random(reorder_points.shape) < WEEKLY_CHANGE
            reorder_points = reorder_points + (moves & (reorder_points >= 0))
        with measured("Rollback", root):
            rollback(job.workspace, job.settings)


if __name__ == "__main__":
    main()
