"""The names of units are in the readers' vocabulary."""

from warehouse.sources.vocabulary.units import is_known

__all__ = ["is_known"]
