"""Service attained with estimated parameters, in the 62 situations of Strijbosch et al. (1998).

python -m benchmarks.strijbosch [--demands 100000]
"""

import argparse
from dataclasses import replace

from experiments.strijbosch import METHODS, TARGETS, Case, attained

SERIES = {
    "lead_time_days": (5, 10, 20, 30, 40, 50),
    "interval_days": (5, 10, 15, 20, 25, 50, 75, 100, 150, 200),
    "size_variance": (0, 2, 4, 6, 8, 10, 15, 20),
    "interval_variation": (0.4, 0.6, 0.8, 1.0, 1.2, 1.4, 1.6),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--demands", type=int, default=100_000, help="demands in each run")
    demands = parser.parse_args().demands

    print("Fill rate attained, and mean stock in brackets.\n")
    heads = [f"{name}, {target:.0%}" for target in TARGETS for name in METHODS]
    print("| Varied | Value | " + " | ".join(heads) + " |\n" + "|---" * 6 + "|")
    for field, values in SERIES.items():
        for value in values:
            results = attained(replace(Case(), **{field: value}), demands)
            cells = [f"{fill:.1%} ({stock:.1f})" for fill, stock in results.values()]
            print(f"| {field.replace('_', ' ')} | {value} | " + " | ".join(cells) + " |")


if __name__ == "__main__":
    main()
