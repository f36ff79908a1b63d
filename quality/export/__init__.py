"""Checks on a whole export, against what the store holds."""
