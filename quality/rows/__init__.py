"""Checks on single rows."""
