"""The time that a planner's decision takes in a large plan, and the room that its model takes.

python -m benchmarks.decisions [--parts 100000] [--locations 25]
"""

import argparse
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

import numpy as np
import polars as pl

from benchmarks.measuring import stopwatch
from experiments.networks import lumpy_network
from experiments.shelves import rule_of_thumb
from flows.convert.correction import Correction
from flows.decisions import saved_model
from flows.decisions.effects import Level, effect_of, warm_up
from flows.decisions.levels import decide
from flows.job import Job, open_job
from optimisation import evaluate
from reporting import Plan
from warehouse.snapshot import conform

DRAWN = 200
"""Parts that are drawn and evaluated. The others repeat them, each with rates of its own."""
ASKED = 20


def save_model(job: Job, parts: int, locations: int) -> None:
    drawn = lumpy_network(DRAWN, locations - 1)
    policy, rows = rule_of_thumb(drawn), np.arange(parts) % DRAWN
    figures = evaluate(drawn, policy)
    network = drawn.take(rows)
    noise = np.random.default_rng(1).uniform(0.9, 1.1, (2, *network.lines_per_year.shape))
    network = replace(
        network,
        parts=tuple(f"P{n:07}" for n in range(parts)),
        lines_per_year=network.lines_per_year * noise[0],
        rate_shape=network.rate_shape * noise[1],
    )
    repeated = {name: getattr(figures, name)[rows] for name in ("line_fill", "unit_fill")}
    outcome: Any = SimpleNamespace(
        network=network,
        policy=policy.take(rows),
        evaluation=replace(figures, **repeated),
        correction=Correction(),
        solution=None,
    )
    plan = Plan(
        run_id=job.run_id,
        as_of=job.as_of,
        settings=job.settings.model_dump(mode="json"),
        levels=pl.DataFrame(),
        locations=pl.DataFrame(),
        yearly_cost=1,
        stock_value=4,
    )
    folder, since_start = job.workspace.plan_dir(job.run_id), stopwatch()
    saved_model.save(folder, plan, outcome, conform("overrides", None), [], [])
    size = sum(path.stat().st_size for path in folder.rglob("*.*")) / 1e6
    print(f"Saving the model: {since_start().cpu:.1f} CPU seconds, {size:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=100_000)
    parser.add_argument("--locations", type=int, default=25)
    options = parser.parse_args()
    with TemporaryDirectory() as root:
        job = open_job(Path(root))
        save_model(job, options.parts, options.locations)
        warm_up(job.workspace, job.run_id)
        central = saved_model.shared(job.workspace.plan_dir(job.run_id)).locations[0].name
        at = job.workspace, job.settings, job.run_id
        steps = {
            "The effect of a level": lambda part: effect_of(
                at[0], at[2], [Level(part, central, 3)]
            ),
            "Deciding it": lambda part: decide(
                *at, part, central, "set", by="planner", reason="", reorder_point=3
            ),
        }
        for name, step in steps.items():
            seconds = []
            for number in np.linspace(0, options.parts - 1, ASKED).astype(int):
                since_start = stopwatch()
                step(f"P{number:07}")
                seconds.append(since_start().cpu)
            print(f"{name}: median {np.median(seconds):.2f}, most {max(seconds):.2f} CPU seconds")


if __name__ == "__main__":
    main()
