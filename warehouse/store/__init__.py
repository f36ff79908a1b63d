"""The DuckDB store: every accepted row, the loads that brought them, and the record of runs."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from warehouse.store.database import Store

__all__ = ["Store"]


def __getattr__(name: str) -> Any:
    # Late, so that reading the settings does not import DuckDB.
    if name == "Store":
        from warehouse.store.database import Store

        return Store
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
