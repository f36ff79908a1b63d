"""Time the look back on a long history with shipping dates and a year of weekly plans.

python -m benchmarks.achieved [--parts 100000] [--locations 25] [--lines 10000000]
"""

import argparse
import time
from datetime import date, timedelta

import numpy as np
import polars as pl

from flows.studies.track_record.achieved import findings
from flows.studies.track_record.published import PROMISES, Published
from flows.studies.track_record.timeline import Supply
from optimisation import PlanSettings
from warehouse.snapshot import Snapshot

AS_OF, DAYS, MISSED = date(2026, 1, 1), 5 * 365, 0.05
WEEKS = [AS_OF - timedelta(weeks=ago) for ago in range(52, 0, -1)]


def made_up(parts: int, locations: int, lines: int) -> tuple[Snapshot, Published]:
    """The first plan has ten levels a part, and each later one changes a hundredth of them."""
    random = np.random.default_rng(0)
    names = pl.Series([f"P{n:07}" for n in range(parts)])
    sites = pl.Series([f"L{n:02}" for n in range(locations)])

    def pairs(count: int) -> dict[str, pl.Series]:
        part = (parts * random.random(count) ** 3).astype(int)  # A few parts have most lines.
        return {"part": names[part], "location": sites[random.integers(locations, size=count)]}

    day = np.datetime64(AS_OF) - np.sort(random.integers(1, DAYS, lines))[::-1]
    shipped = day + (random.random(lines) < MISSED) * random.integers(1, 30, lines)
    asked = {"date": day, "shipped_on": shipped, "quantity": 1.0, "shipping_known": True}
    roles = ["central", *["local"] * (locations - 1)]
    snapshot = Snapshot.of(
        parts=pl.DataFrame({"part": names, "price": 1, "lead_time_days": 30}),
        locations=pl.DataFrame({"location": sites, "role": roles, "lead_time_days": 3}),
        order_lines=pl.DataFrame(asked | pairs(lines)),
    )
    rule = {"reorder_point": 1, "order_quantity": 1, "supply": "regular"}
    levels = pl.concat(
        pl.DataFrame({"since": week, **pairs(parts // 10 if n else 10 * parts), **rule})
        for n, week in enumerate(WEEKS)
    )
    promises = [(week, site, 0.95, 0.95) for week in WEEKS for site in sites]
    return snapshot, Published(levels, pl.DataFrame(promises, PROMISES, orient="row"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("parts", 100_000), ("locations", 25), ("lines", 10_000_000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    size = parser.parse_args()
    snapshot, published = made_up(size.parts, size.locations, size.lines)
    supply = Supply(np.full(size.parts, 30), snapshot.replenishments)
    elapsed, processor = time.perf_counter(), time.process_time()
    found = findings(snapshot, PlanSettings(), AS_OF, published, supply)
    print(
        f"{found.achieved.missed.height:,} missed lines: {time.perf_counter() - elapsed:.1f} s "
        f"elapsed, {time.process_time() - processor:.1f} s of processor time"
    )


if __name__ == "__main__":
    main()
