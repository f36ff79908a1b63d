"""Reads exports, as people save them, into the tables of `warehouse.tables`."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from warehouse.sources.export import Export, SourceFile
    from warehouse.sources.reader import read_export
    from warehouse.sources.settings import SourceSettings
    from warehouse.sources.templates import write_templates

__all__ = ["Export", "SourceFile", "SourceSettings", "read_export", "write_templates"]

# Names load on first use, so that reading the settings imports no heavy library.
__getattr__, _, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "export": ["Export", "SourceFile"],
        "reader": ["read_export"],
        "settings": ["SourceSettings"],
        "templates": ["write_templates"],
    },
)
