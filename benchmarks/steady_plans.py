"""How many levels move from week to week on a real history, and what holding them costs.

python -m benchmarks.steady_plans EXPORTS FIRST_DATE [--weeks 8]
"""

import argparse
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from flows.job import open_job
from flows.steps.optimise import fit_model
from flows.steps.validate import read_inputs
from optimisation import Policy, optimise


def share_moved(before: Policy, after: Policy) -> float:
    moved = before.reorder_point != after.reorder_point
    return float(np.mean(moved | (before.order_quantity != after.order_quantity)))


def print_weeks(exports: Path, first: date, weeks: int) -> None:
    with TemporaryDirectory() as workspace:
        job = open_job(Path(workspace), exports, first + timedelta(weeks=weeks))
        snapshot = read_inputs(job).snapshot
    print("| Week | Moved, planned afresh | Moved, steady | Cost above fresh | Targets met |")
    print("|---|---|---|---|---|")
    last_fresh = last_steady = None
    for week in range(weeks + 1):
        day = first + timedelta(weeks=week)
        model = fit_model(snapshot.before(day), job.settings, day)
        network, settings = model.correction.apply(model.network, job.settings.plan)
        fresh = steady = optimise(network, settings)
        if last_fresh and last_steady:
            steady = optimise(network, settings, previous=last_steady)
            extra = steady.evaluation.total_cost / fresh.evaluation.total_cost - 1
            met = all(service.met for service in steady.evaluation.services)
            print(
                f"| {day} | {share_moved(last_fresh, fresh.policy):.1%} "
                f"| {share_moved(last_steady, steady.policy):.1%} | {extra:.2%} "
                f"| {'yes' if met else 'no'} |",
                flush=True,
            )
        last_fresh, last_steady = fresh.policy, steady.policy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("exports", type=Path)
    parser.add_argument("first", type=date.fromisoformat)
    parser.add_argument("--weeks", type=int, default=8)
    print_weeks(**vars(parser.parse_args()))


if __name__ == "__main__":
    main()
