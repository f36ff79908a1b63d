"""Sourcing from the input tables: answers to requests, and the levels to source from."""
