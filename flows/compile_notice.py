"""Telling someone at a terminal why a first run is slow."""

from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from flows.progress import console, say


class _Notice(event.Listener):
    def __init__(self) -> None:
        self._due = console.is_terminal

    def on_start(self, _event: event.Event) -> None:
        if self._due:
            self._due = False
            say("Compiling the numerical kernels. This happens once, and takes a minute or two.")

    def on_end(self, _event: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", _Notice()):
        yield
