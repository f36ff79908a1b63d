"""`volplan backtest`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import (
    AsOfOption,
    ExportsArgument,
    OutOption,
    SetOption,
    WorkspaceOption,
    parse_date,
)

app = typer.Typer()


@app.command()
def backtest(
    exports: ExportsArgument = None,
    workspace: WorkspaceOption = Path(),
    as_of: AsOfOption = None,
    out: OutOption = None,
    assignments: SetOption = None,
    at: Annotated[
        list[date] | None,
        typer.Option(
            metavar="YYYY-MM-DD", parser=parse_date, help="Plan on this past date. Repeatable."
        ),
    ] = None,
    plans: Annotated[
        int, typer.Option(min=1, help="Without --at: the most past dates to plan on.")
    ] = 3,
    horizon_days: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="Days to replay after each plan. Default: a year, or less on a short history.",
        ),
    ] = None,
) -> None:
    """Plan on past dates, replay the demand that followed, and show what was delivered."""
    from rich.console import Console

    from flows.cluster import on_workers
    from flows.compile_notice import announcing_compilation
    from flows.job import open_job
    from flows.progress import progress
    from flows.steps.validate import read_inputs
    from flows.studies import backtest as study
    from flows.studies.backtest_output import backtest_tables, write_backtest
    from reporting.outputs.terminal import path_line

    job = open_job(workspace, exports, as_of, out, assignments)
    snapshot = read_inputs(job).snapshot
    periods = study.planning_periods(snapshot, job.as_of, at or (), plans, horizon_days)
    with (
        on_workers(job.settings.compute),
        announcing_compilation(),
        progress("Planning and replaying", len(periods)) as advance,
    ):
        result = study.backtest(snapshot, job.settings, periods, advance=advance)
    page = write_backtest(result, job.workspace.studies_dir / f"backtest-{job.run_id}")
    if job.out:
        page = write_backtest(result, job.out)
    Console().print(backtest_tables(result), path_line("Charts", page), crop=False)
