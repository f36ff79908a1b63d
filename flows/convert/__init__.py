"""Between tables with a row for each part and location, and the model's arrays."""
