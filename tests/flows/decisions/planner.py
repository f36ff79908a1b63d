"""A small warehouse with a published plan and a held one, and a planner at work in it."""

import json
from dataclasses import replace
from datetime import date

import polars as pl

from flows import replan
from flows.decisions import levels, record
from flows.job import open_job
from flows.publishing import approval
from flows.publishing.publish import ledger_of
from tests.flows.commands import write_tables

AS_OF = date(2025, 6, 2)
PARTS = [f"P{n}" for n in range(8)]
TABLES = {
    "parts": "part,price,lead_time_days,criticality,moq\n"
    + "".join(f"P{n},{7 * 2**n},{30 + 5 * n},{'vital' if n == 1 else ''},1\n" for n in range(8))
    + "LOT@1,3,30,,10\n",
    "locations": "location,role,lead_time_days\nDC,central,\nNorth,local,5\nSouth,local,9\n",
    "demand_rates": "part,location,lines_per_year\nLOT@1,DC,2\n"
    + "".join(f"P{n},DC,{9 + n}\nP{n},North,{41 - 4 * n}\nP{n},South,{6 + n}\n" for n in range(8)),
    "stock": "part,location,on_hand\n"
    + "".join(f"{part},{site},1\n" for part in PARTS for site in ("DC", "North", "South")),
    "overrides": "part,location,min_reorder_point,reason\nP7,South,1,contract\n",
}
LAX = ("guard.max_changed_share=1", "guard.max_stock_value_change=100")
HIGHER = "plan.target=0.98"


class Planner:
    def __init__(self, root):
        self.root = root
        job = self.job()
        self.at = job.workspace, job.settings

    def set_up(self):
        write_tables(self.root / "exports", **TABLES)
        self.replan("plan.target=0.85")
        self.replan(HIGHER, hold=True)

    def job(self, *settings, as_of=AS_OF, **options):
        return replace(open_job(self.root, as_of=as_of, settings=[*LAX, *settings]), **options)

    def replan(self, *settings, **options):
        return replan(self.job(*settings, **options))

    @property
    def runs(self):
        return ledger_of(*self.at).runs()

    @property
    def first(self):
        return self.runs[0].run_id

    @property
    def held(self):
        return self.runs[1].run_id

    def folder(self, run_id):
        return self.root / "plans" / run_id

    def summary(self, run_id):
        return json.loads((self.folder(run_id) / "summary.json").read_text())

    def table(self, run_id=None):
        folder = self.folder(run_id) if run_id else self.root / "published"
        return pl.read_csv(folder / "reorder_points.csv")

    def levels(self, run_id=None):
        """Those of a run, or the published ones."""
        return {row[:2]: row[2:4] for row in self.table(run_id).rows()}

    def changes(self):
        old, new = self.levels(self.first), self.levels(self.held)
        return [pair for pair in new if new[pair] != old.get(pair, (-1, 1))]

    def set(self, part, location, reorder_point, run=None, by="Ann", **more):
        more = {"by": by, "reason": "a shutdown", "reorder_point": reorder_point, **more}
        return levels.decide(*self.at, run or self.first, part, location, "set", **more)

    def approve(self, **options):
        return approval.approve(*self.at, self.held, "Ann", **options)

    def standing(self):
        return record.standing(*self.at)
