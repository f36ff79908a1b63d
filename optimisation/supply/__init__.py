"""Lateral and direct shipments: what a local does when its shelf is empty (Özkan 2010)."""

from optimisation.supply.approximations import Approximation, approximate

__all__ = ["Approximation", "approximate"]
