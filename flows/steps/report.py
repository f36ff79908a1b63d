"""The last step of a run: writes the files that people read."""

from typing import Any

from flows.job import Job
from reporting import files
from reporting.plan import Plan


def write_reports(job: Job, plan: Plan, outcome: Any, inputs: Any) -> None:
    for folder in filter(None, [job.workspace.plan_dir(job.run_id), job.out]):
        files.write_summary(plan, folder / "summary.json")
        files.write_spreadsheet_csv(plan.quarantine, folder / "quarantine.csv")
