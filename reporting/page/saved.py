"""What a run keeps in its folder for `volplan review`, beside what it keeps for `explain`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from reporting.analysis import headline
from reporting.analysis.cautions import cautions
from reporting.analysis.review import Review
from reporting.format import scalars
from reporting.outputs import archive, files
from reporting.page.cards import periods
from reporting.page.selection import monthly_demand
from reporting.plan import PAIR

_OVERVIEW, _MONTHS = "overview.json", "months.parquet"


def save(review: Review, plan_dir: Path) -> None:
    plan, folder = review.plan, plan_dir / archive.FOLDER
    months = monthly_demand(plan).collect().cast({"units": pl.Float32})
    for name, rows in (("exceptions.parquet", review.exceptions), (_MONTHS, months)):
        with files.replacing(folder / name) as draft:
            rows.write_parquet(draft, compression_level=1)
    overview = {
        "title": review.settings.title,
        "compares": plan.has_predecessor,
        "periods": [asdict(period) for period in periods(review)],
        "cautions": cautions(plan),
        "changes": f"{headline.changes(plan)}. {scalars.RULES}",
        "buy_now": plan.outlook.planned.buy_now if plan.outlook else None,
        "purchase_limit": plan.settings.get("plan", {}).get("purchase_limit"),
        "first_month": months["period"].min(),
    }
    files.write_text(folder / _OVERVIEW, json.dumps(overview, default=str))


def overview(plan_dir: Path) -> dict[str, Any]:
    path = plan_dir / archive.FOLDER / _OVERVIEW
    if path.exists():
        return dict(json.loads(path.read_text(encoding="utf-8")))
    before = archive.scan(plan_dir, "levels").select(pl.col("in_force_reorder_point").count())
    return {
        "title": "volplan",
        "compares": before.collect().item() > 0,
        "periods": [],
        "cautions": [],
        "changes": scalars.RULES,
        "is_old": True,
    }


def history(plan_dir: Path, part: str) -> pl.DataFrame:
    """A part's `units` by `location` and `period`."""
    path = plan_dir / archive.FOLDER / _MONTHS
    if not path.exists():
        return pl.DataFrame()
    months = pl.scan_parquet(path, glob=False).cast(dict.fromkeys(PAIR, pl.String))
    return months.filter(part=part).drop("part").sort("period", "location").collect()
