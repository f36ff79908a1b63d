"""`volplan backtest`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
        int | None,
        typer.Option(
            min=1,
            help="Without --at: the most past dates to plan on. Default: 3, or 24 with --rolling.",
        ),
    ] = None,
    horizon_days: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="Days to replay after each plan. Default: a year, or less on a short history; "
            "with --rolling, a month.",
        ),
    ] = None,
    rolling: Annotated[
        bool,
        typer.Option(
            "--rolling",
            help="Replan through the past, from --at if given, and carry the stock from each plan "
            "to the next.",
        ),
    ] = False,
) -> None:
    """Plan on past dates, replay the demand that followed, and show what was delivered."""
    from rich.console import Console

    from flows.cluster import on_workers
    from flows.compile_notice import announcing_compilation
    from flows.job import open_job
    from flows.progress import progress
    from flows.steps.validate import read_inputs
    from flows.studies import backtest as study
    from flows.studies import backtest_output as output
    from flows.studies import backtest_rolling
    from reporting.outputs.terminal import path_line

    job = open_job(workspace, exports, as_of, out, assignments)
    snapshot = read_inputs(job).snapshot
    folders = [job.workspace.studies_dir / f"backtest-{job.run_id}", *filter(None, [job.out])]

    @contextmanager
    def working(count: int) -> Iterator[Callable[[], None]]:
        with (
            on_workers(job.settings.compute),
            announcing_compilation(),
            progress("Planning and replaying", count) as advance,
        ):
            yield advance

    if rolling:
        most = plans or backtest_rolling.PLANS
        dates = backtest_rolling.rolling_dates(snapshot, job.as_of, at or (), most, horizon_days)
        with working(len(dates) - 1) as advance:
            rolled = backtest_rolling.rolling(snapshot, job.settings, dates, advance)
        pages = [output.write_rolling(rolled, folder) for folder in folders]
        tables = output.rolling_tables(rolled)
    else:
        periods = study.planning_periods(snapshot, job.as_of, at or (), plans or 3, horizon_days)
        with working(len(periods)) as advance:
            result = study.backtest(snapshot, job.settings, periods, advance=advance)
        pages = [output.write_backtest(result, folder) for folder in folders]
        tables = output.backtest_tables(result)
    Console().print(tables, path_line("Charts", pages[-1]), crop=False)
