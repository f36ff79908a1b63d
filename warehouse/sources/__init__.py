"""Reads exports, as people save them, into the tables of `warehouse.tables`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from warehouse.sources.export import Export, SourceFile
    from warehouse.sources.reader import read_export
    from warehouse.sources.settings import SourceSettings
    from warehouse.sources.templates import write_templates

__all__ = ["Export", "SourceFile", "SourceSettings", "read_export", "write_templates"]

_MODULES = {
    "Export": "export",
    "SourceFile": "export",
    "SourceSettings": "settings",
    "read_export": "reader",
    "write_templates": "templates",
}


def __getattr__(name: str) -> Any:
    # Loading the settings must not import Polars.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
