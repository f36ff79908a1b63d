"""Messages and progress bars, on standard error."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

# Messages quote users' text, which must not be read as markup or emoji codes.
console = Console(stderr=True, markup=False, emoji=False, highlight=False)


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Callable[..., None]]:
    """Show a bar while a step runs, and yield `advance(amount=1)`. Logs get no bars."""
    with Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        step = bar.add_task(description, total=total)

        def advance(amount: float = 1) -> None:
            bar.advance(step, amount)

        yield advance


def say(message: str) -> None:
    """Print a message unwrapped, so that paths and commands in it can be copied."""
    console.print(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", " ", message), soft_wrap=True)
