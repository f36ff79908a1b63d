"""The experiments of Tiemessen et al. (2012), and the time that a sourcing decision takes.

python -m benchmarks.tiemessen [gaps] [savings] [speed]
"""

import argparse
import time

import numpy as np

from experiments.tiemessen import LARGE, SMALL, Design, designs, instance, optimality_gaps
from optimisation.sourcing import (
    Allocator,
    simulated_yearly_cost,
)
from optimisation.threads import in_threads


def experiment_one(layouts: int) -> None:
    cases = designs((0.5, 0.8, 0.95)) * layouts
    gaps = np.array(
        list(in_threads(lambda n: optimality_gaps(instance(cases[n], SMALL, n)), range(len(cases))))
    )
    demand, target = np.array([(case.demand, case.target) for case in cases]).T
    print(f"Experiment I: exact gap to the optimum in %, {len(cases)} instances (published).\n")
    print("| | Static | Rollout | Dynamic |\n|---|---|---|---|")
    for label, ours, published in (  # tables 3 and 4
        ("Mean", gaps.mean(axis=0), (9.6, 0.7, 1.6)),
        ("Median", np.median(gaps, axis=0), (4.4, 0.0, 0.9)),
        ("95th percentile", np.percentile(gaps, 95, axis=0), (37.0, 4.3, 5.9)),
        ("Mean, relative demand 0.2", gaps[demand == 0.2].mean(axis=0), (3.4, 0.0, 0.5)),
        ("Mean, relative demand 1.0", gaps[demand == 1.0].mean(axis=0), (16.1, 1.6, 2.8)),
        ("Mean, target 50%", gaps[target == 0.5].mean(axis=0), (14.5, 1.2, 1.4)),
        ("Mean, target 95%", gaps[target == 0.95].mean(axis=0), (4.5, 0.2, 1.3)),
    ):
        cells = [f"{a:.1f} ({b})" for a, b in zip(ours, published, strict=True)]
        print(f"| {label} | " + " | ".join(cells) + " |")
    print()


def experiment_two(requests: int) -> None:
    cases = designs((0.5, 0.8, 0.95, 0.98))

    def costs(n: int) -> list[float]:
        problem = instance(cases[n], LARGE, n)
        return [simulated_yearly_cost(problem, r, requests, n) for r in ("static", "dynamic")]

    static, dynamic = np.array(list(in_threads(costs, range(len(cases))))).T
    saved = 100 * (1 - dynamic / static)
    lower_targets = np.array([case.target < 0.98 for case in cases])
    print(f"Experiment II: dynamic against static rule, {requests:,} requests an instance.\n")
    print("| Instances | Mean saving | Standard error | Published |\n|---|---|---|---|")
    for label, ours, published in (("all", saved, 7.9), ("below 98%", saved[lower_targets], 9.7)):
        error = ours.std(ddof=1) / np.sqrt(len(ours))
        print(f"| {len(ours)}, {label} | {ours.mean():.1f}% | {error:.1f} | {published}% |")
    print()


def decision_times() -> None:
    print("A warm decision at 24 sites, 96 regions and 3 contracts, in ms of CPU time.\n")
    print("| Relative demand | Target | Stock | Mean | 99th percentile |\n|---|---|---|---|---|")
    rng = np.random.default_rng(0)
    for demand, target, share in ((0.2, 0.95, 0.8), (1.0, 0.95, 0.7), (1.0, 0.8, 0.4)):
        problem = instance(Design((120, 8), 150, (2, 2, 2), demand, 2400, target), LARGE, 0)
        allocator, times = Allocator(problem, "dynamic"), []
        for _ in range(2001):
            stock = rng.binomial(problem.base_stock, share).tolist()
            on_hand = dict(zip(problem.locations, stock, strict=True))
            region, contract = f"R{rng.integers(96)}", f"{rng.choice([2, 4, 8])}h"
            start = time.thread_time()
            allocator.decide(region, contract, on_hand)
            times.append(1000 * (time.thread_time() - start))
        mean, slow = np.mean(times[1:]), np.percentile(times[1:], 99)
        print(f"| {demand} | {target:.0%} | {share:.0%} of base | {mean:.2f} | {slow:.2f} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="gaps, savings or speed; by default all")
    parser.add_argument("--layouts", type=int, default=1, help="for each design of experiment I")
    parser.add_argument("--requests", type=int, default=1000, help="in each run of experiment II")
    options = parser.parse_args()
    parts = {
        "gaps": lambda: experiment_one(options.layouts),
        "savings": lambda: experiment_two(options.requests),
        "speed": decision_times,
    }
    if set(options.parts) - set(parts):
        parser.error("choose from " + ", ".join(parts))
    for name in options.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
