"""The formulas for one part, compiled: from demand and levels to service and stock."""
