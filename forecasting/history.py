"""Demand history as flat arrays."""


class History:
    """Net order lines by part and channel."""
