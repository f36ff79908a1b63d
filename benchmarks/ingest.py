"""Time and peak memory of ingesting and validating a large export, and the weeks that follow.

    python -m benchmarks.ingest [--lines 10000000] [--parts 100000] [--steps first,weekly]

Each step is a process of its own, so that its figures include every import. The export is
synthetic: three years of numbered order lines at 25 locations, one in 10,000 for an unknown part.
"""

import argparse
import time
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import in_new_process, peak_gb

FIRST_DAY, DAYS, LOCATIONS = date(2022, 1, 3), 1092, 25
STEPS = {
    "first": "First load",
    "unchanged": "The same export again",
    "weekly": "One more weekly file",
    "full": "A full export, 1 line in 1,000 corrected",
}


def write_export(step: str, folder: Path, lines: int, parts: int) -> None:
    import numpy as np
    import polars as pl

    def numbered(prefix: str, numbers: np.ndarray) -> pl.Series:
        return prefix + pl.Series(numbers).cast(pl.String).str.zfill(7)

    def order_lines(first_day: int, days: int, count: int, first_line: int) -> pl.DataFrame:
        rng = np.random.default_rng(first_day)
        position = first_line + np.arange(count)
        part = np.where(rng.random(count) < 1e-4, parts, (parts * rng.random(count) ** 3))
        day = (FIRST_DAY - date(1970, 1, 1)).days + first_day + np.arange(count) * days // count
        columns = {
            "date": pl.Series(day).cast(pl.Date),
            "part": numbered("P", part.astype(int)),
            "location": numbered("L", rng.integers(0, LOCATIONS, count)),
            "quantity": rng.geometric(0.4, count),
            "order_id": numbered("SO", position // 4),
            "line": position % 4 + 1,
        }
        return pl.DataFrame(columns)

    history = folder / "order_lines"
    if step == "first":
        history.mkdir(parents=True)
        prices = np.random.default_rng(1).lognormal(3, 1.5, parts).round(2) + 0.01
        master = pl.DataFrame({"part": numbered("P", np.arange(parts)), "price": prices})
        master.with_columns(lead_time_days=30).write_csv(folder / "parts.csv")
        sites = {
            "location": numbered("L", np.arange(LOCATIONS)),
            "role": ["central"] + ["local"] * (LOCATIONS - 1),
        }
        pl.DataFrame(sites).with_columns(lead_time_days=3).write_csv(folder / "locations.csv")
        order_lines(0, DAYS, lines, 0).write_csv(history / "history.csv")
    elif step == "weekly":
        order_lines(DAYS, 7, lines * 7 // DAYS, lines + 4).write_csv(history / "week.csv")
    elif step == "full":
        mended = pl.col("quantity") + (pl.int_range(pl.len()) % 1000 == 0)
        order_lines(0, DAYS, lines, 0).with_columns(mended).write_csv(history / "history.csv")


def measure(step: str, root: Path) -> str:
    started = time.perf_counter()
    from flows.job import open_job
    from flows.steps.ingest import ingest
    from flows.steps.validate import validate

    job = open_job(root, root / "exports", FIRST_DAY + timedelta(DAYS + 7))
    export = ingest(job)
    read = time.perf_counter()
    inputs = validate(job, export)
    done = time.perf_counter()
    parsed = sum(file.rows.height for file in export.files if file.table == "order_lines")
    return (
        f"| {STEPS[step]} | {parsed:,} | {inputs.snapshot.order_lines.height:,} "
        f"| {read - started:.1f} | {done - read:.1f} | {done - started:.1f} "
        f"| {time.process_time():.1f} | {peak_gb():.1f} "
        f"| {job.workspace.store_file.stat().st_size / 1e6:,.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=10_000_000)
    parser.add_argument("--parts", type=int, default=100_000)
    parser.add_argument("--steps", default=",".join(STEPS))
    options = parser.parse_args()
    print(
        "| Step | Lines read | Lines used | Ingest, s | Validate, s | Total, s | CPU, s "
        "| Peak, GB | Store, MB |\n|---|" + "---:|" * 8
    )
    with TemporaryDirectory() as home:
        root = Path(home)
        for step in options.steps.split(","):
            in_new_process(write_export, step, root / "exports", options.lines, options.parts)
            print(in_new_process(measure, step, root), flush=True)


if __name__ == "__main__":
    main()
