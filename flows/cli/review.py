"""`volplan review`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import AsOfOption, SetOption, WorkspaceOption

app = typer.Typer()


@app.command()
def review(
    workspace: WorkspaceOption = Path(),
    host: Annotated[str | None, typer.Option(help="Short for --set review.host=HOST.")] = None,
    port: Annotated[int | None, typer.Option(help="Short for --set review.port=PORT.")] = None,
    as_of: AsOfOption = None,
    assignments: SetOption = None,
) -> None:
    """Serve the planner's pages, and the JSON routes behind them."""
    from flows.review.server import serve_pages

    given = {"review.host": host, "review.port": port}
    address = [f"{key}={value}" for key, value in given.items() if value is not None]
    serve_pages(workspace, [*(assignments or ()), *address], as_of)
