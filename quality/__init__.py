"""Checks on the data that comes in, and on a plan before it is published.

Nothing here is public. Every run makes these checks, and its `Plan` has their findings.
"""

__all__: list[str] = []
