"""Planning repairables under each supply model: time, cost, and an independent check.

The network is like Nedtrain's in Özkan (2010, chapter 4): a central warehouse and seven locals,
prices from 20 to 50,000, and a mean wait of two hours as the target at every local.
"""

import argparse

import numpy as np

from benchmarks.measuring import stopwatch
from optimisation import (
    Lane,
    Location,
    Network,
    PlanSettings,
    SimulationSettings,
    optimise,
    simulate,
)

LOCALS = 7
TARGET_WAIT_DAYS = 2 / 24


def network_of(parts: int, seed: int = 0) -> Network:
    """Locals scattered over a small country, with shipments priced by distance."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, 200, (LOCALS + 1, 2))
    km = np.linalg.norm(places[:, None] - places, axis=2)
    days, cost = 0.05 + km / 1_500, 40 + 0.9 * km
    sites = [Location("RDC")]
    for n in range(1, LOCALS + 1):
        direct = {"direct_days": days[0, n], "direct_cost": cost[0, n]}
        emergency = {"emergency_days": 2 + days[0, n], "emergency_cost": 3 * cost[0, n]}
        sites.append(Location(f"OB{n}", 2, **direct, **emergency))
    pairs = [(a, b) for a in range(1, LOCALS + 1) for b in range(1, LOCALS + 1) if a != b]
    shares = random.dirichlet(np.ones(LOCALS), parts) * (random.random((parts, LOCALS)) < 0.8)
    return Network(
        tuple(f"R{number}" for number in range(parts)),
        tuple(sites),
        price=np.clip(random.lognormal(7, 1.5, parts), 20, 50_000),
        lead_time_days=random.uniform(10, 45, parts),
        lines_per_year=np.column_stack([np.zeros(parts), shares])
        * random.lognormal(2.3, 1.2, (parts, 1)),
        repairable=True,
        lanes=tuple(Lane(a, b, days[a, b], cost[a, b]) for a, b in pairs),
    )


def settings_for(supply: str, **others: object) -> PlanSettings:
    fields = {"measure": "waiting_time", "target_wait_days": TARGET_WAIT_DAYS, "holding_rate": 0.2}
    return PlanSettings.model_validate(fields | {"supply": supply} | others)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=2_000)
    parser.add_argument(
        "--models", nargs="+", default=["regular", "lateral", "direct", "both", "best"]
    )
    options = parser.parse_args()
    optimise(network_of(3), settings_for("best", simulated_lines=10_000))  # Compiles.
    network = network_of(options.parts)
    check = SimulationSettings(lines_per_part=max(30_000_000 // options.parts, 1_000), seed=1)
    print("| Supply | Seconds | Processor | Yearly cost | Longest wait: planned | checked |")
    print("|---|---:|---:|---:|---:|---:|")
    for supply in options.models:
        since_start = stopwatch()
        plan = optimise(network, settings_for(supply))
        seconds, used = since_start()
        judged = simulate(network, plan.policy, settings_for(supply), check)
        worst = 1 + judged.evaluation.service[1:].argmax()
        hours, error = 24 * judged.evaluation.service[worst], 24 * judged.service_error[worst]
        print(
            f"| {supply} | {seconds:.1f} | {used:.1f} | {plan.evaluation.total_cost:,.0f} "
            f"| {24 * plan.evaluation.service[1:].max():.3f} h "
            f"| {hours:.3f} ± {error:.3f} h |",
            flush=True,
        )
    print("", *plan.notes[:1], sep="\n")


if __name__ == "__main__":
    main()
