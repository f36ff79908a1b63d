"""How long the planner's pages wait for the server, on a large plan.

A small network is really planned, and its plan folder is then copied part by part up to size. The
time of a page is that of all its requests, made one after another. A browser makes them together.

python -m benchmarks.review [--parts 100000] [--locations 25] [--keep DIR]
"""

import argparse
import tempfile
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl
from fastapi.testclient import TestClient

from benchmarks.measuring import in_new_process, peak_gb, stopwatch
from flows.decisions.effects import warm_up
from flows.demo import write_exports
from flows.job import open_job
from flows.pipeline import replan
from flows.review.app import create_app
from flows.review.preparing import prepare
from flows.review.served import LATEST, Served
from flows.workspace import Workspace

AS_OF = date(2026, 1, 5)
PLANNED_PARTS = 100
ROUNDS = 3


def make_workspace(root: Path, parts: int, locations: int) -> None:
    """One order line in twenty is shipped late."""
    write_exports(root / "exports", AS_OF, PLANNED_PARTS, locations - 1, lines_per_part_year=20)
    path = root / "exports" / "order_lines.csv"
    late = pl.duration(days=(pl.int_range(pl.len()) % 20 == 0) * 9)
    lines = pl.read_csv(path, try_parse_dates=True)
    lines.with_columns(shipped_on=pl.col("date") + late).write_csv(path)
    plan = replan(open_job(root, as_of=AS_OF))
    copies = pl.DataFrame({"copy": [f"{number:04}" for number in range(parts // PLANNED_PARTS)]})
    for path in (Workspace(root).plan_dir(plan.run_id) / "details").glob("*.parquet"):
        rows = pl.read_parquet(path).cast({pl.Categorical: pl.String})
        if "part" not in rows or rows.is_empty():
            continue
        large = copies.join(rows, how="cross", maintain_order="left_right").with_columns(
            pl.format("{}/{}", "copy", pl.col(name)).alias(name)
            for name in ("part", "description")
            if name in rows
        )
        group = 2_000 if path.stem == "model" else None  # As flows.decisions.saved_model has it.
        large.drop("copy").write_parquet(path, compression_level=1, row_group_size=group)


def measure(root: Path) -> None:
    served = Served(Workspace(root), as_of=AS_OF)
    api = TestClient(create_app(served), base_url="http://localhost/api")
    since_start = stopwatch()
    run = served.run(LATEST)
    prepare(served, served.folder(run))
    warm_up(served.workspace, run.run_id)
    loading = since_start()

    def get(path: str = "", **query: object) -> Any:
        return api.get(f"/plans/latest{path}", params=query).raise_for_status().json()

    def table(name: str, **query: object) -> Any:
        return get(f"/tables/{name}", **query)

    def mark() -> None:
        key = table("queue", done=False)["rows"][0]["key"]
        body = {"kind": "dealt_with", "key": key, "reason": "Rang the supplier"}
        api.post("/decisions", json=body).raise_for_status()
        table("queue", done=False)

    sizes = {
        name: table(name)["total"] for name in ("parts", "levels", "changes", "queue", "missed")
    }
    print(", ".join(f"{count:,} {name}" for name, count in sizes.items()), "\n")
    row = table("changes", offset=sizes["changes"] // 2)["rows"][0]
    pair = {"part": row["part"], "location": row["location"]}
    filters = {"supplier": row["supplier"], "location": row["location"], "search": "rail 1"}
    trial = {"levels": [pair | {"reorder_point": row["reorder_point"] + 2}]}
    month = f"{AS_OF.replace(day=1) - timedelta(days=1):%Y-%m}"
    pages: dict[str, Callable[[], object]] = {
        "Today": lambda: (get(), table("queue", done=False)),
        "Today: deal with a row": mark,
        "Changes": lambda: (get(), table("changes")),
        "Changes, searched and filtered": lambda: table("changes", **filters),
        "Buy and chase": lambda: (
            table("run-outs", until=AS_OF + timedelta(days=31)),
            *(table("actions", kind=kind) for kind in ("chase", "buy", "move")),
            *map(table, ("purchases", "dead-stock-ages", "dead-stock")),
        ),
        "Parts": lambda: table("levels"),
        "Parts, sorted by location, page 1,000": lambda: table(
            "levels", sort="location", offset=25_000
        ),
        "One part": lambda: get("/part", name=row["part"]),
        "Effect of a level": lambda: api.post(
            "/plans/latest/effect", json=trial
        ).raise_for_status(),
        "Achieved": lambda: (
            get("/achieved", location=row["location"]),
            *(table(name, month=month) for name in ("achieved", "causes", "missed")),
        ),
        "Decisions": lambda: (table("decisions"), table("hand-edits")),
    }
    print(f"| Slowest of {ROUNDS} | Seconds | CPU seconds |\n|---|--:|--:|")
    for name, page in pages.items():
        rounds = []
        for _ in range(ROUNDS):
            since_start = stopwatch()
            page()
            rounds.append(since_start())
        elapsed, cpu = map(max, zip(*rounds, strict=True))
        print(f"| {name} | {elapsed:.2f} | {cpu:.2f} |", flush=True)
    print(
        f"\nLoading a new plan: {loading.elapsed:.1f} s ({loading.cpu:.1f} CPU). "
        f"Peak memory: {peak_gb():.1f} GB."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=100_000)
    parser.add_argument("--locations", type=int, default=25)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep, or find, the plan")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = options.keep or Path(scratch)
        if not Workspace(root).plans_dir.exists():
            in_new_process(make_workspace, root, options.parts, options.locations)
        measure(root)


if __name__ == "__main__":
    main()
