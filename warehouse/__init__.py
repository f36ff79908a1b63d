"""Operational data: table definitions, sources, the store, and the targets of a plan."""

from warehouse.errors import InputError, OutsideError

__all__ = ["InputError", "OutsideError"]
