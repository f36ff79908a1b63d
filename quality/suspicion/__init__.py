"""Holds what was read against common sense, for the faults that no rule lists."""
