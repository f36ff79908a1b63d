"""The DuckDB store: every accepted row, the loads that brought them, and the record of runs."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from warehouse.store.database import Store

__all__ = ["Store"]

# Names load on first use, so that reading the settings imports no heavy library.
__getattr__, _, _ = lazy_loader.attach(__name__, submod_attrs={"database": ["Store"]})
