"""`volplan check`."""

from pathlib import Path

import typer

from flows.cli.options import AsOfOption, ExportsArgument, OutOption, SetOption, WorkspaceOption

app = typer.Typer()


@app.command()
def check(
    exports: ExportsArgument = None,
    workspace: WorkspaceOption = Path(),
    as_of: AsOfOption = None,
    out: OutOption = None,
    assignments: SetOption = None,
) -> None:
    """Read and validate an export, and change nothing.

    Shows how each file was read, every problem found, where every row went, and the demand by
    year and location. The exit status is 2 if the data would stop a replan, or does not suit the
    settings. With --out, quarantine.csv and reconciliation.csv are written there.
    """
    from flows.job import open_job
    from flows.progress import progress, say
    from flows.steps.ingest import ingest
    from flows.steps.validate import examine
    from flows.studies.preflight import check_plannable
    from quality.export.describe import describe
    from quality.findings import counted
    from quality.reconciliation import demand_totals, reconcile
    from reporting.format.escaping import plain
    from reporting.outputs.files import write_spreadsheet_csv
    from warehouse.errors import InputError

    job = open_job(workspace, exports, as_of, out, assignments, dry_run=True)
    with progress("Checking"):
        export = ingest(job)
        verdict = examine(job, export)
    unchanged = {file.name for file in export.files if file.skipped}
    for line in (*describe(verdict, unchanged), *reconcile(verdict, job.as_of, unchanged)):
        typer.echo(plain(line))
    if job.out:
        write_spreadsheet_csv(verdict.inputs.quarantine, job.out / "quarantine.csv")
        totals = demand_totals(verdict.inputs.snapshot)
        write_spreadsheet_csv(totals, job.out / "reconciliation.csv")
        say(f"Wrote {job.out / 'quarantine.csv'} and reconciliation.csv.")
    if stops := verdict.stops:
        causes = (f"  {plain(stop.message)}" for stop in stops)
        raise InputError(
            "\n".join([f"{counted(len(stops), 'problem')} would stop a replan:", *causes])
        )
    check_plannable(job, verdict.inputs.snapshot)
    say(f"The data can be planned as of {job.as_of}.")
