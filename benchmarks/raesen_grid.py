"""Formula against simulation on the grid of Raesen (2009, section 4.4.1).

Seven demand rates, four lead times, ten size distributions, two prices and three targets make
1,680 cases. They take turns at his seven suppliers (table 7), and at no window and one of 15
working days. Sizes and delays are the distributions of most entropy with the published mean,
standard deviation and range. His rule: a mean error of at most 0.1 point, and none of 1 point.
"""

import argparse
import itertools

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from optimisation import (
    Distributions,
    Location,
    Network,
    PlanSettings,
    SimulationSettings,
    optimise,
    simulate,
)

LINES_PER_YEAR = (221, 195, 91, 65, 20, 7, 1)
LEAD_TIME_DAYS = (65, 28, 15, 5)
PRICES = (5, 1000)
TARGETS = (0.90, 0.95, 0.99)
WINDOW_DAYS = (0, 15)
# Mean, standard deviation, least and most: table 5 for sizes, table 7 for delays.
SIZES = (
    (100, 0, 100, 100),
    (3.83, 3.53, 1, 20),
    (6.09, 3.97, 1, 20),
    (10.52, 3.32, 2, 20),
    (9.51, 12.93, 1, 100),
    (20.97, 24.13, 1, 100),
    (145.94, 107.5, 1, 500),
    (113.61, 160.79, 10, 1000),
    (109.22, 123.73, 10, 500),
    (723.29, 508.91, 100, 2000),
)
DELAYS = (
    (0.35, 2.33, 0, 35),
    (0.06, 0.6, 0, 13),
    (4.89, 4.91, 0, 35),
    (1.4, 5.74, 0, 35),
    (4.48, 7.5, 0, 35),
    (0.11, 0.56, 0, 5),
    (0.21, 1.26, 0, 12),
)


def most_entropy(mean: float, deviation: float, least: int, most: int) -> dict[float, float]:
    """On at most sixteen round values, closer together at the low end."""
    if least == most:
        return {least: 1.0}
    step = least if least >= 10 else 1
    values = (
        np.unique(np.round((least + (most - least) * np.linspace(0, 1, 16) ** 2) / step)) * step
    )
    scores = (values - mean) / deviation
    moments = np.stack([scores, scores**2 - 1])
    fit = minimize(lambda weights: logsumexp(weights @ moments), np.zeros(2), method="Nelder-Mead")
    return dict(zip(values, softmax(fit.x @ moments), strict=True))


def grid(turn: int, window_days: float) -> Network:
    """Half of the 560 cases for one target; the other half goes with the other window."""
    cases = np.array(list(itertools.product(LINES_PER_YEAR, LEAD_TIME_DAYS, range(10), PRICES)))
    order = np.random.default_rng(turn).permutation(len(cases))
    cases = cases[order[bool(window_days) :: 2]]
    late = [{days * 7 / 5: p for days, p in most_entropy(*row).items()} for row in DELAYS]
    return Network(
        tuple(f"{turn}/{window_days}/{number}" for number in range(len(cases))),
        (Location("SCW", window_days=window_days),),
        price=cases[:, 3],
        lead_time_days=cases[:, 1],
        lines_per_year=cases[:, :1],
        sizes=Distributions.of(*(most_entropy(*row) for row in SIZES)),
        size_index=cases[:, 2:3],
        delays=Distributions.of(*late),
        delay_index=np.arange(len(cases)) % len(DELAYS),
    )


def compare(turn: int, window_days: float, lines: int) -> np.ndarray:
    """For each case, formula less simulation and the simulation's half-width, in points."""
    network = grid(turn, window_days)
    settings = PlanSettings(
        approach="item", target=TARGETS[turn], order_cost=20, working_days="Mon Tue Wed Thu Fri"
    )
    plan = optimise(network, settings)
    judged = simulate(network, plan.policy, settings, SimulationSettings(lines_per_part=lines))
    errors = plan.evaluation.line_fill - judged.evaluation.line_fill
    return 100 * np.column_stack([errors, judged.line_fill_error])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=300_000, help="simulated lines for each case")
    lines = parser.parse_args().lines
    results = {
        f"{days} days": np.concatenate([compare(turn, days, lines) for turn in range(len(TARGETS))])
        for days in WINDOW_DAYS
    }
    results["all"] = np.concatenate(list(results.values()))
    print("| Window | Cases | Mean error | Worst | Bias | Mean 95% half-width |")
    print("|---|---:|---:|---:|---:|---:|")
    for name, rows in results.items():
        errors, widths = rows.T
        sizes = np.abs(errors)
        print(
            f"| {name} | {len(errors):,} | {sizes.mean():.3f} | {sizes.max():.2f} "
            f"| {errors.mean():+.3f} | {widths.mean():.3f} |"
        )


if __name__ == "__main__":
    main()
