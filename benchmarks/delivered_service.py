"""Service promised and delivered on real histories, with default settings.

DATA holds the export folders `raf`, `man` and `retail`. Each plan is made once, from what was
known on its date, and is then left unchanged while the demand that followed is replayed.

    python -m benchmarks.delivered_service DATA [--more-dates]
"""

import argparse
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from flows.job import open_job
from flows.settings import Settings
from flows.steps.validate import read_inputs
from flows.studies.backtest import NORMAL, backtest
from warehouse.snapshot import Snapshot, conform

Case = tuple[str, Snapshot, date, date]

ENDS = {"raf": date(2003, 1, 1), "man": date(2014, 11, 17), "retail": date(2011, 12, 10)}
DATES = {
    "raf": [date(2001, 1, 1), date(2002, 1, 1)],
    "man": [date(2013, 11, 18)],
    "raf, eight locals": [date(2002, 1, 1)],
    "retail": [date(2011, 6, 10)],
}
MORE_DATES = {
    "raf": [date(1997, 1, 1), date(1998, 1, 1), date(1999, 1, 1), date(2000, 1, 1)],
    "man": [date(2012, 7, 16), date(2012, 11, 19), date(2013, 5, 20)],
    "raf, eight locals": [date(2001, 1, 1)],
}


def load(folder: Path, as_of: date) -> Snapshot:
    with tempfile.TemporaryDirectory() as workspace:
        return read_inputs(open_job(workspace, folder, as_of)).snapshot


def dealt_over_locals(snapshot: Snapshot, count: int = 8) -> Snapshot:
    """Deal each part's lines by shares of its own, over locals that differ eightfold in size."""
    random = np.random.default_rng(8)
    names = pl.Series([f"L{number}" for number in range(1, count + 1)])
    size = 1 / np.arange(1, count + 1)
    part = snapshot.order_lines["part"].rank("dense").to_numpy() - 1
    shares = random.dirichlet(4 * size / size.sum(), part.max() + 1).cumsum(axis=1)
    site = (random.random((len(part), 1)) > shares[part, :-1]).sum(axis=1)
    locals_ = pl.DataFrame({"location": names, "role": "local", "lead_time_days": 5.0})
    return replace(
        snapshot,
        locations=pl.concat([snapshot.locations, conform("locations", locals_)]),
        order_lines=snapshot.order_lines.with_columns(location=names.gather(site)),
    )


def real_cases(data: Path, dates: dict[str, list[date]]) -> Iterator[Case]:
    for name, days in dates.items():
        source = name.split(",")[0]
        snapshot = load(data / source, ENDS[source])
        if name != source:
            snapshot = dealt_over_locals(snapshot)
        for day in days:
            yield name, snapshot, day, min(day + timedelta(365), ENDS[source])


def print_table(cases: Iterable[Case]) -> None:
    """A Markdown row for each case: the fill rate delivered, and the mean stock value."""
    print(
        "| History | Planned on | Promised | `auto` | Worst location | Weighted history "
        "| SBA, normal safety stock |\n|---|---|--:|--:|--:|--:|--:|"
    )
    for name, snapshot, day, end in cases:
        results = backtest(snapshot, Settings(), [(day, end)], scored=False).results
        whole = {row["method"]: row for row in results.to_dicts() if row["location"] is None}
        sites = results.drop_nulls(["location", "delivered"]).filter(method="auto")["delivered"]
        auto, weighted, normal = (
            f"{whole[method]['delivered']:.1%}, {whole[method]['stock_value'] / 1e6:.3g} M"
            for method in ("auto", "weighted_history", NORMAL)
        )
        worst = f"{sites.to_numpy().min():.1%}" if len(sites) > 1 else ""
        cells = [name, str(day), f"{whole['auto']['promised']:.1%}", auto, worst, weighted, normal]
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--more-dates", action="store_true", help="earlier, shorter histories")
    options = parser.parse_args()
    print_table(real_cases(options.data, MORE_DATES if options.more_dates else DATES))


if __name__ == "__main__":
    main()
