"""What is asked of a plan: service targets, limits on the levels, lead times and bins."""
