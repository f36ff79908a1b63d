"""Quantities as they were exported, made into stock units of the parts that are planned."""
