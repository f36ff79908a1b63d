"""Operational data: table definitions, sources, the store, and the targets of a plan."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from warehouse.errors import InputError, OutsideError
from warehouse.tables import TABLES

if TYPE_CHECKING:
    from warehouse.snapshot import Snapshot
    from warehouse.sources import read_export
    from warehouse.store import Store

__all__ = ["TABLES", "InputError", "OutsideError", "Snapshot", "Store", "read_export"]

_HOMES = {"Snapshot": "snapshot", "Store": "store", "read_export": "sources"}


def __getattr__(name: str) -> Any:
    # Late, so that reading the settings imports neither Polars nor DuckDB.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"warehouse.{_HOMES[name]}"), name)
