"""`volplan connect`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import AsOfOption, WorkspaceOption

app = typer.Typer()

FolderArgument = Annotated[
    Path | None,
    typer.Argument(
        metavar="[FOLDER]",
        help="Your ERP's exports, under any names. Default: the workspace's.",
        show_default=False,
    ),
]


@app.command()
def connect(
    folder: FolderArgument = None, workspace: WorkspaceOption = Path(), as_of: AsOfOption = None
) -> None:
    """Read raw ERP files, and write the settings and missing tables that load them.

    Asks only what the files do not tell. Without a terminal, the questions are left in
    volplan.toml. The exit status is 2 while a question is open or the data would stop a replan.
    """
    from flows.connect import interview
    from flows.connect.outcome import raise_if_unready, report
    from flows.connect.questions import Terminal
    from flows.progress import say
    from reporting.format.escaping import plain

    terminal = Terminal(input, lambda text: typer.echo(text, nl=False, err=True))
    terminal.ended = not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())
    connection = interview.connect(folder, workspace, as_of, terminal)
    for line in report(connection):
        typer.echo(plain(line))
    raise_if_unready(connection)
    there = "" if workspace == Path() else " there"
    say(
        f"{connection.job.workspace.settings_file} is ready. Run `volplan replan --dry-run`{there}."
    )
