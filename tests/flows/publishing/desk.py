"""A workspace to publish made-up plans from, without forecasting or optimising anything."""

import csv
import json
from dataclasses import replace
from datetime import date

import polars as pl

from flows.job import open_job
from flows.lock import locked
from flows.publishing import approval
from flows.publishing import publish as publishing
from reporting.plan import Plan

AS_OF = date(2026, 3, 2)
NO_GUARD = "guard.enabled=false"


def make_plan(run_id, rules, stock_value=1000.0, central="C", **fields):
    """`rules` maps (part, location) to (R, Q)."""
    rows = [(*pair, *rule) for pair, rule in rules.items()]
    names = ["part", "location", "reorder_point", "order_quantity"]
    levels = pl.DataFrame(rows, schema=names, orient="row").with_columns(
        expected_fill_rate=1 - 1 / (pl.col("reorder_point") + 3),
        expected_wait_days=0.25,
        expected_on_hand=pl.col("reorder_point") + 1.0,
        yearly_cost=12.5,
        supply=pl.lit("regular"),
    )
    locations = [
        {"location": name, "role": "central" if name == central else "local", "target": 0.95}
        for name in sorted({central, *levels["location"]})
    ]
    return Plan(
        run_id=run_id,
        as_of=AS_OF,
        levels=levels,
        locations=pl.DataFrame(locations),
        yearly_cost=stock_value / 4,
        stock_value=stock_value,
        **fields,
    )


class Desk:
    def __init__(self, root, *settings, central="C"):
        self.root = root
        self.settings = settings
        self.central = central
        self.published_file = root / "published" / "reorder_points.csv"

    def job(self, *settings, **options):
        job = open_job(self.root, as_of=AS_OF, settings=[*self.settings, *settings])
        return replace(job, **options)

    def publish(self, rules, *settings, job=None, **fields):
        job = job or self.job(*settings)
        plan = make_plan(job.run_id, rules, central=self.central, **fields)
        with locked(job.workspace):
            publication = publishing.publish(job, plan)
            summary = json.dumps({"run_id": job.run_id, "status": publication.status})
            for folder in filter(None, [job.workspace.plan_dir(job.run_id), job.out]):
                (folder / "summary.json").write_text(summary)
        return publication

    def approve(self, run_id, *settings, by=None):
        job = self.job(*settings)
        return approval.approve(job.workspace, job.settings, run_id, by)

    def rollback(self, run_id=None, *settings):
        job = self.job(*settings)
        return approval.rollback(job.workspace, job.settings, run_id)

    @property
    def ledger(self):
        job = self.job()
        return publishing.ledger_of(job.workspace, job.settings)

    def statuses(self):
        return [run.status for run in self.ledger.runs()]

    def published(self):
        return {
            (row["part"], row["location"]): (int(row["reorder_point"]), int(row["order_quantity"]))
            for row in read_rows(self.published_file)
        }

    def plan_file(self, run_id, name="reorder_points.csv"):
        return self.root / "plans" / run_id / name

    def summary(self, run_id):
        return json.loads(self.plan_file(run_id, "summary.json").read_text())


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def told(publication):
    return "\n".join(publication.notes)


def text_in(folder):
    """Every byte under a folder, for searching."""
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
