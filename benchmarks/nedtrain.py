"""Reported figures, and the study's approximations, against the simulation of Özkan (2010).

The 60 symmetric instances are those of tables 3.1, 3.6, 3.10, 3.12 and 3.16. The waiting error is
the sum of the absolute errors over the sum of the published waits.
"""

import numpy as np
import polars as pl

from experiments.nedtrain import SETTINGS, instances
from optimisation import evaluate
from optimisation.supply import approximate


def errors(rows: pl.DataFrame, fill: np.ndarray, wait_days: np.ndarray) -> str:
    """Two cells of the table, from figures for each instance and local."""
    fill_errors = np.abs(fill.mean(axis=1) - rows["fill_simulated"].to_numpy())
    published = rows["wait_days_simulated"].to_numpy()
    wait_error = np.abs(wait_days.mean(axis=1) - published).sum() / published.sum()
    return f"{fill_errors.mean():.4f} | {wait_error:.1%}"


def main() -> None:
    print("| Supply | Reported: fill | waiting | The study's approximation: fill | waiting |")
    print("|---|---:|---:|---:|---:|")
    for supply in ("lateral", "direct", "both"):
        rows, network, policy = instances(supply)
        reported = evaluate(network, policy, SETTINGS)
        study = [approximate(network.take([i]), policy.take([i])) for i in range(len(rows))]
        ours = errors(rows, reported.line_fill[:, 1:], reported.wait_days[:, 1:])
        fill, wait = np.array([x.fill for x in study]), np.array([x.wait_days for x in study])
        print(f"| {supply} | {ours} | {errors(rows, fill, wait)} |")


if __name__ == "__main__":
    main()
