"""Time and size of the reports on a large made-up plan with very many changes.

python -m benchmarks.reports [--parts 100000] [--locations 25] [--lines 10000000]
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from benchmarks.measuring import stopwatch
from reporting import Plan
from reporting.analysis.review import review
from reporting.outputs import archive, files
from reporting.outputs.workbook import write_workbook
from reporting.page.report import write_report
from reporting.settings import ReportSettings

T = TypeVar("T")
AS_OF = date(2026, 1, 5)


def made_up_plan(parts: int, locations: int, lines: int) -> Plan:
    """Every pair has a row, and the figures are random: only their bulk matters here."""
    random = np.random.default_rng(0)
    pairs = parts * locations
    part, site = np.divmod(np.arange(pairs), locations)
    names = pl.Series([f"P{number:07}" for number in range(parts)]).gather(part)
    sites = pl.Series([f"Site {number:02}" for number in range(locations)])
    rate = random.lognormal(0, 1.3, parts)[part] * random.gamma(0.5, 1, pairs)
    price = random.lognormal(4, 1.5, parts).round(2)[part]
    point, before = random.poisson(rate, (2, pairs)) - 1
    cost = (point + 1) * price * random.uniform(0.1, 0.25, pairs)
    fill = np.where(point < 0, 0, random.uniform(0.7, 1, pairs))
    levels = pl.DataFrame(
        {
            **{"part": names, "description": "Bracket, type " + names, "price": price},
            **{"location": sites.gather(site), "supply": "regular", "lead_time_days": 30.0},
            **{"reorder_point": point, "in_force_reorder_point": before},
            **{"order_quantity": 1, "in_force_order_quantity": 1, "changed": point != before},
            **{"expected_fill_rate": fill, "in_force_fill_rate": random.random(pairs)},
            **{"expected_on_hand": cost / price * 4, "expected_wait_days": 30 * (1 - fill)},
            **{"yearly_cost": cost, "in_force_cost": (before + 1) * price * 0.2},
            **{"stock_value": cost * 4, "on_hand": random.poisson(rate)},
            **{
                "lines_per_year": rate,
                "mean_quantity": 1.5,
                "lines_seen": random.poisson(rate * 3),
            },
            **{"fill_less": fill * 0.8, "fill_more": fill**0.3},
            **{"cost_less": cost * 0.7, "cost_more": cost + price / 4},
        }
    )
    by_site = levels.group_by("location", maintain_order=True).agg(
        pl.col("lines_per_year", "yearly_cost", "stock_value", "changed").sum()
    )
    roles = pl.Series(["central", *["local"] * (locations - 1)])
    history = levels.select("part", "location")[random.choice(pairs, lines, p=rate / rate.sum())]
    days = np.datetime64(AS_OF) - random.integers(1, 3 * 365, lines)
    return Plan(
        run_id="20260105-060000-0000",
        as_of=AS_OF,
        status="published",
        levels=levels,
        locations=by_site.with_columns(role=roles, target=0.95, expected=0.95, met=True),
        yearly_cost=float(cost.sum()),
        in_force_cost=float(levels["in_force_cost"].sum()),
        stock_value=float(cost.sum() * 4),
        changed=int(levels["changed"].sum()),
        lines=history.with_columns(date=days, quantity=1.0),
    )


def timed(name: str, work: Callable[[], T], written: Path | None = None) -> T:
    since_start = stopwatch()
    result = work()
    took = since_start()
    size = f"{written.stat().st_size / 1e6:.1f}" if written else ""
    print(f"| {name} | {took.elapsed:.2f} | {took.cpu:.2f} | {size} |", flush=True)
    return result


def measure(plan: Plan, workspace: Path) -> None:
    folder = workspace / "plans" / plan.run_id
    page, book = folder / "report.html", folder / "plan.xlsx"
    catalogue = plan.levels.filter(location=plan.locations["location"][0])
    print("| Step | Seconds | CPU seconds | File (MB) |\n|---|--:|--:|--:|")
    reviewed = timed("Reasons, advice and exceptions", lambda: review(plan, ReportSettings()))
    details = folder / archive.FOLDER / "levels.parquet"
    timed("Details for explain", lambda: archive.save(reviewed, catalogue, folder), details)
    timed("report.html", lambda: write_report(reviewed, page), page)
    timed("plan.xlsx", lambda: write_workbook(reviewed, book), book)
    files.write_summary(plan, folder / "summary.json")
    command = [Path(sys.executable).with_name("volplan"), "explain", catalogue["part"][-1]]
    since_start = stopwatch()
    subprocess.run(command, cwd=workspace, check=True, capture_output=True)
    print(f"| `volplan explain`, start to finish | {since_start().elapsed:.2f} | | |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=100_000)
    parser.add_argument("--locations", type=int, default=25)
    parser.add_argument("--lines", type=int, default=10_000_000)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the files")
    options = parser.parse_args()
    plan = made_up_plan(options.parts, options.locations, options.lines)
    print(f"{plan.levels.height:,} levels, {plan.changed:,} changes, {options.lines:,} lines\n")
    with tempfile.TemporaryDirectory() as scratch:
        measure(plan, options.keep or Path(scratch))


if __name__ == "__main__":
    main()
