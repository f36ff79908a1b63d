"""Time and peak memory of each step of `volplan replan --direct`, reports included.

    python -m benchmarks.replan [--cases demo,tenth,national] [--scheduler tcp://127.0.0.1:8786]

The exports come from the demo's generator: five years of lumpy order lines, late suppliers, MOQs
and a policy in force. Each run is the command in a new process, timed from its start to its exit,
with the memory of its child processes added. The kernels are compiled beforehand. Each case is
followed by a run with one more week's file. The demo's are the middle of five runs.
"""

import argparse
import compileall
import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from benchmarks.measuring import in_new_process

AS_OF = date(2026, 1, 5)
NEXT_WEEK = AS_OF + timedelta(7)
# Parts, local sites, order lines for each part and year.
CASES = {
    "warm-up": (60, 2, 4.5),
    "demo": (542, 8, 4.5),
    "tenth": (10_000, 24, 20.2),
    "national": (100_000, 24, 20.2),
}
_PROJECT, _LOG = Path(__file__).parents[1], "steps.jsonl"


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


def volplan_with_log() -> None:
    """The `volplan` command, noting in the workspace when each step starts and ends."""
    from flows.cli import main
    from flows.runner import Steps

    def execute(_steps: Steps, name: str, work: Callable[[], Any]) -> Any:
        started, result = time.time(), work()
        with Path(_LOG).open("a") as log:
            print(json.dumps([name, started, time.time()]), file=log)
        return result

    Steps._execute = execute  # type: ignore[method-assign, assignment]
    main()


def measure(root: Path, as_of: date, scheduler: str) -> dict[str, str]:
    (root / _LOG).unlink(missing_ok=True)
    script = f"import sys; sys.path[0] = {str(_PROJECT)!r}; import benchmarks.replan as b"
    command = [sys.executable, "-c", f"{script}; b.volplan_with_log()", "replan", "--direct"]
    command += ["--as-of", str(as_of), "--out", "out", "--set", f"compute.scheduler={scheduler}"]
    started, cpu_before, memory = time.time(), _cpu_of_children(), {}
    with psutil.Popen(command, cwd=root, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                memory[time.time()] = sum(p.memory_info().rss for p in (run, *run.children()))
            time.sleep(0.05)
    if run.returncode:
        sys.exit(f"The run ended with status {run.returncode}.")
    steps = [json.loads(line) for line in (root / _LOG).read_text().splitlines()]
    summary = json.loads((root / "out" / "summary.json").read_text())

    def cost(start: float, end: float) -> str:
        peak = max(size for at, size in memory.items() if start - 0.1 <= at <= end + 0.1)
        return f"{end - start:.1f} s, {peak / 1e9:.1f} GB"

    return {
        "order lines in the export": f"{summary['rows']['order_lines']['read']:,}",
        **{name: cost(start, end) for name, start, end in steps},
        "whole run": cost(started, time.time()),
        "processor time": f"{_cpu_of_children() - cpu_before:.0f} s",
        "gap to the bound": f"{summary['yearly_cost'] / summary['lower_bound'] - 1:.2%}",
        "levels changed": f"{summary['changed']:,}",
    }


def _whole_seconds(run: dict[str, str]) -> float:
    return float(run["whole run"].split()[0])


def _cpu_of_children() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def two_weeks(case: str, scheduler: str) -> tuple[dict[str, str], dict[str, str]]:
    with TemporaryDirectory() as home:
        root = Path(home)
        in_new_process(write_case, case, root)
        first = measure(root, AS_OF, scheduler)
        (root / "week.csv").rename(root / "exports" / "order_lines" / "week.csv")
        return first, measure(root, NEXT_WEEK, scheduler)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", default="demo,tenth,national")
    parser.add_argument("--scheduler", default="")
    options = parser.parse_args()
    for package in _PROJECT.glob("*/__init__.py"):  # As an installation does.
        compileall.compile_dir(package.parent, quiet=1)
    columns = {}
    for case in ["warm-up", *options.cases.split(",")]:
        runs = [two_weeks(case, options.scheduler) for _ in range(5 if case == "demo" else 1)]
        for week, name in enumerate((case, f"{case}, a week later")):
            by_time = sorted((pair[week] for pair in runs), key=_whole_seconds)
            columns[name] = by_time[len(runs) // 2]
            print(name, [run["whole run"] for run in by_time], file=sys.stderr)
    rows = columns.pop("warm-up")
    del columns["warm-up, a week later"]
    print(f"| | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for row in rows:
        print(f"| {row} | {' | '.join(column[row] for column in columns.values())} |")


if __name__ == "__main__":
    main()
