"""Time and peak memory of each step of `volplan replan --direct`, reports included.

    python -m benchmarks.replan [--cases demo,tenth,national] [--scheduler tcp://127.0.0.1:8786]

The exports come from the demo's generator: five years of lumpy order lines, late suppliers, MOQs
and a policy in force. Each run is a process of its own, so its total includes every import. The
kernels are compiled beforehand. `national` is followed by a run with one more week's file.
"""

import argparse
import multiprocessing
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

AS_OF = date(2026, 1, 5)
NEXT_WEEK = AS_OF + timedelta(7)
# Parts, local sites, order lines for each part and year.
CASES = {
    "warm-up": (60, 2, 4.5),
    "demo": (542, 8, 4.5),
    "tenth": (10_000, 24, 20.2),
    "national": (100_000, 24, 20.2),
}


def write_case(case: str, root: Path) -> None:
    """Write the exports, and keep the coming week's order lines aside."""
    import polars as pl

    from flows.demo import write_exports

    parts, locals_, lines = CASES[case]
    exports = root / "exports"
    write_exports(exports, NEXT_WEEK, parts, locals_, lines_per_part_year=lines)
    everything = pl.read_csv(exports / "order_lines.csv", infer_schema=False)
    (exports / "order_lines.csv").unlink()
    (exports / "order_lines").mkdir()
    past = pl.col("date") < AS_OF.isoformat()
    everything.filter(past).write_csv(exports / "order_lines" / "history.csv")
    everything.filter(~past).write_csv(root / "week.csv")


def measure(root: Path, as_of: date, scheduler: str) -> dict[str, str]:
    started = time.perf_counter()
    from flows import open_job, replan
    from flows.steps.runner import Steps

    peaks: dict[str, int] = {}
    now = ["imports"]

    class Watched(Steps):
        def _execute(self, name: str, work: Callable[[], Any]) -> Any:
            now[0] = name
            return work()

    def watch() -> None:
        while True:
            peaks[now[0]] = max(peaks.get(now[0], 0), psutil.Process().memory_info().rss)
            time.sleep(0.02)

    threading.Thread(target=watch, daemon=True).start()
    steps = Watched(quiet=True)
    plan = replan(open_job(root, as_of=as_of, settings=[f"compute.scheduler={scheduler}"]), steps)
    seconds = {**steps.seconds, "whole run": time.perf_counter() - started}
    peaks["whole run"] = max(peaks.values())
    return {
        "order lines used": f"{plan.lines.height:,}",
        **{
            name: f"{took:.1f} s" + (f", {peaks[name] / 1e9:.1f} GB" if name in peaks else "")
            for name, took in seconds.items()
        },
        "processor time": f"{time.process_time():.1f} s",
        "gap to the bound": f"{plan.gap:.2%}",
        "levels changed": f"{plan.changed:,}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", default="demo,tenth,national")
    parser.add_argument("--scheduler", default="")
    options = parser.parse_args()
    columns = {}
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as apart:
        for case in ["warm-up", *options.cases.split(",")]:
            with TemporaryDirectory() as home:
                root = Path(home)
                apart.submit(write_case, case, root).result()
                columns[case] = apart.submit(measure, root, AS_OF, options.scheduler).result()
                if case == "national":
                    (root / "week.csv").rename(root / "exports" / "order_lines" / "week.csv")
                    later = apart.submit(measure, root, NEXT_WEEK, options.scheduler)
                    columns["a week later"] = later.result()
    rows = columns.pop("warm-up")
    print(f"| | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for row in rows:
        print(f"| {row} | {' | '.join(column[row] for column in columns.values())} |")


if __name__ == "__main__":
    main()
