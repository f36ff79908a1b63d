"""`volplan runs`, `approve` and `rollback`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.options import SetOption, WorkspaceOption

if TYPE_CHECKING:
    from flows.job import Job
    from flows.publishing.publish import Publication

app = typer.Typer()

ForceOption = Annotated[
    bool, typer.Option("--force", help="Overwrite values that were changed by hand in a target.")
]


@app.command()
def runs(
    run: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="Show this run in full.")
    ] = None,
    workspace: WorkspaceOption = Path(),
    assignments: SetOption = None,
    limit: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="List the newest N. Default: 20, or all as JSON."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
) -> None:
    """Show who published what, when, and from which inputs."""
    import json

    from flows.publishing import run_history
    from flows.publishing.approval import find_run
    from flows.publishing.publish import ledger_of

    job = _open(workspace, assignments)
    ledger = ledger_of(job.workspace, job.settings)
    records = run_history.records(ledger)
    if run is not None:
        find_run(job.workspace, ledger.runs(), run)
        record = next(record for record in records if record["run_id"] == run)
        typer.echo(json.dumps(record, indent=2) if as_json else run_history.details(record))
    elif as_json:
        typer.echo(json.dumps(records[:limit], indent=2))
    else:
        typer.echo(run_history.listing(records, limit or 20))


@app.command()
def approve(
    run: Annotated[str, typer.Argument(metavar="RUN", help="The run, as `volplan runs` lists it.")],
    workspace: WorkspaceOption = Path(),
    assignments: SetOption = None,
    force: ForceOption = False,
) -> None:
    """Publish a held plan, or finish an interrupted publication."""
    from flows.publishing import approval

    job = _open(workspace, assignments, force)
    _tell(job, approval.approve(job.workspace, job.settings, run))


@app.command()
def rollback(
    run: Annotated[
        str | None,
        typer.Argument(metavar="[RUN]", help="The run to restore. Default: one plan back."),
    ] = None,
    workspace: WorkspaceOption = Path(),
    assignments: SetOption = None,
    force: ForceOption = False,
) -> None:
    """Publish an earlier plan again, exactly as it was."""
    from flows.publishing import approval

    job = _open(workspace, assignments, force)
    _tell(job, approval.rollback(job.workspace, job.settings, run))


def _open(workspace: Path, assignments: list[str] | None, force: bool = False) -> "Job":
    from flows.job import open_without_exports

    forced = ["publish.overwrite_hand_edits=true"] if force else []
    return open_without_exports(workspace, [*(assignments or ()), *forced])


def _tell(job: "Job", publication: "Publication") -> None:
    from flows.progress import say
    from warehouse.levels import PLAN_FILE

    for note in publication.notes:
        say(note)
    say(f"Run {publication.run_id} is published: {job.workspace.published_dir / PLAN_FILE}")
