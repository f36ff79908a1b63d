"""Time and gap of the optimiser, beside the studies' greedy procedure.

python -m benchmarks.optimiser [--national]
"""

import argparse
from unittest.mock import patch

from benchmarks.measuring import peak_gb, stopwatch
from experiments.networks import lumpy_network, plain_network
from optimisation import Network, PlanSettings, Solution, optimise

GOALS = {542: 0.5, 2_000: 1.5, 10_000: 6.0}
DEMAND = {"unit Poisson": plain_network, "lumpy, uncertain": lumpy_network}
# Greedy keeps every level of every part in memory.
MOST_LUMPY_GREEDY_PARTS = 2_000


def timed(network: Network, solver: str = "lagrangian") -> tuple[Solution, str]:
    since_start = stopwatch()
    solution = optimise(network, PlanSettings(solver=solver))  # type: ignore[arg-type]
    took = since_start()
    assert all(service.met for service in solution.evaluation.services)
    return solution, f"{took.elapsed:.2f} ({took.cpu:.2f})"


def against_greedy() -> None:
    print(
        "| Demand | Parts × sites | Goal, s | Seconds (CPU) | Gap | Greedy: seconds (CPU) | Gap |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, make in DEMAND.items():
        for parts, goal in GOALS.items():
            network, greedy = make(parts), "not run | "
            solution, seconds = timed(network)
            if make is plain_network or parts <= MOST_LUMPY_GREEDY_PARTS:
                rival, rival_seconds = timed(network, "greedy")
                gap = rival.evaluation.total_cost / (solution.lower_bound or 0) - 1
                greedy = f"{rival_seconds} | {gap:.2%}"
            print(
                f"| {name} | {parts:,} × 9 | {goal} | {seconds} | {solution.gap:.3%} | {greedy} |"
            )


def price_of_steps() -> None:
    """Large levels are tried in steps. See what a plan with far closer steps would save."""
    network = lumpy_network(542)
    usual = optimise(network).evaluation.total_cost
    with patch("optimisation.solver.lagrangian.fineness_of", return_value=48.0):
        finer = optimise(network).lower_bound or 0
    print(
        f"\nThe lumpy 542 × 9 plan is {usual / finer - 1:.2%} above the bound for 6 × closer steps."
    )


def national() -> None:
    print("| Demand | Parts × sites | Seconds (CPU) | Gap | Peak memory |\n|---|---|---|---|---|")
    for name, make in DEMAND.items():
        solution, seconds = timed(make(100_000, 24))
        print(f"| {name} | 100,000 × 25 | {seconds} | {solution.gap:.4%} | {peak_gb():.1f} GB |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--national", action="store_true", help="100,000 parts at 25 sites")
    arguments = parser.parse_args()
    for solver in ("lagrangian", "greedy"):  # Load the kernels.
        timed(plain_network(50), solver)
    if arguments.national:
        national()
    else:
        against_greedy()
        price_of_steps()


if __name__ == "__main__":
    main()
