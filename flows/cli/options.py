"""Arguments and options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer


def parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None


ExportsArgument = Annotated[
    Path | None,
    typer.Argument(
        metavar="[EXPORTS]",
        help="Folder of input tables. Default: the workspace's.",
        show_default=False,
    ),
]
WorkspaceOption = Annotated[
    Path,
    typer.Option("--workspace", metavar="DIR", help="Folder with the settings, store and plans."),
]
AsOfOption = Annotated[
    date | None,
    typer.Option(
        "--as-of",
        metavar="YYYY-MM-DD",
        parser=parse_date,
        help="Use nothing dated on or after this day. Default: today.",
    ),
]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Also write the results here.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting. Repeatable."),
]
DryRunOption = Annotated[
    bool, typer.Option("--dry-run", help="Make the plan, but load and publish nothing.")
]
DirectOption = Annotated[bool, typer.Option("--direct", help="Run the steps without Prefect.")]
