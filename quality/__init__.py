"""Checks on the data that comes in, and on a plan before it is published."""
