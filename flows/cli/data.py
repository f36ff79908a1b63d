"""Commands that look after the data: check, loads, undo, backup and restore."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import AsOfOption, ExportsArgument, OutOption, SetOption, WorkspaceOption

app = typer.Typer()


@app.command()
def check(
    exports: ExportsArgument = None,
    workspace: WorkspaceOption = Path(),
    as_of: AsOfOption = None,
    out: OutOption = None,
    overrides: SetOption = None,
) -> None:
    """Read and validate an export, and change nothing.

    Shows how each file was read and every problem found. The exit status is 2 if a replan would
    stop. With --out, the rows set aside are written to quarantine.csv there.
    """
    from flows.job import open_job
    from flows.progress import progress, say
    from flows.steps.ingest import examine, ingest
    from quality.findings import counted
    from quality.text import describe
    from reporting.files import write_spreadsheet_csv
    from reporting.text import plain
    from warehouse.errors import InputError

    job = open_job(workspace, exports, as_of, out, overrides, dry_run=True)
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
    say(f"The data can be planned as of {job.as_of}.")


@app.command()
def loads(workspace: WorkspaceOption = Path(), overrides: SetOption = None) -> None:
    """List the exports that were loaded into the store, newest first."""
    from flows.job import open_job
    from flows.progress import say
    from flows.steps.ingest import store_of
    from warehouse.store.loads import list_loads

    made = list_loads(store_of(open_job(workspace, overrides=overrides)))
    if not made:
        say("Nothing has been loaded yet.")
    for load in reversed(made):
        undone = f", undone {load.undone_at:%Y-%m-%d %H:%M} UTC" if load.undone_at else ""
        typer.echo(
            f"Load {load.number}: {load.loaded_at:%Y-%m-%d %H:%M} UTC, as of {load.as_of}, "
            f"run {load.run_id}{undone}"
        )
        for table, counts in load.changes.items():
            listed = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
            typer.echo(f"  {table}: {listed}")


@app.command()
def undo(
    load: Annotated[
        int | None,
        typer.Argument(metavar="[LOAD]", help="Undo this load and all later. Default: the last."),
    ] = None,
    workspace: WorkspaceOption = Path(),
    overrides: SetOption = None,
) -> None:
    """Take a bad load out of the store. The published plan stays."""
    from flows.job import open_job
    from flows.progress import say
    from flows.steps.ingest import store_of
    from flows.steps.turn import turn
    from warehouse.store.loads import undo_loads

    job = open_job(workspace, overrides=overrides)
    with turn(job.workspace):
        undone = undo_loads(store_of(job), load)
    say(
        f"Undid load {', '.join(map(str, undone))}. Mend or remove the bad files, or the next "
        "replan loads them again. `volplan rollback` restores the earlier plan."
    )


@app.command()
def backup(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="Default: a dated file in the workspace's backups/."),
    ] = None,
    workspace: WorkspaceOption = Path(),
    overrides: SetOption = None,
) -> None:
    """Write a verified copy of the store, and print its path."""
    from datetime import UTC, datetime

    from flows.job import open_job
    from flows.steps.ingest import store_of
    from flows.steps.turn import turn
    from warehouse.store.backup import back_up

    job = open_job(workspace, overrides=overrides)
    path = (file or job.workspace.root / "backups").expanduser().absolute()
    if file is None or path.is_dir():
        path /= f"volplan-{datetime.now(UTC):%Y%m%d-%H%M%S}.duckdb"
    with turn(job.workspace):
        back_up(store_of(job), path)
    typer.echo(path)


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file from `volplan backup`.")],
    workspace: WorkspaceOption = Path(),
    overrides: SetOption = None,
) -> None:
    """Put a backup in the store's place. The store that it replaces is kept beside it."""
    from flows.job import open_job
    from flows.progress import say
    from flows.steps.ingest import store_of
    from flows.steps.turn import turn
    from warehouse.store import backup as copies

    job = open_job(workspace, overrides=overrides)
    with turn(job.workspace):
        kept = copies.restore(store_of(job), file.expanduser().absolute())
    say(f"Restored the store from {file}. Nothing was published: replan to catch up.")
    if kept:
        say(f"The store that it replaced is {kept}.")
