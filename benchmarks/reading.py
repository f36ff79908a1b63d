"""Time and memory of reading a long order history, in several dialects.

python -m benchmarks.reading [--lines 10000000]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measuring import in_new_process, peak_gb, stopwatch
from warehouse.sources import SourceSettings, read_export

DIALECTS = ("clean CSV", "semicolons, day first, decimal commas, CRLF", "Parquet")


def write_history(folder: Path, dialect: str, lines: int) -> None:
    random = np.random.default_rng(0)
    history = pl.DataFrame(
        {
            "order": np.arange(lines) // 3,
            "day": np.sort(random.integers(18_000, 20_000, lines, dtype=np.int32)),
            "part": random.integers(0, 100_000, lines),
            "location": random.integers(0, 25, lines),
            "quantity": random.geometric(0.3, lines),
        }
    ).select(
        order_id=pl.format("WO{}", "order"),
        date=pl.col("day").cast(pl.Date),
        part=pl.format("P{}", "part"),
        location=pl.format("LOC{}", "location"),
        quantity="quantity",
    )
    if dialect == "clean CSV":
        history.write_csv(folder / "order_lines.csv")
    elif dialect == "Parquet":
        history.write_parquet(folder / "order_lines.parquet")
    else:
        history.with_columns(quantity=pl.format("{},00", "quantity")).write_csv(
            folder / "order_lines.csv",
            separator=";",
            date_format="%d-%m-%Y",
            line_terminator="\r\n",
        )


def measure(folder: Path, lines: int) -> str:
    since_start = stopwatch()
    (file,) = read_export(folder, SourceSettings()).files
    took, gigabytes = since_start(), peak_gb()
    if file.rows.height != lines or file.faults.height:
        raise SystemExit("The history did not read back whole.")
    since_read = stopwatch()
    read_export(folder, SourceSettings(), skip=lambda *source: True)
    return f"{took.elapsed:.1f} | {took.cpu:.1f} | {gigabytes:.1f} | {since_read().cpu:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=10_000_000)
    lines = parser.parse_args().lines
    print(f"| {lines:,} order lines | Seconds | CPU seconds | Peak GB | CPU seconds to skip |")
    print("|---|---|---|---|---|")
    for dialect in DIALECTS:
        with tempfile.TemporaryDirectory() as folder:
            in_new_process(write_history, Path(folder), dialect, lines)
            print(f"| {dialect} | {in_new_process(measure, Path(folder), lines)} |", flush=True)


if __name__ == "__main__":
    main()
