"""Spares a run the libraries that Great Expectations imports for expectations it does not use."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


class _StandIn(ModuleType):
    """Passes for a module, and imports it when something of it is asked for."""

    def __getattr__(self, name: str) -> Any:
        _withdraw(self)
        return getattr(import_module(self.__name__), name)


def _withdraw(stand_in: _StandIn) -> None:
    if sys.modules.get(stand_in.__name__) is stand_in:
        sys.modules.pop(stand_in.__name__, None)


@contextmanager
def postponed(*names: str) -> Iterator[None]:
    """Code that imports these modules within the block pays for them only when it uses them."""
    stand_ins = [_StandIn(name) for name in names]
    for stand_in in stand_ins:
        # `inspect` asks every module for its file, which is no reason to import this one.
        stand_in.__file__ = None
        sys.modules.setdefault(stand_in.__name__, stand_in)
    try:
        yield
    finally:
        for stand_in in stand_ins:
            _withdraw(stand_in)
