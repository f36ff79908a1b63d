"""What settles each level, which targets are out of reach, and notes for the planner."""
