"""What following the actions gives, against following the levels alone, and what they take.

    python -m benchmarks.actions [PARTS]

The coming year is simulated for the demo, and for a network whose stock is in disorder. With a
number of parts, it times the decision for that many at 25 locations instead.
"""

import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import peak_gb, stopwatch
from experiments.following import year
from experiments.networks import lumpy_network
from experiments.shelves import disordered, rule_of_thumb
from flows.convert.actions import today_of
from flows.convert.simulator_days import simulator_day
from flows.demo import write_exports
from flows.job import open_job
from flows.steps.assess import stock_today
from flows.steps.optimise import make_levels
from flows.steps.validate import read_inputs
from optimisation import optimise
from optimisation.actions.books import Situation
from optimisation.actions.decision import decide

AS_OF = date(2026, 3, 2)


def demo() -> Situation:
    with TemporaryDirectory() as scratch:
        write_exports(Path(scratch) / "exports", AS_OF)
        job = open_job(Path(scratch), Path(scratch) / "exports", AS_OF, dry_run=True)
        inputs = read_inputs(job)
    outcome = make_levels(inputs.snapshot, job.settings, AS_OF)
    start = stock_today(job, inputs, outcome)
    assert start is not None
    return today_of(inputs.snapshot, outcome, start, job.settings, AS_OF).situation


def compare(name: str, given: Situation, today: float = 0.0) -> None:
    decision = decide(given)
    for way, seen in (
        ("Levels alone", year(given, today=today)),
        ("Actions, if chasing does nothing", year(given, decision, today=today, chasing=False)),
        ("Actions", year(given, decision, today=today)),
    ):
        money = (f"{amount:,.0f}" for amount in (seen.buy_now, seen.spent, seen.mean_stock))
        print(name, way, f"{1 - seen.missed / seen.lines:.2%}", *money, sep=" | ")


def time_decision(parts: int) -> None:
    for size in (100, parts):  # The first loads the kernels.
        network = lumpy_network(size, 24)
        given, since = disordered(network, rule_of_thumb(network)), stopwatch()
        decision = decide(given)
    print(f"{parts:,} parts: {len(decision.moves.part):,} moves, {len(decision.buys.part):,} buys")
    print(f"{since().elapsed:.1f} s, {since().cpu:.1f} s of processor time, {peak_gb():.1f} GB")


def main() -> None:
    if len(sys.argv) > 1:
        return time_decision(int(sys.argv[1]))
    print("Network | Following | Line fill | Bought now | Spent in the year | Mean stock")
    compare("The demo", demo(), simulator_day(AS_OF))
    network = lumpy_network()
    return compare("In disorder", disordered(network, optimise(network).policy))


if __name__ == "__main__":
    main()
