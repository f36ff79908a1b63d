"""What planners decide and enter, and what it does to a plan (docs/decisions.md)."""
