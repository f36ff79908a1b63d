"""Figures and text as a planner reads them."""
