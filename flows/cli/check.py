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

    Shows how each file was read and every problem found. The exit status is 2 if the data would
    stop a replan, or does not suit the settings. With --out, the rows set aside are written to
    quarantine.csv there.
    """
    from flows.job import open_job
    from flows.progress import progress, say
    from flows.steps.ingest import ingest
    from flows.steps.validate import examine
    from flows.studies.preflight import check_plannable
    from quality.export.describe import describe
    from quality.findings import counted
    from reporting.format.escaping import plain
    from reporting.outputs.files import write_spreadsheet_csv
    from warehouse.errors import InputError

    job = open_job(workspace, exports, as_of, out, assignments, dry_run=True)
    with progress("Checking"):
        export = ingest(job)
        verdict = examine(job, export)
    for line in describe(verdict, {file.name for file in export.files if file.skipped}):
        typer.echo(plain(line))
    if job.out:
        write_spreadsheet_csv(verdict.inputs.quarantine, job.out / "quarantine.csv")
        say(f"Wrote {job.out / 'quarantine.csv'}.")
    if stops := verdict.stops:
        causes = (f"  {plain(stop.message)}" for stop in stops)
        raise InputError(
            "\n".join([f"{counted(len(stops), 'problem')} would stop a replan:", *causes])
        )
    check_plannable(job, verdict.inputs.snapshot)
    say(f"The data can be planned as of {job.as_of}.")
