"""The `volplan` command. Commands import their work late, so that `--help` is quick."""

import logging
import sys

import typer

from flows.cli import allocate, backtest, check, insight, operations, planning, releases, store

app = typer.Typer(
    help="Reorder points for spare parts, in a central warehouse and its local stock points.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for commands in (planning, check, insight, backtest, operations, releases, store, allocate):
    app.add_typer(commands.app)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from flows.progress import say

        say(record.getMessage())


_messages = _Messages(logging.WARNING)


def main() -> None:
    logging.getLogger("warehouse").addHandler(_messages)
    try:
        app()
    except Exception as error:
        from flows.faults import exit_status
        from flows.progress import say

        status = exit_status(error)
        if status is None:
            raise
        say(str(error))
        sys.exit(status)
