"""`volplan allocate`."""

import os
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Literal

import typer

from flows.cli.options import AsOfOption, ExportsArgument, SetOption, WorkspaceOption

app = typer.Typer()

LevelSource = Literal["auto", "plan", "stock"]


@app.command()
def allocate(
    exports: ExportsArgument = None,
    workspace: WorkspaceOption = Path(),
    as_of: AsOfOption = None,
    assignments: SetOption = None,
    rule: Annotated[
        Literal["auto", "optimal", "rollout", "dynamic", "static"],
        typer.Option(help="auto: optimal for a part with few stock states, else dynamic."),
    ] = "auto",
    levels_from: Annotated[
        LevelSource, typer.Option(help="auto: the published plan if there is one, else stock.")
    ] = "auto",
    base_stock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[CONTRACT=]RATE",
            help="Answer no requests, but print a stock table whose levels deliver this share "
            "of requests on time. Repeatable.",
        ),
    ] = None,
) -> None:
    """Say which location should serve each request: one JSON line in, one out.

    \b
    in:  {"part": "P1", "region": "R7", "contract": "2h", "on_hand": {"A": 1, "B": 0}}
    out: {"location": "A", "cost": 84.0, "runner_up": "DC", "cost_difference": 1210.5, ...}
    """
    from flows.job import open_job
    from flows.progress import say
    from flows.studies.allocate.base_stock import base_stock_table, parse_targets
    from flows.studies.allocate.dispatcher import Dispatcher
    from flows.studies.allocate.reading import read_network
    from optimisation.sourcing.allocator import warm_up

    # Whatever a library prints must not be taken for an answer.
    out = sys.stdout
    with redirect_stdout(sys.stderr):
        job = open_job(workspace, exports, as_of, settings=assignments, dry_run=True)
        network = read_network(job, None if base_stock else levels_from)
        if base_stock:
            targets = parse_targets(base_stock, (contract.name for contract in network.contracts))
            table, summaries = base_stock_table(network, targets)
            out.write(table.write_csv())
            say("\n".join(summaries))
            return
        warm_up(rule)
        say("Ready for requests.")
        try:
            Dispatcher(network, rule).serve(sys.stdin.buffer, out)
        except BrokenPipeError:
            # The caller has gone. Without this, Python fails again on its last flush.
            os.dup2(os.open(os.devnull, os.O_WRONLY), out.fileno())
