"""Yearly profiles learnt from history, and dated factors (docs/methods/seasons.md)."""
