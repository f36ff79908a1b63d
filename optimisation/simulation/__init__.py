"""Event simulation of the whole network: the judge of the formulas."""
