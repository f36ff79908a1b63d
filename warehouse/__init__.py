"""Operational data: table definitions, sources, the store, and the targets of a plan.

Only the errors that a run raises are public. Analysts read the store through its views.
"""

from warehouse.errors import InputError, OutsideError

__all__ = ["InputError", "OutsideError"]
